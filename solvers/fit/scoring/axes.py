"""The scales on which a search moves, such that a step of 1 is a large change in any quantity."""

import numpy as np

from solvers.arrays import Floats
from solvers.fit.posing.problem import FitProblem
from solvers.fit.posing.quantities import ALPHA, quantities

ORDER_STRETCH = 5
LINEAR_BELOW = 1e-3  # of a quantity's usual size, so that a lower bound of 0 can be reached


class Axes:
    """α is linear, the rest logarithmic. A point holds the free quantities' values, a position their scaled ones."""

    def __init__(self, problem: FitProblem) -> None:
        known = quantities(problem.scenario)
        self.low = np.array([free.low for free in problem.free])
        self.high = np.array([free.high for free in problem.free])
        self.given = np.clip([known[name].value for name in problem.names], self.low, self.high)
        self._linear = np.array([name == ALPHA for name in problem.names])
        usual = np.maximum(np.where(self.given > 0, self.given, LINEAR_BELOW * self.high), 1e-12 * self.high)
        self._shift = LINEAR_BELOW * usual
        self.first, self.last = self.position(self.low), self.position(self.high)

    def position(self, point: Floats) -> Floats:
        return np.where(self._linear, ORDER_STRETCH * point, np.log(point + self._shift))

    def point(self, position: Floats) -> Floats:
        inside = np.clip(position, self.first, self.last)
        point = np.clip(
            np.where(self._linear, inside / ORDER_STRETCH, np.exp(inside) - self._shift), self.low, self.high
        )
        return np.where(position <= self.first, self.low, np.where(position >= self.last, self.high, point))
