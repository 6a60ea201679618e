"""python -m scripts.pictures: follow the tutorial in Chromium, and renew its pictures. It needs the tests' tools."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from tests.browser.driver import Dashboard, launch
from tests.browser.test_drag import hold
from tests.browser.test_own_work import write
from tests.servers import fracepi, free_port

DOCS = Path(__file__).parents[1] / "docs"
FRAMES = 14
FRAME_TIME, PAUSE = 110, 900  # milliseconds


def _screen(page: Any) -> Image.Image:
    return Image.open(io.BytesIO(page.page.screenshot())).convert("RGB")


def _save(page: Any, name: str) -> None:
    page.page.mouse.move(0, 0)
    page.settle()
    _screen(page).quantize(256, dither=Image.Dither.NONE).save(DOCS / "pictures" / f"{name}.png", optimize=True)


def _record_a_drag(page: Any) -> None:
    frames = []
    for share in np.linspace(0.98, 0.45, FRAMES):
        hold(page, "alpha", [share])
        frames.append(_screen(page))
    page.page.mouse.up()
    palette = frames[FRAMES // 2].quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=1)  # one for all, so none flickers
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in [*frames, *frames[-2:0:-1]])
    times = [PAUSE if index % (FRAMES - 1) == 0 else FRAME_TIME for index in range(len(rest) + 1)]
    first.save(DOCS / "pictures" / "drag.gif", save_all=True, append_images=rest, duration=times, loop=0)


def follow_the_tutorial(page: Any) -> None:
    equations, counts = re.findall(r'"""\n?(.*?)"""', (DOCS / "tutorial.md").read_text("utf-8"), re.DOTALL)
    page.open("")
    _record_a_drag(page)
    page.type("alpha", "0.8")
    page.go("thresholds")
    _save(page, "thresholds")

    page.go("editor")
    write(page, equations)
    _save(page, "editor")
    page.click("Use this model")

    page.go("fit")
    page.upload("fit-open", "school.csv", counts.encode())
    page.type("_fit.population", "763")
    page.page.get_by_role("button", name="Fit", exact=True).click()
    page.page.get_by_role("button", name="Use these values").wait_for(timeout=60_000)
    page.show("#fit")
    _save(page, "fit")
    page.click("Use these values")

    page.go("plan")
    for key, text in (("t_end", "20"), ("plan.high.1", "0.2"), ("plan.weight.1", "2000")):
        page.type(key, text)
    _save(page, "plan")

    page.go("explore")
    page.choose("Show", "each on its own axis")
    page.choose("Compare with", "several values…")
    page.type("explore.values", "0.7, 0.8, 0.9, 1")
    page.click("Export “The compartments over time”")
    page.page.locator("dialog img").wait_for()
    _save(page, "export")


if __name__ == "__main__":
    with fracepi(port := free_port()), sync_playwright() as playwright:
        tab = launch(playwright).new_page(viewport={"width": 1366, "height": 768})
        follow_the_tutorial(Dashboard(tab, f"http://127.0.0.1:{port}/"))
