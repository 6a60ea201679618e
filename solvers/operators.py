"""What follows from an operator's integral equation for a linear mode: its coefficients, region and kernel.

With time in units of τ, an eigenvalue λ acts as μ = bλ/(1 − aλ) does in a Caputo system of order κ.
"""

import cmath
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from models.operators import Operator
from solvers.arrays import Booleans, Complexes, Floats

_TALBOT_NODES = 24


def coefficient_arrays(operator: Operator, orders: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """a, b and κ, each in the shape of `orders`."""
    distinct, place = np.unique(orders, return_inverse=True)
    table = np.array([operator.coefficients(order) for order in distinct.tolist()]).reshape(-1, 3)
    instant, gradual, order = table.T[:, place.reshape(np.shape(orders))]
    return instant, gradual, order


def acting_rates(operator: Operator, alpha: float, eigenvalues: ArrayLike) -> Complexes:
    """μ for each λ."""
    eigenvalues = np.asarray(eigenvalues, dtype=complex)
    instant, gradual, _ = operator.coefficients(alpha)
    return np.asarray(gradual * eigenvalues / (1 - instant * eigenvalues))


def critical_order(operator: Operator, eigenvalues: Iterable[complex]) -> float:
    """The order below which all of these are stable, other than as an artefact. Above 1 if every order is."""
    return min((_critical_order(operator, value) for value in eigenvalues if value), default=2.0)


def _critical_order(operator: Operator, value: complex) -> float:
    classical = abs(cmath.phase(value)) * 2 / math.pi
    if operator.is_caputo or classical >= 1:
        return classical
    if is_real(np.array(value)):
        return 0.0
    # As α rises, a falls and κ does not, so the unstable region only grows.
    low, high = 0.0, 1.0
    for _ in range(44):
        middle = (low + high) / 2
        instant, _, order = operator.coefficients(middle)
        low, high = (middle, high) if abs(cmath.phase(1 / value - instant)) > order * math.pi / 2 else (low, middle)
    return low


def is_real(eigenvalues: Complexes) -> Booleans:
    """Rounding can split a double real eigenvalue into a pair, by the root of the machine's precision."""
    return np.asarray(np.abs(eigenvalues.imag) <= 1e-7 * np.abs(eigenvalues))


def unstable_edge(operator: Operator, alpha: float, sizes: Floats) -> Floats:
    """The angle up to which an eigenvalue of each size is unstable; 0 from the size 1/a on."""
    instant, _, order = operator.coefficients(alpha)
    widest = order * math.pi / 2
    # The sine rule, in the triangle of 0, a and 1/λ.
    return np.asarray(widest - np.arcsin(np.minimum(instant * sizes, 1) * math.sin(widest)))


def kernel_weights(operator: Operator, alpha: float, lags: Floats) -> Floats:
    """K in D^α y(t) = ∫ K(t − s)·y'(s) ds: a power, a Mittag-Leffler function or an exponential.

    Its Laplace transform is 1/(s·(a + b·s^−κ)), which is inverted on Talbot's contour.
    """
    if alpha == 1:
        return np.zeros(len(lags))
    instant, gradual, order = operator.coefficients(alpha)
    angles = (np.arange(_TALBOT_NODES) + 0.5) * math.pi / _TALBOT_NODES
    cotangents = 1 / np.tan(angles)
    reach = 0.4 * _TALBOT_NODES / lags[:, None]
    s = reach * angles * (cotangents + 1j)
    slopes = reach * (1 + 1j * (angles * (1 + cotangents**2) - cotangents))
    terms = np.exp(s * lags[:, None]) * slopes / (s * (instant + gradual * s**-order))
    return np.maximum(terms.real.mean(axis=1), 0)
