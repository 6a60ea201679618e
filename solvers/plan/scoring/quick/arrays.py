"""What the kernels are given."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Integers

STAGES = 3
LAST = STAGES - 1
NO_EVENT = -1


class Program(NamedTuple):
    """`value_at` holds the registers of f, of the integrands, and of how deep the state is in each smooth threshold.

    Slopes are by the states, then the controls.
    """

    setup: Integers
    values: Integers
    slopes: Integers
    jumps: Integers
    value_at: Integers
    slope_at: Integers
    jump_at: Integers  # events × states: each one's value after the event
    jump_slope_at: Integers
    blank: Floats


class Pieces(NamedTuple):
    """Stretches of constant inputs. An event is a piece of no length."""

    starts: Floats
    lengths: Floats
    events: Integers
    inputs: Floats


class Memory(NamedTuple):
    """A row for each state: λ, w and a."""

    decay: Floats
    weight: Floats
    instant: Floats


class Mesh(NamedTuple):
    """Each step's piece, and its end counted from that piece's start."""

    pieces: Integers
    ends: Floats


Scratch = tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats, Integers, Floats, Floats]


def scratch_for(program: Program, memory: Memory) -> Scratch:
    """The working arrays for one call of either kernel."""
    (size, modes), (rows, columns) = memory.decay.shape, program.slope_at.shape
    return (
        *(program.blank.copy(), np.zeros((size, modes)), np.empty((size, STAGES, modes))),
        *(np.empty((size, STAGES, STAGES)), np.empty((size, STAGES))),
        *(np.empty((STAGES, rows)), np.empty((STAGES, rows, columns))),
        *(np.empty((STAGES * size, STAGES * size)), np.empty(STAGES * size, np.int64), np.empty(STAGES * size)),
        np.zeros((5, rows)),
    )
