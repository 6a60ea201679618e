"""R₀, R_C and the regime along one parameter, without the equilibria that a whole sweep would list."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.scenario import Scenario
from solvers.analysis.backward_bifurcation import critical_r0, critical_r0_by_formula, formula_holds
from solvers.analysis.regimes import (
    ON_THE_THRESHOLD,
    UNDECIDED,
    classify_regimes,
    find_equilibria,
    regimes_by_r0,
    unstable_without_infection,
)
from solvers.analysis.sweeps.parameter_sweep import parameter_rows, search_batches
from solvers.arrays import Floats, Integers

_RANDOM_POINTS_PER_CURVE = 5  # that get a search from random guesses

# R₀ at a rate of 0 is off the curve if it is further from the next value than the sum of these shares
_JUMP_PER_VALUE = 0.02  # of that value
_JUMP_PER_STEP = 2  # and of the curve's next step
_NO_TREND = 1e-9  # and if the product of the two steps is below this, so that the curve does not lead there


@dataclass(frozen=True)
class ThresholdCurves:
    """R₀, R_C and the regime at each of a parameter's `values`. R_C moves too, and the two curves cross at a fold."""

    values: Floats
    r0: Floats
    r_c: Floats
    regimes: Integers


def threshold_curves(scenario: Scenario, name: str, values: Floats) -> ThresholdCurves:
    """Compute R₀, R_C and the regime at the given values of one parameter."""
    return threshold_curves_each([scenario], name, values)[0]


def threshold_curves_each(scenarios: Sequence[Scenario], name: str, values: Floats) -> list[ThresholdCurves]:
    """Compute the curves of scenarios that differ only in their parameters, which is quicker than one by one."""
    # A rate of 0 can hide that the start matters, so the one with the fewest stands for them all.
    scenario = min(scenarios, key=lambda each: list(each.inputs.values()).count(0))
    parameters = np.concatenate([parameter_rows(each, {name: values}) for each in scenarios])
    n_rows = len(parameters)
    r0, r_c, regimes = np.empty(n_rows), np.empty(n_rows), np.empty(n_rows, dtype=np.int64)
    random_points = _RANDOM_POINTS_PER_CURVE * math.isqrt(len(scenarios))  # a curve passes its roots on to the next
    for rows, dfe, options in search_batches(scenario, parameters, len(values), None, random_points):
        r0[rows], trusted = dfe.r0, dfe.system.roles.trusted
        if trusted and formula_holds(scenario.spec):
            r_c[rows] = critical_r0_by_formula(dfe)
            regimes[rows] = regimes_by_r0(dfe.r0, r_c[rows] < dfe.r0)
        else:
            equilibria = find_equilibria(dfe, options, find_fold=True)
            r_c[rows] = critical_r0(dfe, equilibria, options)
            # On the threshold itself, rounding can put the state that branches off there on the wrong side.
            only_branches_off = (np.abs(dfe.r0 - 1) < ON_THE_THRESHOLD) & np.isnan(r_c[rows])
            regimes[rows] = classify_regimes(dfe, equilibria.has_endemic & ~only_branches_off)
            orders = np.full(dfe.states.shape, max(scenario.orders))
            unsettled = unstable_without_infection(dfe, np.arange(len(rows)), orders, scenario.tau, scenario.operator)
            undecided = rows[unsettled]
            r0[undecided], r_c[undecided], regimes[undecided] = np.nan, np.nan, UNDECIDED
    return curves_from_points(values, r0, r_c, regimes)


def curves_from_points(values: Floats, r0: Floats, r_c: Floats, regimes: Integers) -> list[ThresholdCurves]:
    """The last three arguments have the points of one curve after another."""
    by_scenario = (column.reshape(-1, len(values)) for column in (r0, r_c, regimes))
    return [_without_jump_at_zero(ThresholdCurves(values, *columns)) for columns in zip(*by_scenario, strict=True)]


def _without_jump_at_zero(curves: ThresholdCurves) -> ThresholdCurves:
    """A rate of 0, such as no births, makes another model. Leave out its R₀ if the curve does not lead there."""
    if len(curves.values) > 2 and curves.values[0] == 0:
        first, second, third = curves.r0[:3].tolist()
        jumps = abs(first - second) > _JUMP_PER_VALUE * second + _JUMP_PER_STEP * abs(second - third)
        if jumps and (first - second) * (second - third) < _NO_TREND:
            curves.r0[0], curves.r_c[0], curves.regimes[0] = np.nan, np.nan, curves.regimes[1]
    return curves
