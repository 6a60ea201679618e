"""python -m benchmarks.browser [--drags]: new pictures in a drag, what a visit transfers, how long a start takes."""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from playwright.sync_api import sync_playwright

from benchmarks.measure import Report
from models.registry import catalog, default_model_id
from tests.browser.driver import Dashboard, launch
from tests.servers import fracepi, free_port

_TRANSFERRED = "performance.getEntries().reduce((sum, entry) => sum + (entry.transferSize ?? 0), 0) / 1e6"


# Counts the frames, and those in which a plot's lines differ from the frame before.
_COUNT = """(milliseconds) => {
  const lines = () => [...document.querySelectorAll('.first-screen .scatterlayer path')];
  const drawn = () => lines().map((path) => path.getAttribute('d')).join();
  window.counted = new Promise((done) => {
    let [frames, pictures, last, began] = [0, 0, drawn(), null];
    const frame = (now) => {
      began ??= now;
      const picture = drawn();
      frames += 1;
      pictures += picture !== last;
      last = picture;
      now - began < milliseconds ? requestAnimationFrame(frame) : done({ frames, pictures });
    };
    const begin = () => requestAnimationFrame(frame);
    const beginOnce = () => began === null && ((began = undefined), begin());
    window.countAtOnce ? begin() : ['pointerdown', 'keydown'].forEach((kind) => addEventListener(kind, beginOnce));
  });
}"""


def _idle_frames(page: Any) -> int:
    page.page.evaluate("window.countAtOnce = true")
    page.page.evaluate(_COUNT, 2000)
    return int(page.page.evaluate("counted")["frames"])


def pictures(page: Any, move: Callable[[], object], delay: int) -> int:
    """New pictures in the two seconds after `move` begins."""
    page.watch_requests(delay)
    page.page.evaluate(_COUNT, 2000)
    move()
    return int(page.page.evaluate("counted")["pictures"])


def _play(page: Any) -> None:
    page.page.get_by_role("button", name="Play a sweep").click()


def _hold_key(page: Any) -> None:
    """At a keyboard's usual 30 repeats a second."""
    page.slider("sigma").focus()
    began = time.monotonic()
    for repeat in range(60):
        page.page.keyboard.down("ArrowRight")
        time.sleep(max(0, began + (repeat + 1) / 30 - time.monotonic()))
    page.page.keyboard.up("ArrowRight")


def _start(report: Report, name: str, most: float | None, **environment: str) -> None:
    began, port = time.perf_counter(), free_port()
    with fracepi(port, **environment):
        report.add(name, time.perf_counter() - began, most=most)


def main() -> bool:
    report, port = Report(), free_port()
    if "--drags" not in sys.argv:
        with tempfile.TemporaryDirectory() as kernels:
            _start(report, "first start, with compiling (s)", None, NUMBA_CACHE_DIR=kernels)
            _start(report, "a later start (s)", 3, NUMBA_CACHE_DIR=kernels)
    with fracepi(port), sync_playwright() as playwright:
        context = launch(playwright).new_context(viewport={"width": 1366, "height": 768})

        def visit(query: str = "") -> Any:
            page = Dashboard(context.new_page(), f"http://127.0.0.1:{port}/")
            page.open(query)
            return page

        for name, most in (("first load (MB)", 2.0), ("second load (MB)", 0.1)):
            page = visit()
            report.add(name, page.page.evaluate(_TRANSFERRED), most=most)
            page.page.close()
        idle = _idle_frames(page := visit())
        page.page.close()
        report.add("frames of the idle display in 2 s", idle)
        drags = [
            (model_id, key) for model_id, entry in catalog().items() for key in (entry.model.transmission, "alpha")
        ]
        for serial, (delay, share) in enumerate(((0, 0.5), (150, 0.35))):
            # Another τ for each round, so that no stop comes from the server's cache.
            moves = {
                f"{model}, {key}": (model, partial(Dashboard.drag, key=key, start=0.02, end=0.98))
                for model, key in drags
            }
            for name, (model, move) in (
                moves | {"Play": (default_model_id(), _play), "a held key": (default_model_id(), _hold_key)}
            ).items():
                page = visit(f"?model={model}&tau=1.00{serial}{len(name)}")
                offered = 60 if name == "a held key" else idle
                report.add(
                    f"pictures / frames: {name}, +{delay} ms",
                    pictures(page, partial(move, page), delay) / offered,
                    least=share,
                )
                page.page.close()
    return report.missed


if __name__ == "__main__":
    sys.exit(main())
