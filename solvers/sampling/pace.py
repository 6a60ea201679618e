"""How a batch of runs uses the machine: on every core, or on one until a deadline."""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from models.errors import InputError

FEWEST = 16  # runs that a deadline may leave


class OutOfTime(Exception):
    pass


@dataclass(frozen=True)
class Pace:
    threads: int = 1
    effort: float = 1  # of the solver's work limit, for each run
    due: float | None = None  # on time.monotonic's clock

    def check(self) -> None:
        if self.due is not None and time.monotonic() > self.due:
            raise OutOfTime

    def halved(self) -> "Pace":
        """With half the time that is left."""
        return self if self.due is None else replace(self, due=(self.due + time.monotonic()) / 2)

    def work_through(self, runs: int, chunk: int, work: Callable[[range], None]) -> int:
        """How many runs were done, counted from the first: all, or under a deadline perhaps a lower power of two."""
        if self.due is None:
            self._share_out(_chunks(0, runs, chunk), work)
            return runs
        done, took = 0, 0.0
        while done < runs and (not done or time.monotonic() + took < self.due):
            began, goal = time.monotonic(), min(max(2 * done, FEWEST), runs)
            try:
                for rows in _chunks(done, goal, chunk):
                    self.check()
                    work(rows)
            except OutOfTime:
                break
            # The first round also pays for compiling the model, so it says little about the next.
            done, took = goal, 2 * (time.monotonic() - began) * bool(done)
        if not done:
            raise InputError("vary", f"not even {FEWEST} runs of this scenario fit in the server’s time")
        return done

    def _share_out(self, chunks: list[range], work: Callable[[range], None]) -> None:
        """The kernels release the GIL, so threads are enough."""
        pool = ThreadPoolExecutor(min(self.threads, len(chunks)))
        try:
            list(pool.map(work, chunks))
        finally:
            pool.shutdown(cancel_futures=True)


def _chunks(start: int, end: int, size: int) -> list[range]:
    return [range(first, min(first + size, end)) for first in range(start, end, size)]


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
