"""The result of every method."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Self

import numpy as np

from models.errors import shorten
from models.symbols import meant
from solvers.arrays import Floats


class Status(StrEnum):
    """How a run ended. Programs test this; the words in `Run.failure` are for people, and may change."""

    FINISHED = "finished"
    WORK_LIMIT = "work limit"
    STALLED = "stalled"
    NOT_FINITE = "not finite"
    UNBOUNDED = "unbounded"
    NEGATIVE = "negative"
    IMPRECISE = "imprecise"
    INFECTION_LOST = "infection lost"
    SINGULAR = "singular"


@dataclass(frozen=True, eq=False)
class Run:
    """Trajectories: `run.t`, and `run["I"]` for a compartment or an output. `y` has a row for each of `names`.

    A run that could not finish ends where it failed, `status` has the kind of failure and `failure` its words.
    On a plotting grid, a time at which the state jumps comes more than once: first before the jump, last after it.
    A single series (GDTM, LADM) that stops being valid within the horizon does so at `valid_until`.
    """

    t: Floats
    y: Floats
    names: tuple[str, ...]
    method: str
    failure: str | None = None
    valid_until: float | None = None
    status: Status = Status.FINISHED
    outputs: dict[str, Floats] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Floats:
        name = meant(name, [*self.names, *self.outputs])
        if name in self.outputs:
            return self.outputs[name]
        if name not in self.names:
            raise KeyError(f"{shorten(name)} is not one of {', '.join([*self.names, *self.outputs])}")
        return self.y[self.names.index(name)]

    def with_outputs_as_rows(self) -> Self:
        """For tables and plots, which treat an output like a compartment."""
        if not self.outputs:
            return self
        return replace(
            self, y=np.vstack([self.y, *self.outputs.values()]), names=(*self.names, *self.outputs), outputs={}
        )
