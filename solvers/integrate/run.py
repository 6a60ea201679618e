"""The result of every method."""

from dataclasses import dataclass

from models.errors import shorten
from solvers.arrays import Floats


@dataclass(frozen=True, eq=False)
class Run:
    """Trajectories: `run.t`, and `run["I"]` for a compartment. `y` has a row for each of `names`.

    A run that could not finish ends where it failed, and `failure` says why; otherwise that is None.
    A single series (GDTM, LADM) that stops being valid within the horizon does so at `valid_until`.
    """

    t: Floats
    y: Floats
    names: tuple[str, ...]
    method: str
    failure: str | None = None
    valid_until: float | None = None

    def __getitem__(self, name: str) -> Floats:
        if name not in self.names:
            raise KeyError(f"{shorten(name)} is not one of {', '.join(self.names)}")
        return self.y[self.names.index(name)]
