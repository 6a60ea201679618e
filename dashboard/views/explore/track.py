"""A slider's track: what `live` would answer at many of its stops, computed together and sent as numbers.

The page asks for a track in a few parts, of which the first is coarse. Every page asks for the same parts, so they
are cached for everyone.
"""

import time
from collections.abc import Iterator
from contextlib import suppress

from dashboard import compute
from dashboard.panels import Props, Reply, action
from dashboard.server.cache import digest
from dashboard.shell.period import described_period
from dashboard.shell.verdict import analysis_of
from dashboard.state.link import VALUES
from dashboard.state.state import State
from dashboard.track_coding import encode_stops
from dashboard.views.explore import live
from dashboard.views.explore.comparisons import comparisons, has_comparisons
from dashboard.views.explore.options import look_of
from models.errors import InputError
from models.registry import is_shipped
from models.scenario import Scenario

MAX_STOPS = 48
BUDGET = 0.25  # seconds of processor time for one part; where that is not enough, the part has fewer stops
BUSY = 2  # with this many requests waiting, only a track's first part is computed
TRIAL = 9  # stops of a user's model that are solved before the others
FIRST, FURTHER = "first", "further"

_Solutions = dict[int, live.Solution | None]


@action("track", live.update.reads, about="This scenario")
def track(state: State) -> Reply:
    """The value has a line each for the slider's key, the kind of part, and the texts of its stops."""
    key, _, rest = state.value.partition("\n")
    kind, *texts = rest.split("\n")
    if key not in VALUES or kind not in (FIRST, FURTHER) or not 0 < len(texts) <= MAX_STOPS:
        raise InputError("track", f"must be a key of the scenario, a kind of part, and 1 to {MAX_STOPS} values")
    job = compute.current_job()
    name = digest((key, *texts, *sorted((state.select(live.update.reads) | {key: ""}).items())))
    if (stops := job.results.stops(name)) is None:
        if kind == FURTHER and job.waiting() >= BUSY:
            return Reply(later=True)
        job.scratch = {}
        stops = encode_stops(_parts_at(state, key, texts))
        job.results.keep_stops(name, stops)
    return Reply(stops=stops)


def _parts_at(state: State, key: str, texts: list[str]) -> dict[int, Props | None]:
    """By place among the `texts`. A stop is None if its value is refused, and absent if there was no time for it."""
    stops = _states_at(state, key, texts)
    found: _Solutions = dict.fromkeys(set(range(len(texts))) - set(stops))
    try:
        for batch in _batches(stops):
            _solve(batch, found)
    except compute.Heavy:
        if not any(found.values()):
            raise
    solutions = {place: solution for place in sorted(found) if (solution := found[place])}
    return dict.fromkeys(sorted(found)) | dict(zip(solutions, live.parts_of(list(solutions.values())), strict=True))


def _batches(stops: dict[int, State]) -> Iterator[dict[int, State]]:
    """A user's model can be dear to analyse. So a few stops come first, and show how many more there is time for."""
    ordered, began = [(place, stops[place]) for place in _coarse_to_fine(list(stops))], time.thread_time()
    tried = len(ordered) if all(is_shipped(stop.model) for stop in stops.values()) else TRIAL
    yield dict(ordered[:tried])
    spent = max(time.thread_time() - began, 1e-9)
    yield dict(ordered[tried : int(tried * BUDGET / spent)])


def _solve(stops: dict[int, State], found: _Solutions) -> None:
    """Add as many of the stops to `found` as there is time for, and at least one."""
    job = compute.current_job()
    _prepare(list(stops.values()), time.thread_time() + BUDGET / 2)
    deadline = time.thread_time() + BUDGET / 2
    for place, stop in stops.items():
        job.started = time.thread_time()
        if job.started > deadline and any(found.values()):
            break
        try:
            found[place] = live.solution_of(stop)
        except InputError:
            found[place] = None


def _states_at(state: State, key: str, texts: list[str]) -> dict[int, State]:
    stops: dict[int, State] = {}
    for place, text in enumerate(texts):
        with suppress(InputError):
            if stops:
                stops[place] = next(iter(stops.values())).at_stop(key, text)
            elif (first := state.changed({key: text})).scenario:
                stops[place] = first
    return stops


def _coarse_to_fine(places: list[int]) -> list[int]:
    """In an order whose every beginning is spread over them all."""
    return [place for _, place in sorted((f"{index:08b}"[::-1], place) for index, place in enumerate(places))]


def _prepare(stops: list[State], deadline: float) -> None:
    """Do together what each stop would otherwise do alone. Runs are solved only until the `deadline`."""
    job, scenarios = compute.current_job(), [stop.scenario for stop in stops]
    if len(stops) < 2:
        return
    with suppress(InputError):  # the stop that is at fault says so itself
        log, along = look_of(stops[0]).log, live.curves_along(stops[0])
        compute.prepare_runs(scenarios, log, deadline)
        periods = [described_period(stop) for stop in stops]
        compute.prepare_analyses([period.scenario for period in periods])
        if along:
            compute.prepare_curves([period.scenario for period in periods], along)
        others: dict[int, list[Scenario]] = {}
        for stop, period in zip(stops, periods, strict=True) if has_comparisons(stops[0]) else ():
            if (now := time.thread_time()) > deadline:
                break
            job.started = now
            run, analysis = compute.trajectories(stop.scenario), analysis_of(stop, period)
            for index, each in enumerate(comparisons(stop, run, analysis)):
                others.setdefault(index, []).append(each.scenario)
        for alike in others.values():
            compute.prepare_runs(alike, log, deadline)
