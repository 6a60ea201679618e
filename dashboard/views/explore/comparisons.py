"""The runs that are drawn beside the live one: pins, other orders or derivatives, and the other outcome."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dashboard import compute
from dashboard.figures import base
from dashboard.shell.overlays import FAINT, NONE, OVERLAY, overlaid
from dashboard.shell.pins import named_pins
from dashboard.state.places import VIEW
from dashboard.state.state import Pin, State, once_per_request
from dashboard.views.explore.options import OUTCOMES
from models.errors import InputError
from models.scenario import Scenario
from solvers.analysis.results import Analysis
from solvers.integrate.run import Run

BUDGET = 1.5  # seconds of processor time after which no further run is solved
SMALL_OUTBREAK = 0.5  # it starts this far along the way from the disease-free state to the tipping point
_FADED = 0.99  # of its start
_WITHOUT_MEMORY, _OTHER_OUTCOME = base.DASHES[:2]


class Comparison(NamedTuple):
    name: str
    scenario: Scenario
    companion: str = ""  # as in `Overlay`


def kept_scenarios(state: State) -> list[Comparison]:
    """The pins; and where interventions are made by hand, the same run without them."""
    live = state.scenario
    kept = [Comparison(_with_operator(pin, live), pin.scenario) for pin in named_pins(state)]
    if VIEW.read(state) == "interventions" and live.interventions:
        kept.insert(0, Comparison("Without the interventions", live.replace(interventions=())))
    return kept


@once_per_request
def has_comparisons(state: State) -> bool:
    """Whether there can be any."""
    is_chosen = OVERLAY.read(state) != NONE or OUTCOMES.read(state) == "on"
    return is_chosen or bool(state.pins()) or VIEW.read(state) == "interventions"


def comparisons(state: State, run: Run, analysis: Analysis | None) -> list[Comparison]:
    if not has_comparisons(state):
        return []
    scenario, wanted = state.scenario, kept_scenarios(state)
    if VIEW.read(state) == "interventions":
        return wanted
    companion = _WITHOUT_MEMORY if OVERLAY.read(state) == FAINT else ""
    wanted += [Comparison(name, other, companion) for name, other in overlaid(state)]
    if OUTCOMES.read(state) == "on" and analysis and (other := _other_outcome(scenario, run, analysis)):
        wanted.append(other)
    return wanted


def _other_outcome(scenario: Scenario, run: Run, analysis: Analysis) -> Comparison | None:
    """Where the model is bistable, the same values from a start on the other side of the tipping point.

    That start is no proof of what the run does, so its name says only how it starts.
    """
    stable = [point for point in analysis.endemic if point.stable]
    unstable = [point for point in analysis.endemic if not point.stable]
    if analysis.regime != "bistable" or analysis.basis != "equilibrium" or not (stable and unstable and len(run.t)):
        return None
    tipping, free = min(unstable, key=lambda point: point.level), analysis.disease_free or {}
    if sum(run[name][-1] for name in analysis.infected) > tipping.level:
        name = "a small outbreak"
        start = {n: free[n] + SMALL_OUTBREAK * (v - free[n]) for n, v in tipping.amounts.items() if n in free}
    else:
        name, start = "an established outbreak", max(stable, key=lambda point: point.level).amounts
    return Comparison(name, scenario.model_copy(update={"initial": {**scenario.initial, **start}}), _OTHER_OUTCOME)


def _fading(other: Scenario) -> str:
    """Words to follow the name of a run, if it is seen to fade."""
    run, names = compute.trajectories(other), other.spec.infected
    first, before_last, last = (
        np.sum([run[name][[0, -2, -1]] for name in names], axis=0) if len(run.t) > 1 else (0, 0, 0)
    )
    if run.failure or not (last < _FADED * first and last < before_last):
        return ""
    return " fades" if last < first / 2 else " fades slowly"


def solved(
    live: Scenario, wanted: list[Comparison], solve: Callable[[Scenario], Run], cautions: list[str]
) -> list[tuple[Comparison, Run]]:
    """Those that can be drawn beside the `live` scenario. `cautions` gains the reason for each of the others."""
    results, deadline = [], time.thread_time() + BUDGET
    for each in wanted:
        name, other, _ = each
        try:
            if (other.spec.time_unit, other.spec.population_unit) != (live.spec.time_unit, live.spec.population_unit):
                raise InputError("", "Its model has other units.")
            if time.thread_time() > deadline:
                raise InputError("", "Solving all the curves takes too long; choose a shorter time.")
            run = solve(other)
        except InputError as error:
            cautions.append(f"“{name}” is not drawn. {error}")
            continue
        if run.failure:
            cautions.append(f"“{name}” is cut short. {run.failure}")
        if each.companion == _OTHER_OUTCOME:
            each = each._replace(name=name + _fading(other))
        is_plain = other.method.name == live.method.name or not other.operator.is_caputo
        is_plain |= other.method.name == "caputo" and not live.operator.is_caputo
        results.append((each if is_plain else each._replace(name=f"{name} ({other.method.name.upper()})"), run))
    return results


def _with_operator(pin: Pin, live: Scenario) -> str:
    """Whatever a pin is called, the legend says if its derivative is another."""
    label = pin.scenario.operator.label
    return pin.name if pin.scenario.operator == live.operator or label in pin.name else f"{pin.name} ({label})"
