"""Simulated users on loopback. Each keeps one connection and one request in flight, as the page does."""

import asyncio
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import count

import brotli
import orjson

from models.table import read_table
from solvers.fit import build_problem, example
from tests.callbacks import URL, body

PATIENCE = 30  # seconds for one reply
BATCH, FRAME, PAUSE_WHEN_SHED = 40, 0.016, 0.2  # as in assets/drag/stops.js
_HEAD = f"POST {URL} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nAccept-Encoding: br\r\n"
_serial = count(1)


@dataclass
class Tally:
    latencies: list[float] = field(default_factory=list)
    retried: int = 0  # requests that failed and were sent again
    wrong: int = 0  # replies that are not the answer to their request
    refused: int = 0
    pictures: int = 0
    seconds: float = 0

    def percentile(self, share: float) -> float:
        return sorted(self.latencies)[int(share * (len(self.latencies) - 1))]


Request = tuple[bytes, bytes]  # the body, and what its reply must contain


def _fresh_value() -> tuple[float, bytes]:
    """A value of ϕ that nobody has asked for, and its R₀ as the page writes it."""
    phi = 0.02 + 0.08 * (next(_serial) * 0.6180339887498949 % 1)
    b, theta = 1 / 27375, 1 / 1825
    r0 = 0.4 / (b + 1 / 21) * (b + theta + 0.1 * phi - 0.9 * b * 0.9) / (b + theta + phi)
    return phi, f"= {r0:.6f}.".encode()


def update() -> Request:
    """What the page asks for when a slider comes to rest."""
    phi, r0 = _fresh_value()
    return orjson.dumps(body("explore", {"model": "pertussis-sirv", "alpha": "0.8", "phi": repr(phi)})), r0


def drag() -> Request:
    """What it asks for while a slider moves: a full batch of stops, of which none is cached."""
    phi, r0 = _fresh_value()
    values = "\n".join(["phi", *(repr(phi * 1.01**stop) for stop in range(BATCH))])
    return orjson.dumps(body("stops", {"model": "pertussis-sirv", "alpha": "0.8", "_value": values})), r0


def long_solve() -> Request:
    """A slider's request that runs into the solver's work limit."""
    state = {"model": "waves-sirs", "alpha": "0.9", "t_end": str(10**9 + next(_serial))}
    return orjson.dumps(body("explore", state)), b"work limit"


def fit_slice() -> Request:
    """The first slice of the example's fit: heavy work that, unlike a solve, holds the GIL."""
    return orjson.dumps(body("fit-run", _example_fit(), "heavy")), b"_fit.progress"


@cache
def _example_fit() -> dict[str, str]:
    school = example()
    problem = build_problem(read_table(school.raw), school.scenario, school.settings)
    return {"_fit.problem": orjson.dumps(problem.to_dict()).decode(), "_fit.running": "on"}


def empty() -> Request:
    return update()[0], b"live-reply"


async def _user(port: int, requests: Iterator[Request], pause: float, delay: float, until: float, tally: Tally) -> None:
    await asyncio.sleep(delay)
    connection = None
    for data, expected in requests:
        began = time.perf_counter()
        if began > until:
            break
        head = f"{_HEAD}Content-Length: {len(data)}\r\n\r\n"
        for _ in range(20):
            with suppress(OSError, asyncio.IncompleteReadError, TimeoutError):
                async with asyncio.timeout(PATIENCE):
                    reader, writer = connection = connection or await asyncio.open_connection("127.0.0.1", port)
                    writer.write(head.encode() + data)
                    headers = await reader.readuntil(b"\r\n\r\n")
                    reply = await reader.readexactly(int(re.findall(rb"(?i)content-length: (\d+)", headers)[0]))
                    break
            connection, reply, headers = None, b"", b""
            tally.retried += 1
            await asyncio.sleep(0.2)
        if connection and b"connection: close" in headers.lower():
            connection[1].close()
            connection = None
        tally.latencies.append(time.perf_counter() - began)
        if b"content-encoding: br" in headers.lower():
            reply = brotli.decompress(reply)
        tally.refused += b" 429 " in headers[:16]
        tally.wrong += expected not in reply and b" 429 " not in headers[:16]
        tally.pictures += reply.count(b"trajectories")
        due = time.perf_counter() + PAUSE_WHEN_SHED if b'"shed":true' in reply else began + pause
        await asyncio.sleep(max(0, due - time.perf_counter()))
    if connection:
        connection[1].close()


async def crowd(
    port: int, users: int, make: Callable[[], Request], seconds: float, pause: float = 0, most: int = 50_000
) -> Tally:
    """Until `seconds` have passed or `most` requests are sent. Each user starts a request every `pause` at most."""
    tally, began = Tally(), time.perf_counter()
    requests = (make() for _ in range(most))
    await asyncio.gather(
        *(_user(port, requests, pause, PAUSE_WHEN_SHED * n / users, began + seconds, tally) for n in range(users))
    )
    tally.seconds = time.perf_counter() - began
    return tally
