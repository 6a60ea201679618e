"""Whether one fit is better than another by more than the noise in the data can explain."""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.fit.posing.quantities import REPORTING
from solvers.fit.posing.rivals import RivalName
from solvers.fit.posing.targets import kind_of
from solvers.fit.scoring.losses import LEVEL, RESOLUTION
from solvers.fit.scoring.objective import Objective
from solvers.fit.scoring.reproduction import r0_at
from solvers.fit.searching.progress import Outcome, Progress
from solvers.fit.searching.study import Study

LEAST_EXPLAINED = 0.5
MOST_CORRELATION = 0.98
ECONOMY = 2  # the lead in AIC with which memory passes a rival that has more quantities
WELL_ABOVE_THRESHOLD = 1.5  # in R₀
NEIGHBOURS = 5  # a residual's variance is taken from the fifth of the data whose fitted values are nearest


class Entrant(NamedTuple):
    """One explanation at its best. `values` has just the quantities that it fits."""

    values: dict[str, float]
    prediction: Floats
    residuals: Floats
    loss: float
    aic: float


class Contest:
    """The fit that was asked for, and the memoryless `rivals` that could be solved."""

    def __init__(self, study: Study, best: Outcome) -> None:
        self._objective = main = study.searches.objective
        self._dispersion = best.dispersion
        self.best = self._solved(main, best, classical=False)
        self._is_economical = self._ends_by_itself(best) and not self._has_runs(self.best)
        self.rivals: dict[RivalName, Entrant] = {}
        if study.classical:
            self.rivals["classical"] = self._solved(main, study.classical, classical=True)
        for name, outcome in study.rivals.outcomes.items():
            self.rivals[name] = self._solved(study.rivals.objectives[name], outcome, classical=True)
        if study.problem.rivals and study.problem.has_memory:
            self.rivals["mean"] = self._mean()

    def gives_way(self, rival: Entrant) -> bool:
        """To the fit that was asked for. A change at a free date can mimic memory so closely that no test parts them;
        then fewer quantities decide, but only for an outbreak that needs no such change to end."""
        if self.beats(self.best, rival):
            return True
        spare = len(rival.values) - len(self.best.values)
        if not (self._is_economical and spare > 0 and self.best.aic < rival.aic):
            return False
        noise, _ = self._noise(self.best, rival.residuals - self.best.residuals)
        return (rival.loss - self.best.loss) / noise + 2 * spare > ECONOMY

    def beats(self, winner: Entrant, loser: Entrant, level: float = LEVEL) -> bool:
        """The gain, in units of the noise, must pass an F test once each fitted quantity is charged what it gains
        by chance. That holds the error rate even against a rival that is just far enough off to lose by luck."""
        from scipy.special import fdtri

        if winner.aic >= loser.aic:
            return False
        noise, degrees = self._noise(winner, loser.residuals - winner.residuals)
        # The test's own cut-off already allows for one more quantity.
        spare = len(loser.values) - len(winner.values)
        return bool((loser.loss - winner.loss) / noise + spare + (spare < 0) > fdtri(1, degrees, level))

    def misfits(self, entrant: Entrant) -> list[str]:
        """The columns that it does not follow."""
        objective = self._objective
        data, fitted = (objective.readings.split(each) for each in (objective.loss.data, entrant.prediction))
        return [s.column for s, y, m in zip(objective.problem.series, data, fitted, strict=True) if _misses(y, m)]

    def _ends_by_itself(self, best: Outcome) -> bool:
        """Whether it runs out of susceptibles in a known population. One that turns while nearly all are still
        susceptible looks just like a fall in transmission, and a fitted population can hide that."""
        problem = self._objective.problem
        seeds = [f"initial.{name}" for name in problem.scenario.spec.infected]
        if any(name.startswith((REPORTING, "initial.")) and name not in seeds for name in problem.names):
            return False
        return (r0_at(self._objective, np.array(best.point)) or 0) >= WELL_ABOVE_THRESHOLD

    def _has_runs(self, fit: Entrant) -> bool:
        objective = self._objective
        parts = (objective.readings.split(each) for each in (fit.residuals, fit.prediction))
        for series, residuals, fitted in zip(objective.problem.series, *parts, strict=True):
            even = residuals / np.sqrt(_local_mean(residuals**2, fitted) + 1e-300)
            if kind_of(series.target) == "cumulative" or _correlation(even, len(fit.values)) > 2.33 / len(even) ** 0.5:
                return True
        return False

    def _noise(self, fit: Entrant, direction: Floats) -> tuple[float, float]:
        """The residuals' variance along `direction`, and the degrees of freedom of that estimate.

        Whatever the loss assumes, the variance may change with the fitted value, and errors may come in runs.
        """
        objective, size = self._objective, len(fit.residuals)
        unbiased = size / max(size - len(fit.values), 1)
        parts = (objective.readings.split(each) for each in (fit.residuals, fit.prediction, direction))
        variance = uncertainty = 0.0
        for series, residuals, fitted, along in zip(objective.problem.series, *parts, strict=True):
            variances = unbiased * _local_mean(residuals**2, fitted) + 1e-300
            correlation = _correlation(residuals / np.sqrt(variances), len(fit.values))
            weighted = along * np.sqrt(variances)
            own = _correlated_square(weighted, correlation)
            if kind_of(series.target) == "cumulative":
                own = max(own, len(residuals) * float(weighted @ weighted))
            shares = _local_mean(along**2, fitted) * variances
            shares /= max(float(shares.sum()), 1e-300)
            variance += own
            uncertainty += own**2 * float(shares @ shares) * (1 + correlation**2) / (1 - correlation**2)
        degrees = variance**2 / uncertainty / unbiased if uncertainty > 0 else size
        noise = variance / max(float(direction @ direction), 1e-300)
        return max(noise, objective.loss.least_variance), max(degrees, 2)

    def _solved(self, objective: Objective, outcome: Outcome, classical: bool) -> Entrant:
        """Solved afresh, so that the loss is that of the values shown."""
        point = np.array(outcome.point)
        prediction = objective.prediction(point, classical)
        if prediction is None:
            raise Progress.mismatch()
        return self._entrant(objective.fitted_values(point, classical), prediction)

    def _mean(self) -> Entrant:
        readings, values, predictions = self._objective.readings, {}, []
        data = readings.split(self._objective.loss.data)
        for number, (reading, column) in enumerate(zip(readings.each, data, strict=True), 1):
            values[f"mean.{number}"] = level = float(column.sum()) / max(float(reading.exposure.sum()), 1e-300)
            predictions.append(level * reading.exposure)
        return self._entrant(values, np.concatenate(predictions))

    def _entrant(self, values: dict[str, float], prediction: Floats) -> Entrant:
        residuals = self._objective.loss.residuals(prediction)
        loss = float(residuals @ residuals)
        return Entrant(
            values, prediction, residuals, loss, self._objective.loss.aic(loss, len(values), self._dispersion)
        )


def _misses(data: Floats, fitted: Floats) -> bool:
    misfit = np.sum((data - fitted) ** 2)
    if misfit <= max((1 - LEAST_EXPLAINED) * np.sum((data - data.mean()) ** 2), RESOLUTION**2 * (data @ data)):
        return False
    # Flat or noisy data leave little to explain: the fit is at fault only if it misses by more than their scatter.
    return bool(misfit > np.sum(np.diff(data) ** 2))


def _local_mean(values: Floats, levels: Floats) -> Floats:
    """For each value, the mean of those at about its level."""
    count, order = len(values), np.argsort(levels, kind="stable")
    window = min(max(count // NEIGHBOURS, 9), count)
    sums = np.convolve(values[order], np.ones(window), "valid")
    means = np.empty(count)
    means[order] = sums[np.clip(np.arange(count) - window // 2, 0, count - window)] / window
    return means


def _correlation(residuals: Floats, fitted: int) -> float:
    """At lag 1. Each fitted quantity takes a slow wave out of the residuals, which this puts back."""
    seen = float(residuals[1:] @ residuals[:-1]) / max(float(residuals @ residuals), 1e-300)
    return min(max(seen + (fitted * (1 + seen) + 2 * seen) / len(residuals), 0), MOST_CORRELATION)


def _correlated_square(values: Floats, correlation: float) -> float:
    """Σᵢ Σⱼ vᵢ vⱼ ρ^|i−j|."""
    carried, terms = 0.0, []
    for value in values.tolist():
        terms.append(value * (value + 2 * carried))
        carried = correlation * (carried + value)
    return math.fsum(terms)
