"""How far a y axis must reach to hold its curves."""

import math
from collections.abc import Sequence

import numpy as np

from dashboard.figures import base
from dashboard.figures.quantities import Ends
from solvers.arrays import Floats
from solvers.integrate.run import Run

LOG_DEPTH = 1e-14  # how far below the top a logarithmic axis may reach


def rows_of(run: Run, names: tuple[str, ...]) -> Floats:
    return run.y if names == run.names else run.y[[run.names.index(name) for name in names]]


def extremes(t: Floats, rows: Floats, log: bool) -> tuple[list[float], list[float]]:
    """The lowest and the highest value of each row. A value that is not finite counts as 0."""
    lows, highs = np.minimum.reduce(rows, 1).tolist(), np.maximum.reduce(rows, 1).tolist()
    if not math.isfinite(sum(lows) + sum(highs)):
        rows = np.where(np.isfinite(rows), rows, 0)
        lows, highs = rows.min(axis=1).tolist(), rows.max(axis=1).tolist()
    if log:  # a compartment that starts empty rises from −∞; that first instant should not set the axis
        lows = rows.min(axis=1, where=((t > t[-1] / 200) | (t == 0)) & (rows > 0), initial=math.inf).tolist()
    return lows, highs


def axis_ends(lows: Sequence[float], highs: Sequence[float], log: bool, least_top: float = 0) -> Ends:
    top = max([*highs, least_top] if least_top or not highs else highs) or 1.0
    if not log:
        bottom = min([0.0, *lows])
        top = base.rounded_up(max(abs(top), 1e-300))
        return bottom - 0.02 * (top - bottom), 1.04 * top
    bottom = min([abs(top) / 10, *lows])
    lowest = math.floor(math.log10(max(bottom, abs(top) * LOG_DEPTH, 1e-290)))
    return lowest, max(math.ceil(2 * math.log10(abs(top))) / 2 + 0.1, lowest + 1)


def span_of(drawn: list[tuple[Run, list[str]]], log: bool) -> Ends:
    found = [extremes(run.t, rows_of(run, tuple(names)), log) for run, names in drawn if names and len(run.t)]
    return axis_ends([low for lows, _ in found for low in lows], [high for _, highs in found for high in highs], log)
