"""The generalised differential transform method: one series in t^α, right near t = 0 and then divergent."""

from functools import partial

import numpy as np
from numpy.polynomial.polynomial import polyval

from models.scenario import Scenario
from solvers.arrays import Floats
from solvers.integrate.method import MethodInfo, horizon_of, speed_at_start
from solvers.integrate.run import Run
from solvers.integrate.support.series import DEFAULT_TERMS
from solvers.integrate.support.transform import build_transform
from solvers.integrate.support.validity import Series, series_run, steady_parameters


def solve(scenario: Scenario, times: Floats | None, cut: bool = True) -> Run:
    return series_run(scenario, times, "gdtm", GDTM.label, _series(scenario, horizon_of(scenario, times)), cut)


def coefficients(scenario: Scenario, degree: int) -> Floats:
    """The coefficients of t⁰, t^α, … t^(α·degree), a row for each."""
    return build_transform(scenario, GDTM.label, 1).at_start(degree)


def _series(scenario: Scenario, horizon: float) -> Series:
    steady_parameters(scenario, horizon, GDTM.label)
    alpha, degree = scenario.orders[0], scenario.method.terms or DEFAULT_TERMS
    unit = 1 / max(speed_at_start(scenario), horizon**-alpha)
    rows = build_transform(scenario, GDTM.label, unit).at_start(degree)

    def series(times: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = polyval(times**alpha / unit, rows).T
        return np.where(times[:, None] == 0, rows[0], values)  # even if a coefficient overflowed

    return series


GDTM = MethodInfo(
    "GDTM",
    "One power series in t^α: right near t = 0, then it diverges.",
    solve,
    default_terms=lambda scenario: DEFAULT_TERMS,
    uncut=partial(solve, cut=False),
)
