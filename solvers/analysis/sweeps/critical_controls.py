"""Critical values of the controls: how much vaccination or treatment it takes to stop the disease.

Each control is swept over its slider, and in a user's model beyond it if need be. The nearest value at which the regime
changes is bracketed by repeated subdivision. There are two goals, which differ where the bifurcation at R₀ = 1 is
backward: that a few cases fade, and that no endemic state is left.
"""

from dataclasses import dataclass

import numpy as np

from models.registry import is_shipped
from models.scenario import Scenario
from solvers.analysis.regimes import BISTABLE, DISEASE_FREE, UNDEFINED
from solvers.analysis.sweeps.parameter_sweep import axis_values, sweep_equilibria
from solvers.analysis.sweeps.threshold_curves import threshold_curves
from solvers.arrays import Booleans, Floats
from solvers.plan.controls import controls_of

_POINTS = 33  # in the first sweep
_SECTIONS, _ROUNDS = 8, 8  # 32 · 8⁸ parts, so a value is placed to 2·10⁻⁹ of the range
_POINTS_PER_RANDOM_SEARCH = 4  # for a user's model
# The slider of a user's model may end just above the typed value, so the search goes on by these factors beyond it.
_BEYOND_THE_SLIDER = np.geomspace(1, 1000, 13)[1:]


@dataclass(frozen=True)
class CriticalValue:
    """Where along a control a goal is met.

    Attributes
    ----------
    met_now : bool
        Whether it is met at the scenario's own value.
    value : float or None
        The nearest value at which that changes. It is None if the goal is met over the whole range, or nowhere.
    side : {"above", "below", ""}
        The side of `value` on which the goal is met.
    """

    met_now: bool
    value: float | None = None
    side: str = ""


@dataclass(frozen=True)
class CriticalControl:
    """The critical values of one control parameter."""

    parameter: str
    stops_invasion: CriticalValue  # R₀ < 1
    ends_epidemic: CriticalValue  # no endemic state is left


def find_critical_controls(scenario: Scenario, seeds: Floats | None = None) -> list[CriticalControl]:
    """Vary each parameter that `controls_of` takes for a control, while the others stay as they are.

    Parameters
    ----------
    scenario : Scenario
    seeds : Floats, optional
        (any number, n_compartments). Rough states from which to search a user's model.

    Returns
    -------
    list of CriticalControl
    """
    return [
        CriticalControl(
            parameter=name,
            stops_invasion=_critical_value(scenario, name, BISTABLE, seeds),
            ends_epidemic=_critical_value(scenario, name, DISEASE_FREE, seeds),
        )
        for name in controls_of(scenario.spec).names
    ]


def _critical_value(scenario: Scenario, name: str, worst_regime: int, seeds: Floats | None) -> CriticalValue:
    """The goal is a regime that comes no later in REGIMES than `worst_regime`."""

    def goal_met(values: Floats) -> Booleans:
        nonlocal seeds
        if is_shipped(scenario.spec):
            regimes = threshold_curves(scenario, name, values).regimes
        else:
            random_points = len(values) // _POINTS_PER_RANDOM_SEARCH
            points = sweep_equilibria(scenario, {name: values}, seeds=seeds, random_points=random_points)
            regimes = points.regimes
            # The states nearest to each fold are the guesses for the next, finer sweep.
            changes = np.flatnonzero(np.diff(regimes))
            seeds = points.states[np.concatenate([changes, changes + 1])].reshape(-1, len(scenario.initial))
        return (regimes <= worst_regime) & (regimes != UNDEFINED)

    present, lowest = scenario.parameters[name], scenario.spec.parameters[name].slider_range[0]
    values = np.unique([*axis_values(scenario, name, _POINTS), lowest, present])
    given_seeds = seeds
    met, here = goal_met(values), int(np.searchsorted(values, present))
    if not met.any() and not is_shipped(scenario.spec) and values[-1] > 0:
        further = np.unique(np.minimum(values[-1] * _BEYOND_THE_SLIDER, scenario.spec.parameters[name].bounds.high))
        seeds = given_seeds
        values, met = np.append(values, further), np.append(met, goal_met(further))
    changes = np.flatnonzero(met[1:] != met[:-1])
    if not len(changes):
        return CriticalValue(bool(met[here]))
    nearest = changes[np.abs(changes + 0.5 - here).argmin()]
    low, high, met_above = values[nearest], values[nearest + 1], met[nearest + 1]
    for _ in range(_ROUNDS):
        cuts = np.linspace(low, high, _SECTIONS + 1)
        first_above = 1 + int(np.append(goal_met(cuts[1:-1]) == met_above, True).argmax())
        low, high = cuts[first_above - 1], cuts[first_above]
    return CriticalValue(bool(met[here]), float(high if met_above else low), "above" if met_above else "below")
