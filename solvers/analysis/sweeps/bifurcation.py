"""Bifurcation diagrams: the equilibria along one parameter, with their fold, transcritical and Hopf bifurcations.

All equilibria are found afresh at each value of a grid, so no branch is lost at a fold or for being detached. Wherever
their number, their stability or the regime changes between two values, the change is bracketed by repeated subdivision.
Two changes that undo each other between two values of the grid are missed.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.scenario import Scenario
from solvers.analysis.regimes import ENDEMIC, UNDECIDED
from solvers.analysis.stability import ARTEFACT, MARGINAL, STABLE, UNSTABLE, VERDICTS
from solvers.analysis.sweeps.parameter_sweep import ABSENT, Sweep, axis_values, concatenate_sweeps, sweep_equilibria
from solvers.arrays import Floats, Integers

POINTS = 80  # in the default grid
MAX_EVENTS = 12  # changes that are bracketed

_SECTIONS, _ROUNDS = 8, 8  # 80 · 8⁸ parts, so an event is placed to 10⁻⁹ of the range
_MERGE_WIDTHS = 300  # brackets that are fewer of their own widths apart are one change, blurred by rounding
# Beside a fold the branch is a square root, so points are added at these distances from each event, in grid steps.
_CROWDING = np.array([0.003, 0.02, 0.07, 0.18, 0.35, 0.6, 1.3])
_AT_THRESHOLD = 1e-3  # an event with R₀ this close to 1 is the transcritical bifurcation
_HASH_MODULUS = 1_000_003
_DISEASE_FREE_FACE = -1  # in place of the face of slot 0, so that it is told apart from other disease-free states


@dataclass(frozen=True)
class Event:
    """A bifurcation in a diagram.

    Attributes
    ----------
    kind : {"fold", "invasion", "stability"}
        At a "fold", two equilibria meet and vanish. "invasion" is the transcritical bifurcation of the disease-free
        state, where R₀ = 1. "stability" is any other change in an equilibrium's stability at the scenario's orders,
        such as a Hopf bifurcation.
    value : float
        The parameter's value there.
    r0 : float
        R₀ there, or NaN if there is none.
    state : Floats
        (n_compartments,). The equilibrium that bifurcates, with NaN for a counter.
    level : float
        Its infected total.

    Examples
    --------
    >>> from models.registry import default_model_id
    >>> from fracepi import Scenario, bifurcation
    >>> events = bifurcation(Scenario.from_dict({"model": default_model_id()}), "beta").events
    >>> [(event.kind, round(event.value, 3), round(event.r0, 3)) for event in events]
    [('fold', 0.371, 0.856), ('invasion', 0.434, 1.0)]
    """

    kind: Literal["fold", "invasion", "stability"]
    value: float
    r0: float
    state: Floats
    level: float


@dataclass(frozen=True)
class Branch:
    """A stretch of one equilibrium along the parameter, over which its stability stays the same.

    Attributes
    ----------
    endemic : bool
        Whether the equilibrium has any infected.
    verdict : str
        Its stability, as in `Equilibrium.verdict`.
    values : Floats
        (n_points,). The parameter's values, in rising order.
    r0 : Floats
        (n_points,). R₀ at each value, or NaN.
    states : Floats
        (n_points, n_compartments), with NaN for a counter.
    levels : Floats
        (n_points,). The infected total.

    Examples
    --------
    >>> from models.registry import default_model_id
    >>> from fracepi import Scenario, bifurcation
    >>> branches = bifurcation(Scenario.from_dict({"model": default_model_id()}), "beta").branches
    >>> sorted({branch.verdict for branch in branches if branch.endemic})
    ['stable', 'unstable']
    """

    endemic: bool
    verdict: str
    values: Floats
    r0: Floats
    states: Floats
    levels: Floats


@dataclass(frozen=True)
class Diagram:
    """A bifurcation diagram.

    Attributes
    ----------
    values : Floats
        The grid, and the values that were added around the events, in rising order.
    points : Sweep
        The equilibria at those values.
    branches : tuple of Branch
        The same equilibria, joined into curves.
    events : tuple of Event
    """

    values: Floats
    points: Sweep
    branches: tuple[Branch, ...]
    events: tuple[Event, ...]


def bifurcation_diagram(
    scenario: Scenario, name: str, values: Floats | None = None, seeds: Floats | None = None
) -> Diagram:
    """Compute the bifurcation diagram along one parameter.

    Parameters
    ----------
    scenario : Scenario
    name : str
        A parameter's name, or ORDER.
    values : Floats, optional
        The grid, in rising order. By default it covers the parameter's slider.
    seeds : Floats, optional
        (any number, n_compartments). Rough states from which to search a user's model.

    Returns
    -------
    Diagram
    """
    grid = axis_values(scenario, name, POINTS) if values is None else values
    on_grid = sweep_equilibria(scenario, {name: grid}, seeds=seeds)
    brackets = _bracket_changes(scenario, name, grid, on_grid)

    distances = np.interp(brackets[:, :1], grid[:-1], np.diff(grid)) * _CROWDING
    nearby = np.concatenate([brackets[:, :1] - distances, brackets[:, 1:] + distances], axis=None)
    added = np.unique(np.concatenate([brackets.ravel(), nearby[(nearby > grid[0]) & (nearby < grid[-1])]]))
    values, order = np.unique(np.concatenate([grid, added]), return_index=True)
    sweeps = [on_grid, _sweep_between(scenario, name, added, grid, on_grid)] if len(added) else [on_grid]
    points = concatenate_sweeps(sweeps).take(order)

    # A rate of 0 at the range's end makes another model, and the step from that is no bifurcation.
    events = [_classify_event(points, values, *np.searchsorted(values, ends)) for ends in brackets if ends.all()]
    return Diagram(values, points, _join_branches(points, values), tuple(event for event in events if event))


def _sweep_between(scenario: Scenario, name: str, values: Floats, grid: Floats, on_grid: Sweep) -> Sweep:
    """Sweep values within the grid, with the equilibria at the grid's points on both sides as the only guesses."""
    after = np.clip(np.searchsorted(grid, values), 1, len(grid) - 1)
    seeds = np.concatenate([on_grid.states[after - 1], on_grid.states[after]], axis=1)
    return sweep_equilibria(scenario, {name: values}, seeds=seeds, random_points=0)


def _faces(points: Sweep) -> Integers:
    """Give each equilibrium a bit mask of the compartments that are not empty."""
    faces = (np.abs(points.states) > 0) @ 2 ** np.arange(points.states.shape[2])
    faces[:, 0] = _DISEASE_FREE_FACE
    return np.asarray(faces)


def _signatures(points: Sweep) -> Integers:
    """Give each point a hash of whether the disease invades, and of the faces and verdicts of its equilibria."""
    # A marginal state counts with the unstable side, so that a crossing is one event and not two.
    verdicts = np.where(points.verdicts == MARGINAL, UNSTABLE, points.verdicts)
    codes = (len(VERDICTS) * (_faces(points) + 1) + verdicts + 1) ** 2 % _HASH_MODULUS
    return np.asarray(2 * np.where(verdicts == ABSENT, 0, codes).sum(axis=1) + (points.regimes == ENDEMIC))


def _bracket_changes(scenario: Scenario, name: str, grid: Floats, on_grid: Sweep) -> Floats:
    """Return a narrow interval around each change of signature, as rows (low, high)."""
    cuts, signatures = grid[None], _signatures(on_grid)[None]  # a row for each interval that is being subdivided
    for rounds_left in range(_ROUNDS, -1, -1):
        row, cut = (indices[:MAX_EVENTS, None] for indices in np.nonzero(np.diff(signatures)))
        brackets, at_ends = cuts[row, cut + np.arange(2)], signatures[row, cut + np.arange(2)]
        if not rounds_left or not len(brackets):
            break
        cuts = np.linspace(brackets[:, 0], brackets[:, 1], _SECTIONS + 1, axis=1)
        inner = _signatures(_sweep_between(scenario, name, cuts[:, 1:-1].ravel(), grid, on_grid))
        signatures = np.concatenate([at_ends[:, :1], inner.reshape(len(cuts), -1), at_ends[:, 1:]], axis=1)
    merged: list[list[float]] = []
    for low, high in brackets.tolist():
        if merged and low - merged[-1][1] <= _MERGE_WIDTHS * (high - low):
            merged[-1][1] = high
        else:
            merged.append([low, high])
    return np.array(merged).reshape(-1, 2)


def _slots_by_face(points: Sweep) -> list[dict[int, list[int]]]:
    """Group each point's equilibria by face. Within a face they keep their order for as long as their number stays."""
    grouped: list[dict[int, list[int]]] = [{} for _ in points.r0]
    indices, slots = np.nonzero(points.verdicts != ABSENT)
    for index, slot, face in zip(
        indices.tolist(), slots.tolist(), _faces(points)[indices, slots].tolist(), strict=True
    ):
        grouped[index].setdefault(face, []).append(slot)
    return grouped


def _classify_event(points: Sweep, values: Floats, before: int, after: int) -> Event | None:
    """Name the bifurcation between two points that are very close, if their difference is one."""
    pair = points.take(np.array([before, after]))
    value, r0 = float(values[before] + values[after]) / 2, float(pair.r0[0] + pair.r0[1]) / 2
    at_threshold = abs(r0 - 1) < _AT_THRESHOLD

    # A transcritical bifurcation: the disease begins to invade.
    if (pair.regimes[0] == ENDEMIC) != (pair.regimes[1] == ENDEMIC):
        by_eigenvalues = np.isnan(pair.r0).all() and (pair.regimes != UNDECIDED).all()
        return Event("invasion", value, r0, pair.states[0, 0], 0.0) if at_threshold or by_eigenvalues else None
    if not np.array_equal(*np.isnan(pair.states[:, 0])):  # the disease-free state or a counter comes or goes
        return None

    # A fold: a face has two more equilibria on one side. They are the two that lie closest together.
    slots = _slots_by_face(pair)
    for face in sorted(slots[0].keys() | slots[1].keys()):
        counts = [len(side.get(face, ())) for side in slots]
        if abs(counts[0] - counts[1]) == 2:
            side = int(counts[1] > counts[0])
            states, levels = (column[side, slots[side][face]] for column in (pair.states, pair.levels))
            first = int(np.nansum(np.abs(np.diff(states, axis=0)), axis=1).argmin())
            meeting = slice(first, first + 2)
            return Event("fold", value, r0, states[meeting].mean(axis=0), float(levels[meeting].mean()))

    # An equilibrium that exists on both sides gains or loses its stability, as at a Hopf bifurcation.
    for face in sorted(slots[0].keys() & slots[1].keys()):
        if len(slots[0][face]) != len(slots[1][face]):
            continue
        for slot_before, slot_after in zip(slots[0][face], slots[1][face], strict=True):
            verdicts = pair.verdicts[0, slot_before], pair.verdicts[1, slot_after]
            if verdicts[0] != verdicts[1] and (STABLE in verdicts or ARTEFACT in verdicts):
                state, level = pair.states[0, slot_before], float(pair.levels[0, slot_before])
                is_transcritical = face == _DISEASE_FREE_FACE and at_threshold
                return Event("invasion" if is_transcritical else "stability", value, r0, state, level)
    return None


def _join_branches(points: Sweep, values: Floats) -> tuple[Branch, ...]:
    """Join the equilibria into branches, with the disease-free ones first. A single point makes no branch."""
    stretches_of: dict[tuple[int, int, int, int], list[list[tuple[int, int]]]] = {}  # each a list of (point, slot)
    verdicts = points.verdicts.tolist()
    for point, faces in enumerate(_slots_by_face(points)):
        for face, slots in faces.items():
            for rank, slot in enumerate(slots):
                # Equilibria at neighbouring values are on one branch if they agree in all of these.
                stretches = stretches_of.setdefault((face, rank, len(slots), verdicts[point][slot]), [])
                if not stretches or stretches[-1][-1][0] != point - 1:
                    stretches.append([])
                stretches[-1].append((point, slot))
    branches = []
    for key in sorted(stretches_of, key=lambda key: (key[0] != _DISEASE_FREE_FACE, key[1])):
        verdict = VERDICTS[key[-1]]
        for stretch in stretches_of[key]:
            if len(stretch) > 1:
                rows, slots = map(list, zip(*stretch, strict=True))
                levels, states = points.levels[rows, slots], points.states[rows, slots]
                branches.append(Branch(bool(levels.any()), verdict, values[rows], points.r0[rows], states, levels))
    return tuple(branches)
