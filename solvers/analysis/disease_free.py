"""The disease-free state and R₀, for many rows of parameters at once."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.analysis.conservation import conservation_laws, find_conserved
from solvers.analysis.settling import settle
from solvers.analysis.structure import Structure
from solvers.arrays import Booleans, Floats, Integers


@dataclass(frozen=True)
class DiseaseFree:
    """A row for each row of `parameters`. R₀ is NaN where there is no disease-free state."""

    structure: Structure
    parameters: Floats
    initial: Floats
    totals: Floats  # for each compartment, the start's total of its group
    conserved: Booleans  # whether that total stays the same
    states: Floats
    exists: Booleans
    new_infections: Floats  # F
    transitions: Floats  # V
    r0: Floats
    direction: Floats  # how a small endemic state spreads over the infected compartments


def find_disease_free(structure: Structure, parameters: Floats, initial: Floats) -> DiseaseFree:
    start, totals, laws = _opening(structure, tuple(initial.tolist()))
    inputs, totals = structure.inputs(start, parameters), totals.repeat(len(parameters), axis=0)
    conserved = find_conserved(structure, inputs, sum(initial.tolist()))
    exists = _settle_inputs(structure, inputs, structure.infected, np.where(conserved, laws, -1), totals)
    # Imported cases, for example, leave no state without infection.
    exists &= ~structure.infected_rates(inputs).any(axis=1)
    new, transitions = structure.next_generation(inputs).swapaxes(0, 1)
    r0, direction = _spectral_radius(new, transitions, exists)
    if not any(flow.infection for flow in structure.model.flows):
        r0[:] = np.nan
    states = inputs[:, : len(initial)]
    return DiseaseFree(
        structure, parameters, initial, totals, conserved, states, exists, new, transitions, r0, direction
    )


def settle_states(
    structure: Structure, parameters: Floats, starts: Floats, frozen: Booleans, conserved: Booleans, totals: Floats
) -> tuple[Floats, Booleans]:
    """The root that each start leads to, and whether there is one."""
    inputs = structure.inputs(starts, parameters)
    laws = conservation_laws(structure, np.where(frozen, -1, starts), conserved)
    return inputs[:, : starts.shape[1]], _settle_inputs(structure, inputs, frozen, laws, totals)


def _settle_inputs(structure: Structure, inputs: Floats, frozen: Booleans, laws: Integers, totals: Floats) -> Booleans:
    """Moves the states in place."""
    setup, code, registers, rate_at = structure.code
    settled = np.empty(len(inputs), dtype=bool)
    slope_at = structure.slope_at[structure.gain]
    settle(setup, code, registers.copy(), rate_at, slope_at, inputs, frozen, laws, totals, settled)
    return settled


@lru_cache(maxsize=64)
def _opening(structure: Structure, start: tuple[float, ...]) -> tuple[Floats, Floats, Integers]:
    """One row each: the state with everyone susceptible, the groups' totals, and the laws if those are conserved."""
    initial, together = np.array(start), structure.together
    totals = together @ initial
    weights = np.where(structure.susceptible, initial, 0.0)
    for fallback in (structure.susceptible, np.where(structure.infected, 0.0, initial), ~structure.infected):
        weights = np.where(together @ weights > 0, weights, fallback)
    state = (weights / np.maximum(together @ weights, 1e-300) * totals)[None]
    laws = conservation_laws(structure, np.where(structure.infected, -1, state), np.ones(state.shape, dtype=bool))
    return state, totals[None], laws


def _spectral_radius(new: Floats, transitions: Floats, exists: Booleans) -> tuple[Floats, Floats]:
    rows, size = new.shape[:2]
    direction = np.ones((rows, size))
    if size == 1:
        with np.errstate(all="ignore"):
            ratio = np.where(new[:, 0, 0] == 0, 0, np.abs(new[:, 0, 0] / transitions[:, 0, 0]))
        return np.where(exists, ratio, np.nan), direction
    r0 = np.full(rows, np.nan)
    usable = exists & np.isfinite(new).all(axis=(1, 2)) & np.isfinite(transitions).all(axis=(1, 2))
    if not size or not usable.any():
        return r0, direction
    r0[usable] = np.where(new[usable].any(axis=(1, 2)), np.inf, 0)  # stays where nobody ever leaves infection
    with np.errstate(over="ignore"):
        usable[usable] = np.linalg.det(transitions[usable]) != 0
    generation = np.linalg.solve(transitions[usable], new[usable])
    finite = np.isfinite(generation).all(axis=(1, 2))
    usable[usable] = finite
    generation = generation[finite]
    if new.any(axis=(0, 2)).sum() == 1:  # all new infections enter one compartment, so the matrix has rank one
        r0[usable], leading = np.abs(generation.trace(axis1=1, axis2=2)), np.abs(generation).sum(axis=2)
    else:
        values, vectors = np.linalg.eig(generation)
        r0[usable] = np.abs(values).max(axis=1, initial=0)
        leading = np.abs(vectors[np.arange(len(values)), :, values.real.argmax(axis=1)])
    direction[usable] = np.where(r0[usable, None] > 0, leading, 1)
    return r0, direction / direction.sum(axis=1, keepdims=True)
