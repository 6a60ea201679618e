"""python -m benchmarks.hosting: the memory of a server with one worker, in use and under large uploads. For Linux.

It runs with the default settings, and then with those that docs/deployment.md gives for a 512 MB host.
"""

import http.client
import json
import re
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil

from benchmarks import tables
from benchmarks.crowd import STOPS, track_parts
from benchmarks.measure import Report
from dashboard.panels import HANDLERS
from dashboard.state.link import pack_definition
from models.registry import catalog
from tests.callbacks import UPLOAD_URL, URL, applied, body, track_reply, upload
from tests.servers import fracepi, free_port

SETTINGS = {"FRACEPI_WORKERS": "1", "FRACEPI_HEAVY_BURST": "1e9"}  # one address stands for all users
SMALL_HOST = {"FRACEPI_CACHE_ENTRIES": "100", "FRACEPI_UPLOAD_MB": "5"}
UPLOADS = 10
TRACKS = 200  # enough to fill a small host's caches
Keys = dict[str, str]


class Memory:
    """The PSS of all the server's processes in MB, with its libraries counted in full.

    The kernel's own figure divides a library's pages among all that use it, this benchmark included.
    """

    def __init__(self, pid: int) -> None:
        self._server = psutil.Process(pid)

    def now(self) -> float:
        return self._anonymous() + self._libraries()

    @contextmanager
    def peak(self) -> Iterator[list[float]]:
        """Yields a list that afterwards holds the highest figure, from a look every 50 ms."""
        highest, done = [0.0], threading.Event()

        def watch() -> None:
            libraries, counted = 0.0, 0.0
            while not done.wait(0.05):
                if time.monotonic() > counted + 3:  # it is slow to count, and slow to change
                    libraries, counted = self._libraries(), time.monotonic()
                highest[0] = max(highest[0], self._anonymous() + libraries)

        with ThreadPoolExecutor(1) as pool:
            watching = pool.submit(watch)
            try:
                yield highest
            finally:
                done.set()
            watching.result()

    def _processes(self) -> list[psutil.Process]:
        return [self._server, *self._server.children(recursive=True)]

    def _anonymous(self) -> float:
        kibibytes = 0
        for process in self._processes():
            with suppress(OSError):  # it has just ended
                lines = Path(f"/proc/{process.pid}/smaps_rollup").read_text().splitlines()
                kibibytes += sum(int(line.split()[1]) for line in lines if line.startswith(("Pss_Anon", "Pss_Shmem")))
        return 1024 * kibibytes / 1e6

    def _libraries(self) -> float:
        resident: Counter[str] = Counter()
        for process in self._processes():
            with suppress(psutil.Error):
                maps = [each for each in process.memory_maps() if each.path[:1] == "/" and each.path[:5] != "/dev/"]
                resident |= Counter({each.path: each.rss - each.anonymous for each in maps})
        return resident.total() / 1e6


@dataclass(frozen=True)
class Visitor:
    port: int

    def send(self, method: str, path: str, data: bytes | None, headers: dict[str, str]) -> tuple[int, bytes]:
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method, path, data, headers)
            response = connection.getresponse()
            return response.status, response.read()

    def ask(self, name: str, keys: Keys) -> Any:
        data = json.dumps(body(name, keys)).encode()
        status, content = self.send("POST", URL, data, {"Content-Type": "application/json"})
        assert status == 200, (name, status)
        reply = track_reply(content) if name == "track" else json.loads(content)
        if "response" in reply:  # Dash's envelope
            (reply,) = (lane["data"] for lane in reply["response"].values())
        assert reply.get("problem", {}).get("kind") not in ("broken", "died"), name
        return reply

    def after(self, name: str, keys: Keys) -> Keys:
        return dict(applied(keys, self.ask(name, keys)["patch"]))


def _load_page(visitor: Visitor) -> None:
    page = visitor.send("GET", "/", None, {})[1].decode()
    addresses = re.findall(r'="(/[^"]+)"', page)
    for encoding in ("br", "gzip"):
        for address in [*addresses, "/_dash-component-suites/dash/dcc/async-mathjax.js"]:
            assert visitor.send("GET", address, None, {"Accept-Encoding": encoding})[0] == 200


def _use_everything(visitor: Visitor) -> int:
    """The page, every view, panel and action for each model and for a user's own, and a fit. Returns the requests."""
    _load_page(visitor)
    views = import_module("dashboard.views").VIEWS
    own = next(iter(catalog().values())).text + "\n# edited"
    states = [*({"model": name} for name in catalog()), {"definition": pack_definition(own), "_editor.text": own}]
    asked = []
    for keys in states:
        asked += [visitor.ask("view", keys | {"view": view}) for view in views]
        asked += [visitor.ask(name, keys | {"vary.alpha.percent": "10"}) for name in HANDLERS]
        track = track_parts("alpha", [(stop + 1) / STOPS for stop in range(STOPS)])
        asked += [visitor.ask("track", keys | {"_value": part}) for part in track]
        asked += _run_to_end(visitor, "plan-run", visitor.after("plan-ask", keys))
    fit = _run_to_end(visitor, "fit-run", visitor.after("fit-example", states[0]))
    assert fit[-1]["parts"]["fit-result"]["children"]
    return len(asked) + len(fit)


def _run_to_end(visitor: Visitor, name: str, keys: Keys) -> list[Any]:
    replies = [visitor.ask(name, keys)]
    while "patch" in replies[-1]:
        keys = applied(keys, replies[-1]["patch"])
        replies.append(visitor.ask(name, keys))
    return replies


def _many_columns() -> bytes:
    """The most that a page could be asked to hold: 10 000 days of 380 columns."""
    header = ",".join(["day", *(f"place {n}" for n in range(380))])
    rows = (",".join([str(day), *(str((n + 7) * day * day % 9973) for n in range(380))]) for day in range(10_000))
    return "\n".join([header, *rows]).encode()


def _upload_at_once(report: Report, visitor: Visitor, memory: Memory, name: str, file: bytes, most: int = 700) -> None:
    """Each user is careless: none asks first, and one who is told to wait sends the whole file again."""
    data, headers = upload("fit-open", {"model": next(iter(catalog()))}, file)
    statuses: list[int] = []

    def until_read(_: int) -> bytes:
        for _ in range(60):
            status, content = visitor.send("POST", UPLOAD_URL, data, headers)
            statuses.append(status)
            if status != 429:
                break
            time.sleep(2)
        return content

    before, started = memory.now(), time.monotonic()
    with memory.peak() as peak, ThreadPoolExecutor(UPLOADS) as pool:
        replies = list(pool.map(until_read, range(UPLOADS)))
    note = f"{time.monotonic() - started:.0f} s; statuses {dict(Counter(statuses))}"
    report.add(f"{UPLOADS} × {name}, {len(file) / 1e6:.0f} MB: peak (MB)", peak[0], most=most, note=note)
    report.add(
        "  read", sum(b'"_fit.reading"' in reply and b'"problem"' not in reply for reply in replies), least=UPLOADS
    )
    report.add("  the largest reply (MB)", max(map(len, replies)) / 1e6, most=2)
    report.add("  memory afterwards (MB)", memory.now(), most=400, note=f"{before:.0f} before")


def _fill_caches(visitor: Visitor) -> None:
    track = track_parts("alpha", [(stop + 1) / STOPS for stop in range(STOPS)])
    for number in range(TRACKS):
        keys = {"model": next(iter(catalog())), "t_end": str(500 + number)}
        visitor.ask("explore", keys)
        for part in track:
            visitor.ask("track", keys | {"_value": part})


def small_host(report: Report, visitor: Visitor, memory: Memory) -> None:
    """For a server that has the settings SMALL_HOST."""
    _fill_caches(visitor)
    with memory.peak() as peak:
        _use_everything(visitor)
    report.add("a small host, with full caches, in use (MB)", memory.now(), most=400)
    report.add("  the peak on the way (MB)", peak[0], most=512)
    _upload_at_once(report, visitor, memory, "a long table", tables.long(0.25), most=512)


def main() -> bool:
    report, visitor = Report(), Visitor(free_port())
    with fracepi(visitor.port, **SETTINGS) as server:
        memory = Memory(server.pid)
        visitor.ask("csv", {"model": next(iter(catalog()))})
        report.add("at the start (MB)", memory.now())
        with memory.peak() as peak:
            requests = _use_everything(visitor)
        report.add("after every view and a fit (MB)", memory.now(), most=400, note=f"{requests} requests")
        report.add("  the peak on the way (MB)", peak[0], most=512)
        files = {"a long table": tables.long(1), "a wide one": tables.wide(1), "many columns": _many_columns()}
        for name, file in files.items():
            _upload_at_once(report, visitor, memory, name, file)
    with fracepi(visitor.port, **SETTINGS, **SMALL_HOST) as server:
        small_host(report, visitor, Memory(server.pid))
    return report.missed


if __name__ == "__main__":
    sys.exit(main())
