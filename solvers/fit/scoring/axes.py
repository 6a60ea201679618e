"""The scales on which a search moves, such that a step of 1 is a large change in any quantity."""

import numpy as np

from solvers.arrays import Floats
from solvers.fit.posing.problem import FitProblem
from solvers.fit.posing.quantities import ALPHA, is_a_date

ORDER_STRETCH = 5
DATE_STRETCH = 10  # for the whole span of the data
SIGNED_STRETCH = 40  # for the whole range
LINEAR_BELOW = 1e-3  # of a quantity's usual size, so that a lower bound of 0 can be reached


class Axes:
    """α, dates and signed values are linear, the rest logarithmic.

    A point holds the free values, a position their scaled ones.
    """

    def __init__(self, problem: FitProblem) -> None:
        known = problem.quantities()
        self.low = np.array([free.low for free in problem.free])
        self.high = np.array([free.high for free in problem.free])
        self.given = np.clip([known[name].value for name in problem.names], self.low, self.high)
        self._linear = np.array([name == ALPHA or is_a_date(name) for name in problem.names]) | (self.low < 0)
        by_date = DATE_STRETCH / problem.times[-1]
        self._stretch = np.array([ORDER_STRETCH if name == ALPHA else by_date for name in problem.names])
        self._stretch = np.where(self.low < 0, SIGNED_STRETCH / (self.high - self.low), self._stretch)
        usual = np.maximum(np.where(self.given > 0, self.given, LINEAR_BELOW * self.high), 1e-12 * self.high)
        self._shift = LINEAR_BELOW * usual
        self.first, self.last = self.position(self.low), self.position(self.high)

    def position(self, point: Floats) -> Floats:
        return np.where(self._linear, self._stretch * point, np.log(np.where(self._linear, 1, point + self._shift)))

    def point(self, position: Floats) -> Floats:
        inside = np.minimum(np.maximum(position, self.first), self.last)
        point = np.where(self._linear, inside / self._stretch, np.exp(inside * ~self._linear) - self._shift)
        point = np.minimum(np.maximum(point, self.low), self.high)
        return np.where(position <= self.first, self.low, np.where(position >= self.last, self.high, point))
