"""What one run does, in words, and why that can differ from the verdict of the analysis.

The verdict speaks of a few cases near the disease-free state, and of the very long run. A run has its own start and its
own horizon. So `describe_run` says only what the curve of the infected people shows, and predicts nothing.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.inference.people import infected_people
from models.model import Model
from models.numbers import rounded
from models.scenario import Scenario
from solvers.analysis.effective_reproduction import effective_r_at
from solvers.analysis.findings import Findings
from solvers.arrays import Floats
from solvers.integrate.peak import refined_peak
from solvers.integrate.run import Run

_VISIBLE = 0.02  # a rise or fall below this share of the peak is not mentioned
_AS_HIGH = 0.999  # of waves that are equally high to three digits, the first is named
_MANIFOLD = 10  # from this factor on, a rise is given as a factor
_NEARLY_GONE = 1e-6  # of the peak
_LAST_STRETCH, _STILL_RISING = 0.05, 1.002  # a curve still rises if it grows by that factor in this last share of time
_CLEAR_CHANGE = 1.1  # the factor by which cases must have grown or shrunk, to be at odds with a verdict
_FAR_BELOW = 0.1  # of an endemic level
_STILL_THERE = 0.25  # of the peak: a run that ends above this does not look as if the disease died out
_COUNTERPART = (0.5, 2)  # a compartment makes up for another's difference if its own is within these multiples


class InfectedCurve(NamedTuple):
    """The infected people along a run, with the places of its start, its visible turns and its end."""

    values: Floats
    turns: list[int]
    first: float
    peak: float
    last: float


def infected_curve(scenario: Scenario, run: Run) -> InfectedCurve | None:
    """None if nobody is known to be infected, or the run has no curve."""
    names = infected_people(scenario.spec)
    if not names or scenario.spec.infected_readings or len(run.t) < 2:
        return None
    values = run.y[run.names.index(names[0])]
    for name in names[1:]:
        values = values + run.y[run.names.index(name)]
    peak = float(values.max())
    if not math.isfinite(peak):
        return None
    return InfectedCurve(values, _turns(values, _VISIBLE * peak), float(values[0]), peak, float(values[-1]))


def _turns(values: Floats, least_change: float) -> list[int]:
    """The start, each peak or trough from which the curve moves on by more than `least_change`, and the end."""
    rising = values[1:] > values[:-1]
    places = [*((rising[1:] != rising[:-1]).nonzero()[0] + 1).tolist(), len(values) - 1]
    turns, extreme, direction = [0], float(values[0]), 0
    for place, value in zip(places, values[places].tolist(), strict=True):
        if direction * (value - extreme) > 0:  # the same rise or fall goes on
            turns[-1], extreme = place, value
        elif abs(value - extreme) > least_change:
            turns.append(place)
            extreme, direction = value, 1 if value > extreme else -1
    return [*turns[:-1], len(values) - 1] if direction else turns


def describe_run(scenario: Scenario, run: Run, curve: InfectedCurve) -> str:
    """One sentence on how the infected rise and fall."""
    if curve.peak <= 0:
        return "Nobody is infected in this run."
    opening = "Until this run is cut short," if run.failure else "In this run"
    heights = curve.values[curve.turns].tolist()
    if len(heights) == 1:
        return f"{opening} the infected stay near {rounded(curve.last, 3)}."
    waves = sum(before < top > after for before, top, after in zip(heights, heights[1:], heights[2:], strict=False))
    if waves > 1:
        peaks = [refined_peak(scenario, run.t, curve.values, turn) for turn in curve.turns]
        highest = max(height for _, height in peaks)
        time, height = next(peak for peak in peaks if peak[1] >= _AS_HIGH * highest)
        when = f"after {_duration(scenario, time)}" if time else "at the start"
        return f"{opening} the infected come in {waves} waves, and reach {rounded(height, 3)} {when}."
    *earlier, last = (_describe_leg(scenario, run, curve, *ends) for ends in pairwise(curve.turns))
    return f"{opening} the infected {', '.join([*earlier, f'then {last}']) if earlier else last}."


def _describe_leg(scenario: Scenario, run: Run, curve: InfectedCurve, start: int, end: int) -> str:
    before, after = float(curve.values[start]), float(curve.values[end])
    origin = "" if start else f" from {rounded(before, 3)}"
    if after < before:
        return f"fall{origin} {'almost to 0' if after < _NEARLY_GONE * curve.peak else f'to {rounded(after, 3)}'}"
    if not start and after >= _MANIFOLD * before > 0 and before != 1:
        origin = f" {rounded(float(f'{after / before:.3g}'), 6)}-fold"
    if end == len(curve.values) - 1:
        shortly_before = np.interp((1 - _LAST_STRETCH) * run.t[-1], run.t, curve.values)
        ending = ", and are still rising" if after > _STILL_RISING * shortly_before else ""
        return f"rise{origin} to {rounded(after, 3)}{ending}"
    time, height = refined_peak(scenario, run.t, curve.values, end)
    when = f"after {_duration(scenario, time)}" if time else "at once"
    return f"rise{origin} to {rounded(height, 3)} {when}"


def _duration(scenario: Scenario, time: float) -> str:
    return scenario.spec.duration(float(f"{time:.3g}"))


def explain_difference(scenario: Scenario, curve: InfectedCurve, findings: Findings) -> str:
    """Say why a run looks unlike the verdict. The text is empty if it does not, or if the verdict says why itself.

    Parameters
    ----------
    scenario : Scenario
        What was run, with its interventions.
    curve : InfectedCurve
        The infected of that run.
    findings : Findings
        The analysis that the verdict comes from.
    """
    if findings.basis != "equilibrium" or findings.lingers or findings.disease_free is None:
        return ""
    if findings.regime == "endemic":
        reason = _against_invasion(scenario, curve, findings)
    elif findings.regime in ("disease-free", "bistable") and curve.peak > 0:
        reason = _against_fading(scenario, curve, findings)
    else:
        return ""
    if reason and curve.peak > 0 and _rates_change(scenario):
        changes = "interventions change" if scenario.interventions else "plan changes"
        return f"This run differs: it has its own start, and the {changes} its rates."
    return reason


def _rates_change(scenario: Scenario) -> bool:
    return bool(scenario.schedule) or any(change.start < scenario.t_end for change in scenario.interventions)


def _against_fading(scenario: Scenario, curve: InfectedCurve, findings: Findings) -> str:
    levels = _endemic_levels(findings)
    if findings.regime == "bistable" and levels and curve.first >= min(levels):
        if curve.last < _FAR_BELOW * min(levels) and any(point.stable for point in findings.endemic):
            return "Yet this large outbreak fades: what counts as established depends on the whole start."
        return ""
    if curve.peak > _CLEAR_CHANGE * curve.first and not findings.takes_off:
        return _blame_the_start(scenario, findings, grows=True) or (
            "Cases can rise all the same, because R₀ speaks only of a few cases near the disease-free state."
        )
    if findings.regime == "disease-free" and curve.last > _STILL_THERE * curve.peak:
        memory = ", as memory makes cases fade slowly" if _has_long_memory(scenario) else ""
        return f"That takes longer than this run{memory}."
    return ""


def _against_invasion(scenario: Scenario, curve: InfectedCurve, findings: Findings) -> str:
    if curve.peak <= 0:
        return "It cannot invade here, because the run starts without a case."
    levels = _endemic_levels(findings, stable_only=True)
    only_falls = curve.peak < _CLEAR_CHANGE * curve.first and curve.last * _CLEAR_CHANGE < curve.first
    if only_falls and findings.takes_off is not False:
        if len(levels) == 1 and _FAR_BELOW * levels[0] < curve.last and levels[0] < curve.first:
            return f"This run starts above the endemic level of {rounded(levels[0], 3)}, so its cases fall."
        if reason := _blame_the_start(scenario, findings, grows=False):
            return reason
    if levels and curve.last < _FAR_BELOW * min(levels):
        return f"The endemic level of {rounded(min(levels), 3)} is for a much longer time than this run covers."
    return ""


def _has_long_memory(scenario: Scenario) -> bool:
    return scenario.operator.has_long_memory and min(scenario.orders) < 1


def _endemic_levels(findings: Findings, stable_only: bool = False) -> list[float]:
    """The infected people at each endemic state. With unequal orders a run may head for another total, so none."""
    if findings.conserved and findings.scenario.common_order is None:
        return []
    people = infected_people(findings.scenario.spec)
    points = [point for point in findings.endemic if point.stable or not stable_only]
    return [sum(point.state[name] or 0 for name in people) for point in points]


def _blame_the_start(scenario: Scenario, findings: Findings, grows: bool) -> str:
    """If R_t starts on the other side of 1 than R₀, name the compartment whose start is most responsible."""
    model, start, assumed = scenario.spec, scenario.initial, findings.disease_free or {}
    names = [name for name in assumed if name not in model.infected and assumed[name] != start[name]]
    if findings.R0 is None or not names:
        return ""
    # The start, and then the start with one compartment after another as R₀ assumes it.
    states = np.array([list(state.values()) for state in (start, *({**start, name: assumed[name]} for name in names))])
    inputs = np.array([list(findings.scenario.inputs.values())] * len(states))
    at_start, *swapped = effective_r_at(findings.scenario, states, np.zeros(len(states)), inputs).tolist()
    if not (at_start > 1 if grows else at_start < 1):
        return ""
    _, cause = (min if grows else max)(zip(swapped, names, strict=True))
    low, high = _COUNTERPART
    excess = start[cause] - assumed[cause]
    # Too many susceptibles are better explained by where those people are missing: nobody is vaccinated yet, say.
    name = next((name for name in names if low < (assumed[name] - start[name]) / excess < high), cause)
    return (
        f"Here cases {'grow' if grows else 'fall'} at first because {_label(model, name)} starts at "
        f"{rounded(start[name], 2)}, while R₀ assumes {rounded(assumed[name], 2)}."
    )


def _label(model: Model, name: str) -> str:
    meaning = model.compartments[name].meaning
    return f"{model.symbol(name)} ({meaning[:1].lower()}{meaning[1:]})" if meaning else model.symbol(name)
