"""Jumps, drawn as jumps: the curve breaks, and a dotted line leads on from a hollow mark at the value before."""

import numpy as np

from dashboard.figures import base
from dashboard.figures.base import Trace, packed
from solvers.arrays import Floats, Integers

_MOST = 40  # more of them would bury the curve under their marks
_VISIBLE = 1e-6  # of the curve's value; less is rounding


def jump_rows(t: Floats) -> Integers:
    """For each time that comes more than once, its first and its last place."""
    repeats = np.flatnonzero(t[1:] == t[:-1])
    if not len(repeats):
        return np.zeros((0, 2), dtype=np.int64)
    times = np.unique(t[repeats])
    return np.column_stack([t.searchsorted(times), t.searchsorted(times, "right") - 1])


def broken(t: Floats, rows: Floats, jumps: Integers) -> tuple[Floats, Floats]:
    """With a gap at each jump."""
    if not 0 < len(jumps) <= _MOST:
        return t, rows
    inner = np.concatenate([np.arange(first + 1, last) for first, last in jumps])
    rows = rows.copy()
    rows[:, inner] = np.nan
    return np.insert(t, jumps[:, 1], t[jumps[:, 1]]), np.insert(rows, jumps[:, 1], np.nan, axis=1)


def jump_marks(uid: str, t: Floats, values: Floats, jumps: Integers, colour: str, group: str, log: bool) -> list[Trace]:
    if not 0 < len(jumps) <= _MOST:
        return []
    before, after = values[jumps.T]
    moves = np.abs(after - before) > _VISIBLE * np.abs(before)
    times, before, after = t[jumps[moves, 0]], before[moves], after[moves]
    heights = np.column_stack([before, after, np.full(len(times), np.nan)]).ravel()
    style: Trace = {"legendgroup": group, "hoverinfo": "skip"}
    hover: Trace = {"legendgroup": group, "hovertemplate": "%{y:.5~g} before the jump at t = %{x:.4~g}<extra></extra>"}
    return [
        base.line(f"jump{uid}", packed(times.repeat(3)), packed(heights, log), colour, 2, "2px,2px", **style),
        base.points(f"before{uid}", packed(times), packed(before, log), colour, "circle-open", 6, **hover),
    ]
