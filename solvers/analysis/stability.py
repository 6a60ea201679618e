"""Whether equilibria are stable: Matignon's sector for one order, the argument principle for unequal ones."""

from dataclasses import dataclass

import numpy as np

from solvers.analysis.disease_free import DiseaseFree, conservation_laws
from solvers.analysis.winding import ON_THE_AXIS, count_zeros
from solvers.arrays import Booleans, Complexes, Floats, Integers

VERDICTS = ("stable", "marginal", "unstable", "unknown")
STABLE, MARGINAL, UNSTABLE, UNKNOWN = range(4)

_ZERO = 1e-13  # an eigenvalue this much smaller than the Jacobian is rounding
_EDGE = 1e-9


@dataclass(frozen=True)
class Stability:
    """A row for each equilibrium."""

    eigenvalues: Complexes  # NaN in place of a conserved total's zero
    critical_alpha: Floats
    verdicts: Integers
    singular: Booleans  # a zero eigenvalue that no conserved total explains


def stability_at(base: DiseaseFree, rows: Integers, states: Floats, orders: Floats, tau: float) -> Stability:
    """Each state belongs to the given row of `base`, and has its own row of `orders`."""
    structure = base.structure
    jacobians = structure.jacobian(structure.inputs(states, base.parameters[rows]))
    return judge(jacobians, orders, tau, conservation_laws(structure, states, base.conserved[rows]))


def judge(jacobians: Floats, orders: Floats, tau: float, laws: Integers) -> Stability:
    size = orders.shape[1]
    known = np.asarray(np.isfinite(jacobians).all(axis=(1, 2)))
    jacobians = np.where(known[:, None, None], jacobians, 0)
    factors = tau ** (1 - orders)
    unequal = (orders != orders[:, :1]).any(axis=1)
    scaled = factors[:, :, None] * jacobians
    eigenvalues = np.linalg.eigvals(scaled).astype(complex)
    sizes = np.abs(eigenvalues)
    kept = sizes.argsort(axis=1).argsort(axis=1) >= (laws == np.arange(size)).sum(axis=1, keepdims=True)
    norms = np.abs(scaled).sum(axis=2).max(axis=1, initial=0)
    zero = kept & (sizes <= _ZERO * norms[:, None])
    singular = zero.any(axis=1)
    critical = np.where(kept & ~zero, np.abs(np.angle(eigenvalues)), np.pi).min(axis=1) * (2 / np.pi)
    margin = critical - orders[:, 0]
    verdicts = np.where(margin < -_EDGE, UNSTABLE, np.where((margin <= _EDGE) | singular, MARGINAL, STABLE))
    if unequal.any():
        smallest = np.where(kept & ~zero, sizes, np.inf).min(axis=1)
        limits = _contour_limits(np.minimum(smallest, norms) + 1e-100, norms + 1e-100, orders, laws)[unequal]
        counts = np.empty(unequal.sum(), dtype=np.int64)
        count_zeros(jacobians[unequal], orders[unequal], 1 / factors[unequal], laws[unequal], limits, counts)
        on_edge = (counts == ON_THE_AXIS) | singular[unequal]
        verdicts[unequal] = np.where(counts > 0, UNSTABLE, np.where(on_edge, MARGINAL, STABLE))
    eigenvalues = np.where(kept & known[:, None], np.where(zero, 0, eigenvalues), np.nan)
    return Stability(
        eigenvalues, np.where(known, critical, np.nan), np.where(known, verdicts, UNKNOWN), singular & known
    )


def _contour_limits(smallest: Floats, largest: Floats, orders: Floats, laws: Integers) -> Floats:
    crowded = (np.log(1e-3 * smallest)[:, None] / orders).min(axis=1)
    end = (np.log(4 * orders.shape[1] * largest)[:, None] / orders).max(axis=1)
    # Under a conserved total two powers of s compete near 0, and the nearer the orders the later one wins.
    gaps = np.diff(np.sort(orders, axis=1), axis=1)
    nearest = np.where(gaps > 0, np.maximum(gaps, 1e-4), 1).min(axis=1, initial=1)
    start = np.where((laws >= 0).any(axis=1), np.minimum(crowded, -20 / nearest), crowded)
    return np.column_stack([start, crowded, end])
