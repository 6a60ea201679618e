"""The analysis over many values of one or two parameters at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.model import require
from models.scenario import Scenario
from solvers.analysis import stability
from solvers.analysis.endemic import MAX_STATES, follow_branch
from solvers.analysis.report import disease_free_for, parameter_row
from solvers.analysis.threshold import by_formula, critical_r0, formula_holds, regimes
from solvers.arrays import Booleans, Floats, Integers

ORDER = "(alpha)"  # stands for the common order where a parameter's name is expected; no parameter can be called this
ABSENT = -1


class Survey(NamedTuple):
    """Every equilibrium at each point: the disease-free one first, then the endemic ones by infected total."""

    r0: Floats
    regimes: Integers
    states: Floats  # points × equilibria × compartments; NaN where there is none
    verdicts: Integers  # ABSENT where there is none
    followed: Booleans


@dataclass(frozen=True)
class ThresholdCurves:
    values: Floats
    r0: Floats
    r_c: Floats
    regimes: Integers


def axis_values(scenario: Scenario, name: str, count: int) -> Floats:
    """`count` values over a slider's range, on its scale, widened to hold the scenario's own value."""
    if name == ORDER:
        return np.linspace(min(0.1, *scenario.orders), 1, count)
    parameter = scenario.spec.parameters[require(name, scenario.parameters, "parameters", "parameter")]
    low, high = parameter.slider_range
    value = scenario.parameters[name]
    if parameter.scale == "log":
        return np.geomspace(min(parameter.log_floor, value or high), max(high, value), count)
    return np.linspace(min(low, value), max(high, value), count)


def survey(scenario: Scenario, changes: Mapping[str, Floats]) -> Survey:
    """`changes` gives, for some parameters or ORDER, a value at each point."""
    parameters = _rows(scenario, changes)
    points, size = len(parameters), len(scenario.initial)
    orders = np.broadcast_to(changes[ORDER][:, None] if ORDER in changes else scenario.orders, (points, size))
    row_of = np.arange(points)
    if ORDER in changes:  # the order moves no equilibrium
        parameters, row_of = np.unique(parameters, axis=0, return_inverse=True)
    base = disease_free_for(scenario, parameters)
    endemic = follow_branch(base, want_fold=False)
    disease_free = np.where(base.exists[:, None], base.states, np.nan)
    states = np.concatenate([disease_free[:, None], endemic.states], axis=1)[row_of]
    point, which = np.nonzero(~np.isnan(states[:, :, 0]))
    verdicts = np.full((points, 1 + MAX_STATES), ABSENT)
    judged = stability.stability_at(base, row_of[point], states[point, which], orders[point], scenario.tau)
    verdicts[point, which] = judged.verdicts
    regime = regimes(base.r0, endemic.counts > 0)
    return Survey(base.r0[row_of], regime[row_of], states, verdicts, endemic.followed[row_of])


def threshold_curves(scenario: Scenario, name: str, values: Floats) -> ThresholdCurves:
    """R₀, R_C and the regime along one parameter. R_C moves too, so the two curves cross at the fold."""
    base = disease_free_for(scenario, _rows(scenario, {name: values}))
    if formula_holds(scenario.spec):
        r_c = by_formula(base)
        persists = r_c < base.r0
    else:
        endemic = follow_branch(base)
        r_c, persists = critical_r0(base, endemic), endemic.counts > 0
    return ThresholdCurves(values, base.r0, r_c, regimes(base.r0, persists))


def _rows(scenario: Scenario, changes: Mapping[str, Floats]) -> Floats:
    rows = parameter_row(scenario).repeat(len(next(iter(changes.values()))), axis=0)
    for name, values in changes.items():
        if name != ORDER:
            rows[:, list(scenario.parameters).index(name)] = values
    return rows
