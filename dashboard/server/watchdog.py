"""A deadline for light work, which runs in the worker's own threads and so cannot be ended from outside."""

import ctypes
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_TICK = 0.1  # seconds


class Overrun(BaseException):
    """The deadline has passed. No handler may catch it."""


class Watchdog:
    def __init__(self) -> None:
        self._due: dict[int, float] = {}
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None

    @contextmanager
    def limit(self, seconds: float) -> Iterator[None]:
        """Raises Overrun in the body, at whichever line of Python it has then reached."""
        thread = threading.get_ident()
        with self._lock:
            if not (self._thread and self._thread.is_alive()):  # a thread does not outlive gunicorn's fork
                self._thread = threading.Thread(target=self._watch, name="fracepi watchdog", daemon=True)
                self._thread.start()
            self._due[thread] = time.monotonic() + seconds
        try:
            yield
        finally:
            with self._lock:
                self._due.pop(thread, None)

    def _watch(self) -> None:
        while True:
            time.sleep(_TICK)
            with self._lock:
                for thread in [thread for thread, due in self._due.items() if due < time.monotonic()]:
                    del self._due[thread]
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Overrun))
