"""The branch that leaves the disease-free state, and its fold, for many rows of parameters at once."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.analysis import branch
from solvers.analysis.conservation import replaced_equations
from solvers.analysis.disease_free import DiseaseFree, settle_inputs
from solvers.analysis.probing import input_rows
from solvers.arrays import Booleans, Floats, Integers

MAX_STATES = 6
_SEEDS = (1e-8, 1e-12)  # the infected share at which the branch is picked up


@dataclass(frozen=True)
class Endemic:
    states: Floats  # rows × MAX_STATES × compartments, by infected total; NaN past each row's count
    counts: Integers
    fold: Floats  # the free input's value at the fold of a backward branch, or NaN
    followed: Booleans  # whether the branch was followed to its end, or there is none


def follow_branch(base: DiseaseFree, free: int | None = None, want_fold: bool = True) -> Endemic:
    """Follow each row's branch along the gain on new infections, or, for its fold alone, along the input `free`."""
    structure = base.structure
    rows, size = base.states.shape
    states = np.full((rows, MAX_STATES, size), np.nan)
    summary = np.zeros((rows, 4 + size))
    summary[:, 0] = branch.NO_START
    waiting = np.isfinite(base.r0) & base.at_rest
    followed = np.zeros(rows, dtype=bool)
    for seed in _SEEDS:
        chosen = np.flatnonzero(waiting)
        if not len(chosen):
            break
        inputs, spreads = _first_guess(base, chosen, seed, free)
        followed[chosen[~spreads]] = True
        chosen, inputs = chosen[spreads], inputs[spreads]
        goal = branch.FOLD if free is not None else branch.STATES_AND_FOLD if want_fold else branch.STATES
        found, outcome = walk(base, chosen, inputs, structure.gain if free is None else free, goal)
        states[chosen], summary[chosen] = found, outcome
        followed[chosen] = outcome[:, 0] == branch.COMPLETE
        waiting[:] = False
        waiting[chosen] = outcome[:, 0] == branch.NO_START
        if free is None:  # a seed that is not small for this model starts far along the branch
            drift = np.abs(outcome[:, 2] - np.log(inputs[:, structure.gain]))
            waiting[chosen] |= (drift > 0.01) & (base.r0[chosen] > 0)
    started = summary[:, 0] != branch.NO_START
    counts = np.where(started, summary[:, 1], 0).astype(np.int64)
    if free is None:
        _add_faint_states(base, summary, started, states, counts)
    several = np.flatnonzero(counts > 1)[:, None]
    if len(several):
        states[several[:, 0]] = states[several, (states[several[:, 0]] @ structure.infected).argsort(axis=1)]
    backward = started & (summary[:, 3] < summary[:, 2] - 1e-12)
    return Endemic(states, counts, np.exp(np.where(backward, summary[:, 3], np.nan)), followed)


def walk(base: DiseaseFree, rows: Integers, inputs: Floats, free: int, goal: int) -> tuple[Floats, Floats]:
    """`branch.follow` from each of `inputs`, which belong to these `rows`: the states found, and the summaries."""
    structure, size = base.structure, base.states.shape[1]
    found, summary = np.full((len(rows), MAX_STATES, size), np.nan), np.zeros((len(rows), 4 + size))
    setup, code, registers, rate_at = structure.program
    laws = base.laws[rows]
    replaced = replaced_equations(laws, np.abs(inputs[:, :size]))
    branch.follow(
        *(setup, code, registers.copy(), rate_at, structure.slope_at[free], free, goal, structure.infected),
        *(structure.may_be_negative, inputs, laws, replaced, base.totals[rows], found, summary),
    )
    return found, summary


def _first_guess(base: DiseaseFree, chosen: Integers, seed: float, free: int | None) -> tuple[Floats, Booleans]:
    """Inputs near each branch's start, and whether the disease can spread at all."""
    structure = base.structure
    parameters, states, r0 = base.parameters[chosen], base.states[chosen], base.r0[chosen]
    population = np.abs(states).sum(axis=1, keepdims=True)
    states[:, structure.infected] = seed * np.where(population > 0, population, 1) * base.direction[chosen]
    gain = 1 / np.where(r0 > 1e-200, r0, np.nan)
    hidden = np.flatnonzero(r0 == 0)
    if len(hidden):
        # With R₀ = 0 a branch can still come from infinity, as with incidence βSI².
        seeded, rows = input_rows(states[hidden], parameters[hidden]), chosen[hidden]
        settle_inputs(structure, seeded, structure.infected, base.laws[rows], base.totals[rows])
        states[hidden] = seeded[:, : states.shape[1]]
        with np.errstate(all="ignore"):
            net, _, new = structure.rates(seeded)[:, :, structure.infected].sum(axis=2).T
            gain[hidden] = (new - net) / np.where(new > 0, new, np.nan)
    inputs = input_rows(states, parameters)
    inputs[:, structure.gain if free is None else free] *= gain
    return inputs, (gain > 0) & (gain < 1e200)


def _add_faint_states(base: DiseaseFree, summary: Floats, started: Booleans, states: Floats, counts: Integers) -> None:
    """With R₀ very near 1 a state lies before the branch's first point, where the branch is straight."""
    for row in np.flatnonzero(started & ((base.r0 < 1) != (summary[:, 2] > 0))):
        origin = -math.log(base.r0[row]) if base.r0[row] > 0 else 0
        if abs(origin) < 1e-14 or counts[row] == MAX_STATES:
            continue
        share = origin / (origin - summary[row, 2])
        states[row, counts[row]] = base.structure.allowed(
            base.states[row] + share * (summary[row, 4:] - base.states[row])
        )
        counts[row] += 1
