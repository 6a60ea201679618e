"""Simulated users on loopback. Each keeps one connection and one request in flight."""

import asyncio
import gzip
import re
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import count

import brotli
import numpy as np
import orjson

from models.table import read_table
from solvers.fit import build_problem, example
from tests.callbacks import URL, body

PATIENCE = 30  # seconds for one reply
DRAG_PERIOD = 3  # seconds from one drag of a user to the next
STOPS = 128  # of a slider's track
COARSE, BLOCK, PAUSE_WHEN_BUSY = 16, 48, 0.25  # as in assets/drag/track.js
_HEAD = f"POST {URL} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nAccept-Encoding: gzip, br\r\n"
_STOPS_LISTED = re.compile(rb'{"stops":\[([\d,]+)')
_serial = count(1)


@dataclass
class Tally:
    latencies: list[float] = field(default_factory=list)
    retried: int = 0  # requests that failed and were sent again
    wrong: int = 0  # replies that are not the answer to their request
    refused: int = 0
    pictures: int = 0
    first_parts: list[float] = field(default_factory=list)  # the latencies of the first part of each track
    seconds: float = 0

    def percentile(self, share: float) -> float:
        latencies = sorted(self.first_parts or self.latencies)
        return latencies[int(share * (len(latencies) - 1))]


Request = tuple[bytes, bytes]  # the body, and what its reply must contain


def track_parts(key: str, values: list[float]) -> list[str]:
    """The values of the requests with which the page asks for a whole track."""
    first = [place for place in range(len(values)) if place % COARSE == 0 or place == len(values) - 1]
    blocks = [range(start, min(start + BLOCK, len(values))) for start in range(0, len(values), BLOCK)]
    parts = [("first", first), *(("further", [place for place in block if place not in first]) for block in blocks)]
    return ["\n".join([key, kind, *(repr(values[place]) for place in places)]) for kind, places in parts]


def _fresh_value() -> tuple[float, bytes]:
    """A value of ϕ that nobody has asked for, and its R₀ as the page writes it."""
    phi = 0.02 + 0.08 * (next(_serial) * 0.6180339887498949 % 1)
    b, theta = 1 / 27375, 1 / 1825
    r0 = 0.4 / (b + 1 / 21) * (b + theta + 0.1 * phi - 0.9 * b * 0.9) / (b + theta + phi)
    return phi, f"R₀ = {r0:.4g},".encode()


def update() -> Request:
    """What the page asks for when a slider comes to rest."""
    phi, r0 = _fresh_value()
    return orjson.dumps(body("explore", {"model": "pertussis-sirv", "alpha": "0.8", "phi": repr(phi)})), r0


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


class _Connection:
    """One kept-alive connection, which sends a request again if it fails."""

    def __init__(self, port: int, tally: Tally) -> None:
        self._port, self._tally = port, tally
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def ask(self, data: bytes, *expected: bytes) -> bytes:
        """The reply, which must contain one of the `expected` texts unless it is a refusal."""
        began, headers, reply = time.perf_counter(), b"", b""
        for _ in range(20):
            with suppress(OSError, asyncio.IncompleteReadError, TimeoutError):
                async with asyncio.timeout(PATIENCE):
                    headers, reply = await self._exchange(data)
                    break
            self.close()
            self._tally.retried += 1
            await asyncio.sleep(0.2)
        self._tally.latencies.append(time.perf_counter() - began)
        if b"connection: close" in headers:
            self.close()
        if b"content-encoding: " in headers:
            reply = brotli.decompress(reply) if b"content-encoding: br" in headers else gzip.decompress(reply)
        is_refused = b" 429 " in headers[:16]
        self._tally.refused += is_refused
        self._tally.wrong += not is_refused and not any(text in reply for text in expected)
        return reply

    async def _exchange(self, data: bytes) -> tuple[bytes, bytes]:
        reader, writer = self._streams = self._streams or await asyncio.open_connection("127.0.0.1", self._port)
        writer.write(f"{_HEAD}Content-Length: {len(data)}\r\n\r\n".encode() + data)
        headers = (await reader.readuntil(b"\r\n\r\n")).lower()
        return headers, await reader.readexactly(int(re.findall(rb"content-length: (\d+)", headers)[0]))

    def close(self) -> None:
        if self._streams:
            self._streams[1].close()
        self._streams = None


async def _together(port: int, users: int, user: Callable[[_Connection, Tally, float], Awaitable[None]]) -> Tally:
    """Each user is told where it stands among them, from 0 to 1."""
    tally, began = Tally(), time.perf_counter()
    connections = [_Connection(port, tally) for _ in range(users)]
    await asyncio.gather(*(user(each, tally, number / users) for number, each in enumerate(connections)))
    for each in connections:
        each.close()
    tally.seconds = time.perf_counter() - began
    return tally


async def crowd(
    port: int, users: int, make: Callable[[], Request], seconds: float, pause: float = 0, most: int = 50_000
) -> Tally:
    """Until `seconds` have passed or `most` requests are sent. Each user starts a request every `pause` at most."""
    requests, until = (make() for _ in range(most)), time.perf_counter() + seconds

    async def user(connection: _Connection, _: Tally, place: float) -> None:
        await asyncio.sleep(0.2 * place)
        for request in requests:
            if (began := time.perf_counter()) > until:
                break
            await connection.ask(*request)
            await asyncio.sleep(max(0, began + pause - time.perf_counter()))

    return await _together(port, users, user)


async def dragging(port: int, users: int, drags: int, shared: bool = False) -> Tally:
    """Each user starts a drag every DRAG_PERIOD, and asks for its track until that is whole or the next drag is due.

    Every track is new, unless the users follow one lecturer's link and so have `shared` ones.
    """
    start, lecturers = time.perf_counter(), [_fresh_value() for _ in range(drags)]

    async def user(connection: _Connection, tally: Tally, place: float) -> None:
        for number in range(drags):
            due = start + DRAG_PERIOD * (number + place)
            await asyncio.sleep(max(0, due - time.perf_counter()))
            phi, r0 = lecturers[number] if shared else _fresh_value()
            keys = {"model": "pertussis-sirv", "alpha": "0.8", "phi": repr(phi)}
            parts = track_parts("alpha", np.linspace(0.1, 1, STOPS).tolist())  # α leaves R₀ as it is
            while parts and time.perf_counter() < due + DRAG_PERIOD:
                began = time.perf_counter()
                reply = await connection.ask(orjson.dumps(body("track", keys | {"_value": parts[0]})), r0, b'"later"')
                if r0 not in reply:
                    await asyncio.sleep(PAUSE_WHEN_BUSY)
                elif "first" in parts.pop(0):
                    tally.first_parts.append(time.perf_counter() - began)
                tally.pictures += len(listed[1].split(b",")) if (listed := _STOPS_LISTED.match(reply)) else 0

    tally = await _together(port, users, user)
    tally.seconds = DRAG_PERIOD * drags
    return tally
