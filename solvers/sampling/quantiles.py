"""Quantiles over the runs that have a value."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats

BAND = (0.025, 0.25, 0.5, 0.75, 0.975)


def quantiles(values: Floats, levels: ArrayLike) -> Floats:
    """Over the first axis, as `np.nanquantile` gives them; but quickly, without warnings, and right beside ∞."""
    shares = np.asarray(levels, dtype=float)
    ordered = np.sort(values, axis=0)  # NaN comes last
    last = np.maximum((~np.isnan(ordered)).sum(axis=0) - 1, 0)
    places = shares.reshape(-1, *[1] * (values.ndim - 1)) * last
    below, above = (np.take_along_axis(ordered, end(places).astype(np.int64), axis=0) for end in (np.floor, np.ceil))
    with np.errstate(invalid="ignore"):
        between = np.where(np.isinf(below) | (below == above), below, below + places % 1 * (above - below))
    return between.reshape(shares.shape + values.shape[1:])
