"""The residuals at a point, and their slopes."""

from collections.abc import Iterator

import numpy as np

from models.scenario import Scenario
from solvers.arrays import Floats
from solvers.fit.posing.problem import FitProblem
from solvers.fit.posing.quantities import ALPHA, with_values
from solvers.fit.scoring.axes import Axes
from solvers.fit.scoring.losses import LOSSES
from solvers.fit.scoring.prediction import at_data, observed
from solvers.fit.scoring.work import Meter

STEP = 1e-5  # on the axes: small against curvature, large against the solver's error


class Objective:
    """`classical` sets α to 1 whatever the point and the scenario say. A failed solve gives None."""

    def __init__(self, problem: FitProblem) -> None:
        self.problem = problem
        self.axes = Axes(problem)
        self.readings = at_data(problem)
        self.meter = Meter(problem.scenario, self.readings)
        self.loss = LOSSES[problem.loss](np.concatenate([observed(s) for s in problem.series]), len(problem.free))
        self.failure: str | None = None
        self._latest: tuple[tuple[bytes, bool], Floats | None] | None = None

    def scenario(self, point: Floats, classical: bool) -> Scenario:
        values = dict(zip(self.problem.names, point.tolist(), strict=True))
        return with_values(self.problem.scenario, values | {ALPHA: 1.0} if classical else values)

    def prediction(self, point: Floats, classical: bool) -> Floats | None:
        key = (point.tobytes(), classical)
        if self._latest is None or self._latest[0] != key:
            run = self.meter.solve(self.scenario(point, classical))
            self.failure = run.failure
            self._latest = key, None if run.failure else np.concatenate(self.readings.of(run))
        return self._latest[1]

    def residuals(self, point: Floats, classical: bool) -> Floats | None:
        prediction = self.prediction(point, classical)
        return None if prediction is None else self.loss.residuals(prediction)

    def columns(
        self, point: Floats, moving: list[int], classical: bool, known: list[Floats]
    ) -> Iterator[Floats | None]:
        """The residuals, then their slope along each of the `moving` axes; less the first few, if they are `known`."""
        base = known[0] if known else self.residuals(point, classical)
        remaining = moving[max(len(known) - 1, 0) :]
        if not known:
            yield base
        for index in remaining if base is not None else ():
            position, nearby = self.axes.position(point), point.copy()
            step = STEP if position[index] + STEP < self.axes.last[index] else -STEP
            position[index] += step
            nearby[index] = self.axes.point(position)[index]
            residuals = self.residuals(nearby, classical)
            yield None if residuals is None or base is None else (residuals - base) / step
