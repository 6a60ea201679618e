"""What a scenario predicts for each value of the data."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.fit.posing.problem import FitProblem, Series
from solvers.fit.posing.targets import CUMULATIVE, NEW, rows_of
from solvers.integrate.run import Run


class Reading(NamedTuple):
    """The sum of a run's `rows` at `times`; for new infections, less that sum at `since`."""

    rows: list[str]
    times: Floats
    since: Floats | None

    def of(self, run: Run) -> Floats:
        total = np.sum([run[row] for row in self.rows], axis=0)
        values = total[np.searchsorted(run.t, self.times)]
        return values if self.since is None else values - total[np.searchsorted(run.t, self.since)]


class Readings:
    """Several readings, taken from one run at `times`."""

    def __init__(self, readings: list[Reading], scale: float) -> None:
        self.each = readings
        self.scale = scale
        wanted = [times for reading in readings for times in (reading.times, reading.since) if times is not None]
        self.times = np.unique(np.concatenate(wanted))
        self.counts_infections = any(CUMULATIVE in reading.rows for reading in readings)

    def of(self, run: Run) -> list[Floats]:
        return [self.scale * reading.of(run) for reading in self.each]


def observed(series: Series) -> Floats:
    return np.array([value for value in series.values if value is not None])


def at_data(problem: FitProblem) -> Readings:
    readings = []
    for series in problem.series:
        times = np.array(problem.times)[[value is not None for value in series.values]]
        reading = _reading(problem, series, times)
        if reading.since is not None and problem.counts == "since-previous":
            reading.since[1:] = times[:-1]
        readings.append(reading)
    return Readings(readings, problem.scale)


def for_plotting(problem: FitProblem, points: int) -> Readings:
    readings = []
    for series, data in zip(problem.series, at_data(problem).each, strict=True):
        if series.target == NEW and problem.counts == "since-previous":
            # Counts over unequal intervals lie on no one curve.
            readings.append(data)
        else:
            start = problem.interval if series.target == NEW and problem.interval else 0
            grid = np.linspace(start, problem.times[-1], points)
            readings.append(_reading(problem, series, np.union1d(grid, data.times)))
    return Readings(readings, problem.scale)


def _reading(problem: FitProblem, series: Series, times: Floats) -> Reading:
    rows = rows_of(series.target, problem.scenario.spec, "target")
    if series.target != NEW or problem.interval is None:
        return Reading(rows, times, None)
    since = times - problem.interval
    # A start that misses 0 by rounding would make the solver resolve that instant.
    return Reading(rows, times, np.where(since > 1e-9 * problem.interval, since, 0))
