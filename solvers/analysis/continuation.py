"""Equilibria along any parameter, with the points where something changes."""

from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from models.scenario import Scenario
from solvers.analysis.stability import MARGINAL, UNSTABLE, VERDICTS
from solvers.analysis.sweeps import ABSENT, Survey, axis_values, survey
from solvers.arrays import Booleans, Floats, Integers

POINTS = 80
MAX_EVENTS = 12
_SECTIONS = 8
_ROUNDS = 8  # 8⁸ · 80 parts: an event is placed to 1e-9 of the range


@dataclass(frozen=True)
class Event:
    """A fold, R₀ = 1 ("invasion"), or a change of an equilibrium's verdict at the present orders ("stability")."""

    kind: Literal["fold", "invasion", "stability"]
    value: float
    r0: float
    state: Floats


@dataclass(frozen=True)
class Branch:
    """A stretch of one equilibrium over which its verdict stays the same."""

    endemic: bool
    verdict: str
    values: Floats
    r0: Floats
    states: Floats


@dataclass(frozen=True)
class Diagram:
    values: Floats
    points: Survey
    branches: tuple[Branch, ...]
    events: tuple[Event, ...]


def continuation(scenario: Scenario, name: str, values: Floats | None = None) -> Diagram:
    """All equilibria are found afresh at each value, so no branch is lost at a fold; changes are then bracketed."""
    grid = axis_values(scenario, name, POINTS) if values is None else values
    on_grid = survey(scenario, {name: grid})
    brackets = _narrow(scenario, name, grid, _signatures(on_grid))
    # Beside a fold the branch is a square root, which needs points that crowd towards it.
    offsets = np.array([0.003, 0.02, 0.07, 0.18, 0.35, 0.6, 1.3])
    spacing = np.interp(brackets[:, :1], grid[:-1], np.diff(grid))
    nearby = np.concatenate([brackets[:, :1] - spacing * offsets, brackets[:, 1:] + spacing * offsets], axis=None)
    added = np.concatenate([brackets.ravel(), nearby[(nearby > grid[0]) & (nearby < grid[-1])]])
    values, order = np.unique(np.concatenate([grid, added]), return_index=True)
    parts = [on_grid, survey(scenario, {name: added})] if len(added) else [on_grid]
    points = Survey(*(np.concatenate(columns)[order] for columns in zip(*parts, strict=True)))
    events = [_event(points, values, *np.searchsorted(values, bracket)) for bracket in brackets]
    return Diagram(values, points, _branches(points, values), tuple(event for event in events if event))


def _signatures(points: Survey) -> Integers:
    # An edge counts with the unstable side, so that it is one event and not two.
    return np.column_stack([points.r0 > 1, np.where(points.verdicts == MARGINAL, UNSTABLE, points.verdicts)])


def _differ(signatures: Integers) -> Booleans:
    return np.asarray((signatures[..., 1:, :] != signatures[..., :-1, :]).any(axis=-1))


def _narrow(scenario: Scenario, name: str, grid: Floats, on_grid: Integers) -> Floats:
    """Rows (low, high), each a hair's breadth around one change of signature."""
    cuts, signatures = grid[None], on_grid[None]
    for rounds_left in range(_ROUNDS, -1, -1):
        row, cut = (indices[:MAX_EVENTS, None] for indices in np.nonzero(_differ(signatures)))
        brackets, ends = cuts[row, cut + np.arange(2)], signatures[row, cut + np.arange(2)]
        if not rounds_left or not len(brackets):
            break
        cuts = np.linspace(brackets[:, 0], brackets[:, 1], _SECTIONS + 1, axis=1)
        inner = _signatures(survey(scenario, {name: cuts[:, 1:-1].ravel()})).reshape(len(cuts), _SECTIONS - 1, -1)
        signatures = np.concatenate([ends[:, :1], inner, ends[:, 1:]], axis=1)
    # Rounding can make one change look like several that touch.
    merged: list[list[float]] = []
    for low, high in brackets.tolist():
        if merged and low - merged[-1][1] <= 300 * (high - low):
            merged[-1][1] = high
        else:
            merged.append([low, high])
    return np.array(merged).reshape(-1, 2)


def _event(points: Survey, values: Floats, before: int, after: int) -> Event | None:
    value, r0 = float(values[before] + values[after]) / 2, float(points.r0[before] + points.r0[after]) / 2
    counts = (points.verdicts[[before, after], 1:] != ABSENT).sum(axis=1)
    if not np.isfinite(r0):
        return None
    if (points.r0[before] > 1) != (points.r0[after] > 1):
        return Event("invasion", value, r0, points.states[before, 0]) if abs(r0 - 1) < 1e-3 else None
    if abs(counts[0] - counts[1]) == 2:
        states = points.states[before if counts[0] > counts[1] else after, 1 : 1 + counts.max()]
        pair = np.abs(np.diff(states, axis=0)).sum(axis=1).argmin()
        return Event("fold", value, r0, states[pair : pair + 2].mean(axis=0))
    flipped = np.flatnonzero(_signatures(points)[before, 1:] != _signatures(points)[after, 1:])
    if counts[0] == counts[1] and len(flipped):
        return Event("stability", value, r0, points.states[before, flipped[0]])
    return None


def _branches(points: Survey, values: Floats) -> tuple[Branch, ...]:
    branches = []
    counts = (points.verdicts != ABSENT).sum(axis=1)
    for which in range(counts.max(initial=0)):
        # Ranks keep their meaning only while the number of endemic states stays the same.
        labels = list(zip(points.verdicts[:, which].tolist(), (counts * (which > 0)).tolist(), strict=True))
        for (verdict, _), members in groupby(range(len(values)), key=labels.__getitem__):
            rows = list(members)
            if verdict != ABSENT and len(rows) > 1:
                states = points.states[rows, which]
                branches.append(Branch(which > 0, VERDICTS[verdict], values[rows], points.r0[rows], states))
    return tuple(branches)
