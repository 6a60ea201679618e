"""The stops of a drag, computed before the thumb gets there. Each is what `live` would answer for that value."""

import time
from contextlib import suppress

import orjson

from dashboard import compute
from dashboard.panels import Reply, action
from dashboard.server.cache import digest
from dashboard.shell.period import described_period
from dashboard.state.link import VALUES
from dashboard.state.state import State
from dashboard.views.explore import live
from dashboard.views.explore.options import ALONG
from models.errors import InputError

MAX_STOPS = 48
TOGETHER = 12  # stops whose analyses are done in one go
BUDGETS = (0.07, 0.02)  # seconds of looking ahead while no other request waits, and while one does; with more, none
REFUSED = b"null"


@action("stops", live.update.reads, about="This scenario")
def stops(state: State) -> Reply:
    """The value is a key and then its texts, by urgency, a line each. The first is always answered."""
    key, *texts = state.value.split("\n")
    if key not in VALUES or not 0 < len(texts) <= MAX_STOPS:
        raise InputError("stops", f"must be a key of the scenario and 1 to {MAX_STOPS} values")
    job, began = compute.current_job(), time.monotonic()
    others = digest((key, *sorted((state.select(live.update.reads) | {key: ""}).items())))
    names = [digest((others, text)) for text in texts]
    found = [job.results.stop(name) for name in names]
    missing = [index for index, stop in enumerate(found) if stop is None]
    states = {index: state.changed({key: texts[index]}) for index in missing}
    job.scratch = {}

    def has_time(share: float = 1) -> bool:
        waiting = job.waiting()
        return waiting < len(BUDGETS) and time.monotonic() - began < share * BUDGETS[waiting]

    try:
        for place, index in enumerate(missing):
            if index and not has_time():
                break
            if place % TOGETHER == 0 and has_time(0.6):
                _prepare([states[each] for each in missing[place : place + TOGETHER]])
            job.started = time.thread_time()
            found[index] = stop = _stop(states[index])
            job.results.keep_stop(names[index], stop)
    except compute.Heavy:
        if found[0] is None:
            raise
    return Reply(stops=[stop.decode() if stop else None for stop in found], shed=job.waiting() >= len(BUDGETS))


def _prepare(states: list[State]) -> None:
    with suppress(InputError):  # the stop that is at fault says so itself
        compute.prepare([described_period(state).scenario for state in states], ALONG.read(states[0]))


def _stop(state: State) -> bytes:
    try:
        return orjson.dumps(live.parts_of(state, in_motion=True), option=orjson.OPT_SERIALIZE_NUMPY)
    except InputError:
        return REFUSED
