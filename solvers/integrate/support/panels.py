"""The fractional integral of a function such as Σ c·tᵉ, from its values on panels that shrink towards t = 0.

Any power of t is smooth on such a panel, so a polynomial holds it. All panels have one shape, so the weights depend
only on how many panels apart the source and the target lie.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from scipy.special import roots_jacobi

from solvers.arrays import Floats

RATIO = 1.5  # of a panel's end to its start
NODES = 14
DEPTH = 1e-11  # the first panel starts this far below the earliest time of interest; what lies before it is dropped

_CHUNK = 1024  # times at once, which bounds the memory

_X, _W = leggauss(NODES)
_POINTS = 1 + (RATIO - 1) * (_X + 1) / 2  # on the panel from 1 to RATIO
_TO_LEGENDRE = np.linalg.inv(legvander(_X, NODES - 1))


def panel_count(earliest: float, horizon: float) -> int:
    return math.ceil((math.log(horizon) - math.log(earliest) - math.log(DEPTH)) / math.log(RATIO))


@dataclass(frozen=True)
class Panels:
    """Values have the shape (function, panel, node)."""

    starts: Floats

    @classmethod
    def covering(cls, earliest: float, horizon: float) -> "Panels":
        return cls(horizon * RATIO ** np.arange(-panel_count(earliest, horizon), 0.0))

    @property
    def times(self) -> Floats:
        return self.starts[:, None] * _POINTS

    def integrate(self, values: Floats, orders: Floats) -> Floats:
        """I^α of each function, with its own order. No panel reads a later one, so an overflow stays where it is."""
        count = len(self.starts)
        weights = np.array([_weights(order, count) for order in orders.tolist()])
        result = np.zeros_like(values)
        for lag in range(count):
            result[:, lag:] += values[:, : count - lag] @ weights[:, lag]
        return result * (self.starts ** orders[:, None])[:, :, None]

    def interpolate(self, values: Floats, times: Floats) -> Floats:
        """A row for each of the positive `times`."""
        panel = np.maximum(np.searchsorted(self.starts, times, side="right") - 1, 0)
        result = np.empty((len(times), len(values)))
        for first in range(0, len(times), _CHUNK):
            rows = slice(first, first + _CHUNK)
            basis = _basis(times[rows] / self.starts[panel[rows]])
            result[rows] = np.einsum("ftn,tn->tf", values[:, panel[rows]], basis)
        return result


def _basis(points: Floats) -> Floats:
    """The Lagrange polynomials of the nodes, along a new last axis."""
    return np.asarray(legvander(2 * (points - 1) / (RATIO - 1) - 1, NODES - 1) @ _TO_LEGENDRE)


@lru_cache(maxsize=32)
def _weights(order: float, count: int) -> Floats:
    """[lag, source node, target node], for a target panel that starts at 1."""
    weights = np.empty((count, NODES, NODES))
    # Within the panel the kernel is singular: Gauss–Jacobi is exact.
    x, w = roots_jacobi(NODES, order - 1, 0)
    half = (_POINTS - 1) / 2
    weights[0] = np.einsum("t,q,tqs->st", half**order, w, _basis(1 + half[:, None] * (x + 1)))
    # On the panel before it is nearly so: integrate over the logarithm of the distance.
    x, w = leggauss(48)
    near, far = np.log(_POINTS - 1)[:, None], np.log(_POINTS - 1 / RATIO)[:, None]
    distance = np.exp(near + (far - near) * (x + 1) / 2)
    rule = (far - near) / 2 * w * distance**order
    weights[1] = np.einsum("tq,tqs->st", rule, _basis(RATIO * (_POINTS[:, None] - distance)))
    scale = RATIO ** -np.arange(2.0, count)[:, None, None]
    weights[2:] = scale * (RATIO - 1) / 2 * _W[:, None] * (_POINTS - scale * _POINTS[:, None]) ** (order - 1)
    return weights / math.gamma(order)
