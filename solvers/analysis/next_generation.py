"""R₀ from F and V, and whether what it assumes holds (van den Driessche and Watmough, 2002)."""

from enum import IntEnum

import numpy as np

from solvers.arrays import Booleans, Floats, Integers

_ROUNDING = 1e-11


class Flaw(IntEnum):
    """Why there is no R₀."""

    NONE = 0
    NO_STATE = 1
    UNMARKED = 2
    NEGATIVE_F = 3
    V_SIGNS = 4  # an entry off its diagonal is positive
    V_GROWS = 5
    V_KEEPS = 6  # nobody leaves, and nobody is infected at first order
    RELAPSE = 7  # so the infected block does not decide stability
    NOT_SMOOTH = 8
    RESTLESS = 9  # even without infection the model does not stay at the state


def flaws(new: Floats, transitions: Floats, from_healthy: Floats) -> Integers:
    """`from_healthy` is the Jacobian's block by which the uninfected move the infected."""
    finite = np.asarray((np.isfinite(new) & np.isfinite(transitions)).all(axis=(1, 2)))
    f, v = (np.where(finite[:, None, None], matrix, 0) for matrix in (new, transitions))
    noise = _ROUNDING * (np.abs(f) + np.abs(v)).max(axis=1, keepdims=True)
    lowest = np.linalg.eigvals(v).real.min(axis=1)
    least = 1e-14 * np.abs(v).max(axis=(1, 2))
    cases = {
        Flaw.NOT_SMOOTH: ~finite & ~np.isposinf(new).any(axis=(1, 2)),
        Flaw.NEGATIVE_F: (f < -noise).any(axis=(1, 2)),
        Flaw.V_SIGNS: (v * (1 - np.eye(v.shape[1])) > noise).any(axis=(1, 2)),
        Flaw.V_GROWS: lowest < -least,
        Flaw.V_KEEPS: finite & (lowest <= least) & ~f.any(axis=(1, 2)),
        Flaw.RELAPSE: (np.abs(from_healthy) > 1e-3 * noise.max(axis=2, keepdims=True)).any(axis=(1, 2)) & finite,
    }
    return np.select(list(cases.values()), list(cases), Flaw.NONE)


def spectral_radius(new: Floats, transitions: Floats, exists: Booleans) -> tuple[Floats, Floats]:
    """R₀ for each row, and how a small endemic state spreads over the infected compartments."""
    rows, size = new.shape[:2]
    direction = np.ones((rows, size))
    if size == 1:
        with np.errstate(all="ignore"):
            ratio = np.where(new[:, 0, 0] == 0, 0, np.abs(new[:, 0, 0] / transitions[:, 0, 0]))
        return np.where(exists, ratio, np.nan), direction
    r0 = np.where(exists & np.isposinf(new).any(axis=(1, 2)), np.inf, np.nan)  # as with incidence βS√I
    usable = exists & np.isfinite(new).all(axis=(1, 2)) & np.isfinite(transitions).all(axis=(1, 2))
    if not size or not usable.any():
        return r0, direction
    r0[usable] = np.where(new[usable].any(axis=(1, 2)), np.inf, 0)  # stays where nobody ever leaves infection
    with np.errstate(all="ignore"):
        volume = np.abs(transitions[usable].diagonal(axis1=1, axis2=2)).prod(axis=1)
        usable[usable] = np.abs(np.linalg.det(transitions[usable])) > 1e-14 * volume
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
