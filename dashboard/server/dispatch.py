"""From a request to its reply, within a deadline: in the worker if the work is light, else in the helper."""

import gzip
import json
import logging
import time
from collections.abc import Mapping
from mmap import mmap
from typing import Any

from flask import Flask, Response, g, request

from dashboard import compute
from dashboard.panels import HANDLERS, Handler, Props, refusal
from dashboard.server.cache import Results
from dashboard.server.helper import HELPER, Died, PastDeadline
from dashboard.server.settings import Settings
from dashboard.server.stores import WorkerStore
from dashboard.server.watchdog import Overrun, Watchdog
from dashboard.server.workload import LONGEST_WAIT, Workload
from models.errors import InputError, shorten

REMEMBERED_MODELS = 32
UPLOAD_WAIT = 20  # seconds for which a large file that has arrived waits for the helper, rather than travel again
BYTES_PER_DEADLINE = 8_000_000  # a file gets the deadline once more for each of these
DIED = "The server could not finish this: its process ended twice, perhaps for want of memory. Please try again later."

_BINARY = "application/octet-stream"
_log = logging.getLogger("fracepi")
_watchdog = Watchdog()


class Dispatcher:
    def __init__(self, server: Flask, settings: Settings) -> None:
        self.workload = Workload(settings.heavy_burst, settings.heavy_share)
        self._results = Results(WorkerStore(server, settings))
        self._deadline = settings.deadline
        self._quick_models: dict[str, None] = {}

    def answer(self, message: Mapping[str, Any], file: bytes = b"") -> Props:
        """The one Dash callback of every lane."""
        handler, keys = _handler_of(message), message["state"]
        if handler is None:
            return _unknown(message)
        with self.workload.light():
            job = compute.Job(self._results, False, self._quick_models, waiting=self.workload.waiting)
            started = time.monotonic()
            try:
                with _watchdog.limit(self._deadline), compute.working_on(job):
                    return handler.reply(keys, file)
            except Overrun:
                return _stopped(handler, self._deadline)
            except compute.Heavy:
                left = self._deadline - (time.monotonic() - started)
        reply = self._in_helper(handler, keys, file, left) if left > 0 else None
        return _stopped(handler, self._deadline) if reply is None else reply

    def answer_large(self, message: Mapping[str, Any], file: bytes | mmap) -> Props:
        """Always in the helper, whose memory can be given back."""
        handler = _handler_of(message)
        if handler is None:
            return _unknown(message)
        seconds = self._deadline * (1 + len(file) // BYTES_PER_DEADLINE)
        reply = self._in_helper(handler, message["state"], file, seconds, UPLOAD_WAIT)
        return _stopped(handler, seconds) if reply is None else reply

    def answer_stops(self) -> Response | None:
        """Ahead of Dash, since the stops of a track are kept as they are sent, already compressed."""
        if request.method != "POST" or request.routing_exception:
            return None
        (sent,) = request.get_json()["inputs"]
        if sent["value"]["name"] != "track":
            return None
        reply = self.answer(sent["value"])
        if "stops" not in reply:
            return Response(json.dumps(reply), mimetype="application/json")
        if not request.accept_encodings["gzip"]:
            return Response(gzip.decompress(reply["stops"]), mimetype=_BINARY)
        return Response(reply["stops"], mimetype=_BINARY, headers={"Content-Encoding": "gzip"})

    def _in_helper(
        self, handler: Handler, keys: Mapping[str, str], file: bytes | mmap, seconds: float, wait: float = LONGEST_WAIT
    ) -> Props | None:
        """None if it took more than `seconds`."""
        with self.workload.heavy(request.remote_addr or "", wait):
            try:
                done = HELPER.run(handler.name, keys, file, seconds, self._results.store)
            except PastDeadline:
                return None
            except Died:
                return {"problem": {"kind": "died", "text": DIED}}
            older = [text for text in self._quick_models if text not in done.quick_models]
            self._quick_models = dict.fromkeys([*older, *done.quick_models][-REMEMBERED_MODELS:])
        return done.reply


def _stopped(handler: Handler, seconds: float) -> Props:
    _log.warning("%s did not end within %g s, and was stopped", handler.name, seconds)
    return handler.too_large(seconds)


def _handler_of(message: Mapping[str, Any]) -> Handler | None:
    handler = HANDLERS.get(message["name"])
    if handler:
        g.handler = handler.name  # for the access log
    return handler


def _unknown(message: Mapping[str, Any]) -> Props:
    return refusal(InputError("name", f"“{shorten(message['name'])}” is not a panel or an action"))
