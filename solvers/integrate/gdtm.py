"""The generalised differential transform method: one series in t^α, right near t = 0 and then divergent."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from models.scenario import Scenario
from solvers.arrays import Floats
from solvers.integrate.method import MethodInfo, horizon_of, speed_at_start
from solvers.integrate.run import Run
from solvers.integrate.series import DEFAULT_TERMS
from solvers.integrate.transform import build_transform
from solvers.integrate.validity import OMITTED, Series, series_run, steady_parameters

# A rate such as t³ leaves gaps in the series, which would pass for convergence.
_OMITTED_IF_FORCED = 12


def solve(scenario: Scenario, times: Floats | None) -> Run:
    return series_run(scenario, times, "gdtm", GDTM.label, _series(scenario, horizon_of(scenario, times)))


def coefficients(scenario: Scenario, degree: int) -> Floats:
    """The coefficients of t⁰, t^α, … t^(α·degree), a row for each."""
    return build_transform(scenario, GDTM.label, 1).at_start(degree)


def _series(scenario: Scenario, horizon: float) -> Series:
    steady_parameters(scenario, horizon, GDTM.label)
    alpha, degree = scenario.orders[0], scenario.method.terms or DEFAULT_TERMS
    unit = 1 / max(speed_at_start(scenario), horizon**-alpha)
    extra = _OMITTED_IF_FORCED if scenario.spec.is_forced else OMITTED
    rows = build_transform(scenario, GDTM.label, unit).at_start(degree + extra)

    def series(times: Floats) -> tuple[Floats, Floats]:
        x = times**alpha / unit
        with np.errstate(all="ignore"):
            values = polyval(x, rows[: degree + 1]).T
            omitted = (polyval(x, np.abs(rows[degree + 1 :])) * x ** (degree + 1)).T
        values[times == 0] = rows[0]
        return values, omitted

    return series


GDTM = MethodInfo(
    "GDTM",
    "One power series in t^α: right near t = 0, then it diverges.",
    solve,
    default_terms=lambda scenario: DEFAULT_TERMS,
    uncut=lambda scenario, times: _series(scenario, horizon_of(scenario, times))(times)[0].T,
)
