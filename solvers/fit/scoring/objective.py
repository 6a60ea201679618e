"""The residuals at a point, and their slopes."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from models.scenario import Scenario
from solvers.arrays import Floats
from solvers.fit.posing.problem import FitProblem
from solvers.fit.posing.quantities import ALPHA, CHANGE_TIME, with_values
from solvers.fit.scoring.axes import Axes
from solvers.fit.scoring.dynamics import fitted_system, with_change
from solvers.fit.scoring.losses import LOSSES
from solvers.fit.scoring.prediction import at_data, observed
from solvers.fit.scoring.work import Meter

STEP = 1e-5  # on the axes: small against curvature, large against the solver's error


class Objective:
    """`classical` sets α to 1 whatever the point and the scenario say. A failed solve gives None."""

    def __init__(self, problem: FitProblem) -> None:
        self.readings = at_data(problem)
        self._pose(problem)
        self.meter = Meter(problem.scenario, self.readings, self.system)
        self.loss = LOSSES[problem.loss](np.concatenate([observed(s) for s in problem.series]), len(problem.free))
        self.failure: str | None = None

    def _pose(self, problem: FitProblem) -> None:
        self.problem = problem
        self.axes = Axes(problem)
        self.system = fitted_system(problem.scenario.spec, self.readings.counters, CHANGE_TIME in problem.names)
        self._latest: tuple[tuple[bytes, bool], Floats | None] | None = None

    def sibling(self, problem: FitProblem) -> "Objective":
        """For other free quantities on the same data. It shares the loss and the meter."""
        other = copy(self)
        other._pose(problem)
        return other

    def fitted_values(self, point: Floats, classical: bool) -> dict[str, float]:
        pairs = zip(self.problem.names, point.tolist(), strict=True)
        return {name: value for name, value in pairs if not (classical and name == ALPHA)}

    def scenario(self, point: Floats, classical: bool) -> Scenario:
        """Without a fitted change in transmission."""
        values = self.fitted_values(point, classical)
        return with_values(self.problem.scenario, self.problem.filled(values | {ALPHA: 1.0} if classical else values))

    def to_solve(self, point: Floats, classical: bool) -> Scenario:
        """What `system` takes."""
        scenario, values = self.scenario(point, classical), self.fitted_values(point, classical)
        return with_change(scenario, values) if CHANGE_TIME in values else scenario

    def prediction(self, point: Floats, classical: bool) -> Floats | None:
        key = (point.tobytes(), classical)
        if self._latest is None or self._latest[0] != key:
            run = self.meter.solve(self.to_solve(point, classical), self.system)
            self.failure, values = run.failure, self.fitted_values(point, classical)
            self._latest = key, None if run.failure else np.concatenate(self.readings.of(run, values))
        return self._latest[1]

    def residuals(self, point: Floats, classical: bool) -> Floats | None:
        prediction = self.prediction(point, classical)
        return None if prediction is None else self.loss.residuals(prediction)

    def beside(self, point: Floats, index: int) -> tuple[Floats, float]:
        """A point one small step along an axis, within the bounds, and that step."""
        position, nearby = self.axes.position(point), point.copy()
        step = STEP if position[index] + STEP < self.axes.last[index] else -STEP
        position[index] += step
        nearby[index] = self.axes.point(position)[index]
        return nearby, step

    def columns(
        self, point: Floats, moving: list[int], classical: bool, known: list[Floats]
    ) -> Iterator[Floats | None]:
        """The residuals, then their slope along each of the `moving` axes; less the first few, if they are `known`."""
        base = known[0] if known else self.residuals(point, classical)
        remaining = moving[max(len(known) - 1, 0) :]
        if not known:
            yield base
        for index in remaining if base is not None else ():
            nearby, step = self.beside(point, index)
            residuals = self.residuals(nearby, classical)
            yield None if residuals is None or base is None else (residuals - base) / step
