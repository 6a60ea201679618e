"""What a scenario predicts for each value of the data."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from solvers.arrays import Booleans, Floats
from solvers.fit.posing.problem import FitProblem, Series
from solvers.fit.posing.quantities import BACKGROUND, REPORTING
from solvers.fit.posing.targets import Observable, observable
from solvers.integrate.run import Run


class Reading(NamedTuple):
    """The sum of a run's rows at `times`; for new counts, less that sum at `since`."""

    what: Observable
    times: Floats
    since: Floats | None

    def of(self, run: Run) -> Floats:
        total = sum((run[row] for row in self.what.rows[1:]), run[self.what.rows[0]])
        values = total[run.t.searchsorted(self.times)]
        return values if self.since is None else values - total[run.t.searchsorted(self.since)]

    @property
    def exposure(self) -> Floats:
        """What a background of 1 adds to each value: for a flow it is a rate, and otherwise a level."""
        if self.what.kind == "stock":
            return np.ones(len(self.times))
        return self.times if self.since is None else self.times - self.since


class Readings:
    """A reading for each series, all taken from one run at `times`."""

    def __init__(self, readings: list[Reading], problem: FitProblem) -> None:
        self.each = readings
        self._problem = problem
        wanted = [times for reading in readings for times in (reading.times, reading.since) if times is not None]
        self.times = np.unique(np.concatenate(wanted))
        self.counters = tuple({each.what.rows[0]: each.what.flows for each in readings if each.what.flows}.items())

    def of(self, run: Run, values: Mapping[str, float]) -> list[Floats]:
        problem, predictions = self._problem, []
        for number, reading in enumerate(self.each, 1):
            prediction = problem.scale * values.get(f"{REPORTING}.{number}", problem.reporting) * reading.of(run)
            background = values.get(f"{BACKGROUND}.{number}", problem.background)
            predictions.append(prediction + background * reading.exposure if background else prediction)
        return predictions

    def split(self, joined: Floats) -> list[Floats]:
        return np.split(joined, np.cumsum([len(reading.times) for reading in self.each])[:-1])


def observed(series: Series) -> Floats:
    return np.array([value for value in series.values if value is not None])


def at_data(problem: FitProblem) -> Readings:
    readings = []
    for series in problem.series:
        present: Booleans = np.array([value is not None for value in series.values])
        widths = problem.interval if problem.widths is None else np.array(problem.widths)[present]
        reading = _reading(problem, series, np.array(problem.times)[present], widths)
        if reading.since is not None and problem.counts == "since-previous":
            reading.since[1:] = reading.times[:-1]
        readings.append(reading)
    return Readings(readings, problem)


def for_plotting(problem: FitProblem, points: int) -> Readings:
    """Each reading's times include those of its data."""
    readings = []
    for series, data in zip(problem.series, at_data(problem).each, strict=True):
        is_new = data.since is not None
        if is_new and (problem.counts == "since-previous" or problem.widths):
            # Counts over unequal intervals lie on no one curve.
            readings.append(data)
        else:
            grid = np.linspace(problem.interval if is_new and problem.interval else 0, problem.times[-1], points)
            readings.append(_reading(problem, series, np.union1d(grid, data.times), problem.interval))
    return Readings(readings, problem)


def _reading(problem: FitProblem, series: Series, times: Floats, widths: Floats | float | None) -> Reading:
    what = observable(series.target, problem.scenario.spec)
    if what.kind != "new" or widths is None:
        return Reading(what, times, None)
    since = times - widths
    # A start that misses 0 by rounding would make the solver resolve that instant.
    return Reading(what, times, np.where(since > 1e-9 * widths, since, 0))
