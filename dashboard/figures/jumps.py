"""Jumps, drawn as jumps: the curve breaks, and a dotted line leads on from a hollow mark at the value before."""

from functools import lru_cache

import numpy as np

from dashboard.figures import base
from dashboard.figures.base import Trace
from solvers.arrays import Floats

_MOST = 40  # more of them would bury the curve under their marks
_VISIBLE = 1e-6  # of the curve's value; less is rounding

Jumps = list[tuple[int, int]]


def jumps_of(t: Floats) -> Jumps:
    """For each time that comes more than once, its first and its last place."""
    jumps: Jumps = []
    for place in (t[1:] == t[:-1]).nonzero()[0].tolist():
        first = jumps.pop()[0] if jumps and jumps[-1][1] == place else place
        jumps.append((first, place + 1))
    return jumps


def broken(t: Floats, rows: Floats, jumps: Jumps) -> tuple[Floats, Floats]:
    """With a gap at each jump."""
    if not 0 < len(jumps) <= _MOST:
        return t, rows
    repeats = np.ones(len(t), dtype=np.int64)
    for _, last in jumps:
        repeats[last] = 2
    t, rows = t.repeat(repeats), rows.repeat(repeats, axis=1)
    for added, (first, last) in enumerate(jumps):
        rows[:, first + added + 1 : last + added + 1] = np.nan
    return t, rows


def jump_marks(curve: Trace, t: Floats, values: Floats, jumps: Jumps) -> list[Trace]:
    """For a `curve` of the live run, which has these `values` before it is broken."""
    if not 0 < len(jumps) <= _MOST:
        return []
    every = [(t.item(first), values.item(first), values.item(last)) for first, last in jumps]
    moves = [(time, before, after) for time, before, after in every if abs(after - before) > _VISIBLE * abs(before)]
    line, mark = _styles(curve["uid"].removeprefix("live-"), curve["line"]["color"], curve["legendgroup"])
    heights = [height for _, before, after in moves for height in (before, after, None)]
    return [
        line | {"x": [time for time, _, _ in moves for _ in range(3)], "y": heights},
        mark | {"x": [time for time, _, _ in moves], "y": heights[::3]},
    ]


@lru_cache(maxsize=256)
def _styles(uid: str, colour: str, group: str) -> tuple[Trace, Trace]:
    hover = "%{y:.5~g} before the jump at t = %{x:.4~g}<extra></extra>"
    return (
        base.line(f"jump{uid}", [], [], colour, 2, "2px,2px", legendgroup=group, hoverinfo="skip"),
        base.points(f"before{uid}", [], [], colour, "circle-open", 6, legendgroup=group, hovertemplate=hover),
    )
