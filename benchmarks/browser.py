"""python -m benchmarks.browser [--drags]: new pictures in a drag, and what a first visit and a start take."""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from playwright.sync_api import Browser, sync_playwright

from benchmarks.measure import Report
from dashboard.state.link import pack_definition
from models.model import Model
from models.registry import catalog, default_model_id
from tests.browser.driver import PHONE, Dashboard, launch
from tests.servers import fracepi, free_port

SLOW = {"offline": False, "latency": 150, "downloadThroughput": 1.6e6 / 8, "uploadThroughput": 0.75e6 / 8}
DESKTOP = {"viewport": {"width": 1366, "height": 768}}

_TRANSFERRED = "performance.getEntries().reduce((sum, entry) => sum + (entry.transferSize ?? 0), 0) / 1e3"
_HAS_CURVE = """() => document.querySelector('#trajectories .scatterlayer path')
  && document.querySelector('input[type=range]') && performance.now() / 1000"""

# Moves the thumb in every frame for 2 s, and counts the frames in which the plots differ from the frame before.
_DRAG = """async (slider, hovers) => {
  const send = (kind) => slider.dispatchEvent(new PointerEvent(kind, { bubbles: true }));
  const setValue = Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, 'value').set;
  const paths = () => [...document.querySelectorAll('.first-screen .scatterlayer path')];
  const drawn = () => paths().map((path) => path.getAttribute('d')).join();
  const [min, max, start] = [slider.min, slider.max, slider.value].map(Number);
  // From where the thumb is to the further end, and then back over all of the track that is left.
  const [near, far] = start - min < max - start ? [min, max] : [max, min];
  const [out, all] = [Math.abs(far - start), max - min];
  const placeAt = (way) => far - Math.sign(far - near) * Math.abs(way - out);
  if (hovers) {
    send('pointerover');
    await new Promise((go) => setTimeout(go, 300));
  }
  send('pointerdown');
  const began = performance.now();
  let [frames, stops, pictures, last] = [0, 0, 0, drawn()];
  for (let share = 0; share < 1; share = (performance.now() - began) / 2000) {
    const before = slider.value;
    setValue.call(slider, placeAt(share * all));
    slider.dispatchEvent(new Event('input', { bubbles: true }));
    stops += slider.value !== before;
    await new Promise(requestAnimationFrame);
    const picture = drawn();
    [frames, pictures, last] = [frames + 1, pictures + (picture !== last), picture];
  }
  dispatchEvent(new MouseEvent('mouseup'));
  return { frames, stops, pictures };
}"""


class Line(NamedTuple):
    name: str
    is_slow: bool
    by_touch: bool
    least: float


LINES = (Line("quick", False, False, 0.9), Line("slow", True, False, 0.8), Line("slow, by touch", True, True, 0.7))


@contextmanager
def _tab(browser: Browser, port: int, device: dict[str, Any]) -> Iterator[Any]:
    page = Dashboard(browser.new_page(**device), f"http://127.0.0.1:{port}/")
    yield page
    page.page.close()


def _slow_down(page: Any) -> None:
    session = page.page.context.new_cdp_session(page.page)
    session.send("Network.enable")
    session.send("Network.emulateNetworkConditions", SLOW)


def _first_visit(report: Report, browser: Browser, port: int) -> None:
    with _tab(browser, port, DESKTOP) as page:
        page.open("")  # so that the server's own first answers are not counted
    with _tab(browser, port, DESKTOP) as page:
        _slow_down(page)
        page.page.goto(page.address, wait_until="commit")
        seconds = page.page.wait_for_function(_HAS_CURVE).json_value()
        page.settle()
        report.add("a first visit, slow, until a curve (s)", seconds, most=3.5)
        report.add("  transferred (kB)", page.page.evaluate(_TRANSFERRED), most=400)
        page.open("")
        report.add("  a second visit (kB)", page.page.evaluate(_TRANSFERRED), most=100)


def _vaccination(model: Model) -> str | None:
    return next((name for name, each in model.parameters.items() if each.group == "vaccination"), None)


def _drags() -> dict[str, tuple[str, str]]:
    """By name: a link, and the key of the slider to drag."""
    default = default_model_id()
    own = pack_definition(catalog()[default].text.split("[paper")[0] + "# mine")
    return {
        **{
            f"{model_id}, {key}": (f"model={model_id}", key)
            for model_id, entry in catalog().items()
            for key in filter(None, (entry.model.transmission, "alpha", _vaccination(entry.model)))
        },
        "the first visit’s view": ("alpha=0.8&t_end=200&explore.overlay=faint&explore.outcomes=on", "sigma"),
        "a model from the editor": (f"definition={own}", "beta"),
        "Atangana–Baleanu": (f"model={default}&operator.name=atangana-baleanu", "beta"),
        "a pin and an intervention": (
            f"pin.1.model={default}&interventions.1.start=200&interventions.1.parameters.phi=0.3",
            "beta",
        ),
    }


def _measure_drags(report: Report, browser: Browser, port: int, line: Line) -> None:
    for serial, (name, (link, key)) in enumerate(_drags().items()):
        with _tab(browser, port, PHONE if line.by_touch else DESKTOP) as page:
            page.open(f"?{link}&tau=1.000{serial}1")  # another τ, so that no two share a run
            if line.is_slow:
                _slow_down(page)
            counted = page.slider(key).evaluate(_DRAG, not line.by_touch)
        share = counted["pictures"] / min(counted["frames"], counted["stops"])
        note = "{pictures} pictures, {frames} frames, {stops} stops".format(**counted)
        report.add(f"{line.name}: {name}", share, least=line.least, note=note)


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
    with sync_playwright() as playwright:
        browser = launch(playwright)
        with fracepi(port):
            _first_visit(report, browser, port)
        for line in LINES:
            with fracepi(port):  # a new one, with nothing cached
                _measure_drags(report, browser, port, line)
    return report.missed


if __name__ == "__main__":
    sys.exit(main())
