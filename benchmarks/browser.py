"""python -m benchmarks.browser: repaints during a drag, what a visit transfers, and how long a start takes."""

import sys
import tempfile
import time
from typing import Any

from playwright.sync_api import sync_playwright

from benchmarks.measure import Report
from models.registry import catalog
from tests.browser.driver import Dashboard, launch
from tests.servers import fracepi, free_port

_TRANSFERRED = "performance.getEntries().reduce((sum, entry) => sum + (entry.transferSize ?? 0), 0) / 1e6"


def repaints(page: Any, key: str, delay: int) -> int:
    """Of the trajectories, within a drag of two seconds."""
    page.watch_requests(delay)
    page.count_repaints("trajectories")
    page.drag(key, 0.35, 0.85)
    return int(page.page.evaluate("repaints.filter((time) => time > performance.now() - 2000).length"))


def _start(report: Report, name: str, most: float | None, **environment: str) -> None:
    began, port = time.perf_counter(), free_port()
    with fracepi(port, **environment):
        report.add(name, time.perf_counter() - began, most=most)


def main() -> bool:
    report, port = Report(), free_port()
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
        cases = [(model_id, entry.model.transmission, 0) for model_id, entry in catalog().items()]
        cases += [(cases[0][0], "alpha", 0), *((model_id, key, 150) for model_id, key, _ in cases)]
        for model_id, key, delay in cases:
            page = visit(f"?model={model_id}")
            report.add(f"repaints in 2 s: {model_id}, {key}, +{delay} ms", repaints(page, str(key), delay), least=8)
            page.page.close()
    return report.missed


if __name__ == "__main__":
    sys.exit(main())
