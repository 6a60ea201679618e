"""Conserved totals, the disease-free state and R₀, for many rows of parameters at once."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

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
    rows, infected = len(parameters), structure.infected
    totals = (structure.together @ initial)[None].repeat(rows, axis=0)
    conserved = _conserved(structure, parameters, initial)
    start = _everyone_susceptible(structure, tuple(initial.tolist()))[None].repeat(rows, axis=0)
    states, exists = settle_states(structure, parameters, start, infected, conserved, totals)
    inputs = structure.inputs(states, parameters)
    # Imported cases, for example, leave no state without infection.
    exists &= ~structure.rates(inputs)[:, 0, infected].any(axis=1)
    matrices = structure.next_generation(inputs)
    r0, direction = _spectral_radius(matrices[:, 0], matrices[:, 1], exists)
    if not any(flow.infection for flow in structure.model.flows):
        r0[:] = np.nan
    return DiseaseFree(
        structure, parameters, initial, totals, conserved, states, exists, matrices[:, 0], matrices[:, 1], r0, direction
    )


def settle_states(
    structure: Structure, parameters: Floats, starts: Floats, frozen: Booleans, conserved: Booleans, totals: Floats
) -> tuple[Floats, Booleans]:
    """The root that each start leads to, and whether there is one."""
    setup, code, registers, rate_at = structure.code
    inputs = structure.inputs(starts, parameters)
    laws = conservation_laws(structure, np.where(frozen, -1, starts), conserved)
    settled = np.empty(len(starts), dtype=bool)
    slope_at = structure.slope_at[structure.gain]
    settle(setup, code, registers.copy(), rate_at, slope_at, inputs, frozen, laws, totals, settled)
    return inputs[:, : starts.shape[1]], settled


def conservation_laws(structure: Structure, states: Floats, conserved: Booleans) -> Integers:
    """For each compartment, the one whose equation gives way to their total, or −1. The fullest loses least by it."""
    if not conserved.any():
        return np.full(states.shape, -1, dtype=np.int64)
    fullest = np.where(structure.together, states[:, None, :], -np.inf).argmax(axis=2)
    return np.where(conserved, fullest, -1).astype(np.int64)


def _conserved(structure: Structure, parameters: Floats, initial: Floats) -> Booleans:
    """Tested at two unremarkable states, because births μN cancel deaths only in value."""
    together = structure.together
    conserved = np.ones((len(parameters), len(initial)), dtype=bool)
    for probe in structure.probes * (initial.sum() or 1):
        flows = structure.rates(structure.inputs(probe[None], parameters))
        with np.errstate(all="ignore"):
            conserved &= np.abs(flows[:, 0] @ together) <= 1e-14 * (np.abs(flows[:, :2]).sum(axis=1) @ together)
        if not conserved.any():
            break
    return conserved


@lru_cache(maxsize=64)
def _everyone_susceptible(structure: Structure, start: tuple[float, ...]) -> Floats:
    """The start with each group's people moved into its susceptible compartments, or else its uninfected ones."""
    initial, together = np.array(start), structure.together
    weights = np.where(structure.susceptible, initial, 0.0)
    for fallback in (structure.susceptible, np.where(structure.infected, 0.0, initial), ~structure.infected):
        weights = np.where(together @ weights > 0, weights, fallback)
    return np.asarray(weights / np.maximum(together @ weights, 1e-300) * (together @ initial))


def _spectral_radius(new: Floats, transitions: Floats, exists: Booleans) -> tuple[Floats, Floats]:
    rows, size = new.shape[:2]
    r0, direction = np.full(rows, np.nan), np.ones((rows, size))
    if size == 1:
        with np.errstate(all="ignore"):
            ratio = np.where(new[:, 0, 0] == 0, 0, np.abs(new[:, 0, 0] / transitions[:, 0, 0]))
        return np.where(exists, ratio, r0), direction
    usable = exists & np.isfinite(new).all(axis=(1, 2)) & np.isfinite(transitions).all(axis=(1, 2))
    if not size or not usable.any():
        return r0, direction
    r0[usable] = np.where(new[usable].any(axis=(1, 2)), np.inf, 0)  # stays where nobody ever leaves infection
    with np.errstate(over="ignore"):
        usable[usable] = np.linalg.det(transitions[usable]) != 0
    generation = np.linalg.solve(transitions[usable], new[usable])
    finite = np.isfinite(generation).all(axis=(1, 2))
    usable[usable] = finite
    values, vectors = np.linalg.eig(generation[finite])
    r0[usable] = np.abs(values).max(axis=1, initial=0)
    leading = np.abs(vectors[np.arange(len(values)), :, values.real.argmax(axis=1)])
    direction[usable] = np.where(r0[usable, None] > 0, leading, 1)
    return r0, direction / direction.sum(axis=1, keepdims=True)
