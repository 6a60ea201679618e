"""A run from one series about t = 0: how long it is valid, and where it is cut."""

from collections.abc import Callable, Mapping

import numpy as np

from models.errors import InputError
from models.numbers import rounded
from models.scenario import Scenario
from solvers.arrays import Floats
from solvers.integrate.divergence import find_divergence
from solvers.integrate.method import horizon_of, start_of
from solvers.integrate.run import Run
from solvers.integrate.series import OTHER_METHODS

OMITTED = 2  # terms found beyond the last, to estimate the error
TOLERANCE = 0.01  # of a compartment's peak so far
EARLIEST = 1e-9  # of the horizon: a series that fails before then is valid until 0
PLOT_POINTS = 400

# Takes times; gives the sum and the size of the omitted terms, each with a row for each time.
Series = Callable[[Floats], tuple[Floats, Floats]]


def steady_parameters(scenario: Scenario, horizon: float, label: str) -> Mapping[str, float]:
    periods = scenario.periods(horizon)
    if len(periods) > 1:
        raise InputError(
            "method.name",
            f"{label} is one series about t = 0 and cannot follow the change of parameters at "
            f"t = {rounded(periods[1].start)}. {OTHER_METHODS}",
        )
    return periods[0].parameters


def series_run(scenario: Scenario, times: Floats | None, name: str, label: str, series: Series) -> Run:
    horizon = horizon_of(scenario, times)
    scan = np.append(0, np.geomspace(EARLIEST * horizon, horizon, 2000))
    values, omitted = series(scan)
    divergence = find_divergence(scenario, values, horizon)
    count = divergence.row if divergence else len(scan)
    # An empty compartment has no peak to compare with, yet a term too small to see does no harm.
    peaks = np.maximum(np.maximum.accumulate(values[:count]), 1e-6 * start_of(scenario).sum())
    invalid = np.flatnonzero(~(omitted[:count] <= TOLERANCE * peaks).all(axis=1))
    valid = max(int(invalid[0]), 1) if len(invalid) else count
    end = scan[count - 1]
    failure = None
    if divergence:
        failure = (
            f"{label} stopped at t = {rounded(end, 3)}: {divergence.reason} there, as the series holds only near "
            "t = 0. Choose a shorter horizon, or the Caputo solver."
        )
    if times is None:
        times = np.unique(end * np.linspace(0, 1, PLOT_POINTS) ** 2)
    times = times[times <= end]
    valid_until = float(scan[valid - 1]) if valid < len(scan) else None
    return Run(times, series(times)[0].T.copy(), tuple(scenario.initial), name, failure, valid_until)
