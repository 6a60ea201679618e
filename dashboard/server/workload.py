"""Heavy work runs one job at a time in each worker, and each address has an allowance of it."""

import math
import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import ip_network

from werkzeug.exceptions import TooManyRequests

THREADS = 16
WAITING_ROOM = 8  # of a worker's THREADS, so that the others are always free for sliders
LONGEST_WAIT = 10  # seconds
REMEMBERED_ADDRESSES = 10_000


class Workload:
    """An address may use `burst` seconds of processor time at once, and earns back `share` seconds each second."""

    def __init__(self, burst: float, share: float) -> None:
        self._burst = burst
        self._share = share
        self._debts: OrderedDict[str, tuple[float, float]] = OrderedDict()
        self._seats = threading.Semaphore(WAITING_ROOM)
        self._turn = threading.Lock()
        self._holder: int | None = None

    @contextmanager
    def heavy(self, address: str) -> Iterator[None]:
        if self._holder == threading.get_ident():
            yield
            return
        client = _network_of(address)
        excess = self._debt(client) - self._burst
        if excess > 0:
            wait = math.ceil(excess / self._share)
            raise TooManyRequests("This address has used its share of heavy work for now.", retry_after=wait)
        self._wait_for_turn()
        self._holder, started = threading.get_ident(), time.thread_time()
        try:
            yield
        finally:
            self._debts[client] = (self._debt(client) + time.thread_time() - started, time.monotonic())
            self._debts.move_to_end(client)
            if len(self._debts) > REMEMBERED_ADDRESSES:
                self._debts.popitem(last=False)
            self._holder = None
            self._turn.release()

    def _wait_for_turn(self) -> None:
        if self._seats.acquire(blocking=False):
            try:
                if self._turn.acquire(timeout=LONGEST_WAIT):
                    return
            finally:
                self._seats.release()
        raise TooManyRequests("The server is busy with other heavy work.", retry_after=1)

    def _debt(self, client: str) -> float:
        debt, since = self._debts.get(client, (0.0, 0.0))
        return max(0.0, debt - (time.monotonic() - since) * self._share)


def _network_of(address: str) -> str:
    """One IPv6 customer holds a whole /64."""
    try:
        return str(ip_network(f"{address}/64", strict=False)) if ":" in address and "." not in address else address
    except ValueError:
        return address
