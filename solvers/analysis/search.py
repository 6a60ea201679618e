"""Every equilibrium of a user's model: on each face, from many starts and from neighbouring rows."""

import numpy as np

from solvers.analysis.disease_free import DiseaseFree
from solvers.analysis.hunting import hunt
from solvers.analysis.probing import input_rows
from solvers.arrays import Booleans, Floats, Integers

ROOM = 24  # equilibria of one row
_THINNER = np.array([0.3, 0.02, 1e-4, 1e-9])[:, None, None]


class Search:
    """`found[row]` holds the states so far, then NaN. `flat` marks one that stands for a continuum."""

    def __init__(self, base: DiseaseFree, inputs: Floats | None = None) -> None:
        rows, size = base.states.shape
        self._base = base
        self._inputs = input_rows(base.states, base.parameters) if inputs is None else inputs
        self._usual = np.fmax(base.states, base.initial)
        self._populations = np.where(self._usual.sum(axis=1) > 0, self._usual.sum(axis=1), 1.0)
        self._rng = np.random.default_rng(0)
        self._counts = np.zeros(rows, dtype=np.int64)
        self.found = np.full((rows, ROOM, size), np.nan)
        self.flat = np.zeros((rows, ROOM), dtype=bool)

    @property
    def overflowed(self) -> Booleans:
        return self._counts > ROOM

    def start_from(self, rows: Integers, starts: Floats) -> None:
        usable = (starts >= 0).all(axis=1)
        (setup, code, registers, part_at), slope_at = self._base.structure.signed
        hunt(
            *(setup, code, registers.copy(), part_at, slope_at, self._inputs, self._base.laws, self._base.totals),
            *(
                self._populations,
                rows[usable],
                np.ascontiguousarray(starts[usable]),
                self.found,
                self.flat,
                self._counts,
            ),
        )

    def start_near(self, states: Floats) -> None:
        """From rough states, rows × any number × compartments. Each is tried on every face that holds most of it."""
        rows, which = np.nonzero(~np.isnan(states[:, :, 0]))
        states, structure = np.maximum(states[rows, which], 0), self._base.structure
        present = states > 1e-6 * (states @ structure.infected)[:, None]
        faces = structure.faces
        state, face = np.nonzero(~(present @ ~faces.T) & ~((states == 0) @ faces.T))
        self.start_from(rows[state], states[state] * faces[face])

    def scatter(self, rows: Integers, count: int) -> None:
        """`count` starts on each face, with the infected spread from a trace to everyone. Then between the finds."""
        if not len(rows):
            return
        structure = self._base.structure
        infected = structure.infected
        ill = (structure.faces & infected).any(axis=1)
        for face in structure.faces[~ill]:
            each = np.repeat(rows, 1 if structure.linear_when_healthy else count + 2)
            sizes = 10 ** (self._strata(len(rows), len(each)) * 9 - 3)
            self.start_from(each, sizes[:, None] * self._about_usual(each) * face)
        # The population may be able to settle far above its start.
        largest = np.fmax.reduce(self.found[rows], axis=1)
        self._usual[rows] = np.fmax(self._usual[rows], largest)
        self._populations[rows] = np.fmax(self._populations[rows], self._usual[rows].sum(axis=1))
        each = np.repeat(rows, count)
        for face in structure.faces[ill]:
            levels = 10 ** (-5 * self._strata(len(rows), len(each)) ** 2)
            self.start_from(each, self._about_usual(each) * face * np.where(infected, levels[:, None], 1))
        self._start_between(rows)

    def _strata(self, rows: int, count: int) -> Floats:
        """`count` numbers, of which each row's cover 0 to 1 evenly."""
        each = count // max(rows, 1)
        return np.asarray((np.tile(np.arange(each), rows) + self._rng.random(count)) / max(each, 1))

    def _about_usual(self, rows: Integers) -> Floats:
        unknown = self._base.structure.infected | (self._usual[rows] == 0)
        usual = np.where(unknown, self._populations[rows, None], self._usual[rows])
        return np.asarray(usual * 10 ** self._rng.uniform(-1.5, 0.3, usual.shape))

    def _start_between(self, rows: Integers) -> None:
        """An unstable state lies between two stable ones, or between one and the disease-free state."""
        infected = self._base.structure.infected
        states = self.found[rows, : self._counts[rows].max(initial=0)]
        row, which = np.nonzero(states @ infected > 0)
        ill, healthy = states[row, which], np.nan_to_num(self._base.states[rows[row]])
        thinned = np.where(ill > 0, _THINNER * ill + (1 - _THINNER) * healthy, 0).reshape(-1, len(infected))
        alike = ((ill[:, None] > 0) == (states[row] > 0)).all(axis=2)
        one, other = np.nonzero(alike & (which[:, None] < np.arange(states.shape[1])))
        starts = np.concatenate([thinned, np.sqrt(ill[one] * states[row[one], other])])
        self.start_from(rows[np.concatenate([np.tile(row, len(_THINNER)), row[one]])], starts)

    def spread(self, neighbours: Integers) -> None:
        """Each new state is a start in the rows beside its own, until none is new. −1 in `neighbours` is no row."""
        tried = np.zeros_like(self._counts)
        while (fresh := (np.arange(ROOM) >= tried[:, None]) & (np.arange(ROOM) < self._counts[:, None])).any():
            tried = self._counts.copy()
            rows, which = np.nonzero(fresh)
            state, side = np.nonzero(neighbours[rows] >= 0)
            self.start_from(neighbours[rows[state], side], self.found[rows[state], which[state]])
