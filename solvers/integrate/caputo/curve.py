"""The solver's steps as a piecewise polynomial, and a grid on it that is fit for plotting."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.integrate.caputo.tableau import STAGES, interpolate

PLOT_POINTS = 500
MAX_PLOT_POINTS = 200_000
CHORD_TOLERANCE = 4e-4  # how far a straight segment may stray, as a share of the compartment's peak
LOG_CHORD_TOLERANCE = 2e-2  # the same on a logarithmic axis, in e-folds

_QUARTERS = np.linspace(0, 1, 5)
_AT_QUARTERS = np.vander(_QUARTERS, STAGES + 1, increasing=True).T
# Values at the quarters of a step → how far the three inner ones lie from the chord.
_OFF_CHORD = (np.eye(5) - np.outer(np.eye(5)[0], 1 - _QUARTERS) - np.outer(np.eye(5)[4], _QUARTERS))[:, 1:4]


@dataclass(frozen=True)
class Curve:
    """One period. `spans` holds each step's start and length, counted from `origin`."""

    origin: float
    end: float
    spans: Floats
    polynomials: Floats

    def at(self, times: Floats) -> Floats:
        local = times - self.origin
        step = np.searchsorted(self.spans[:, 0], local, side="right") - 1
        return interpolate(self.polynomials[step], (local - self.spans[step, 0]) / self.spans[step, 1])

    def plot_times(self, earliest: float, horizon: float) -> Floats:
        """Times that crowd where a curve bends: the steep start, and every peak and trough.

        None lies within `earliest` of the origin, where the modes no longer stand for the kernel.
        """
        steps, states = self.polynomials.shape[:2]
        values = self.polynomials.transpose(1, 0, 2).reshape(-1, STAGES + 1) @ _AT_QUARTERS
        peaks = np.abs(values).reshape(states, -1).max(axis=1).repeat(steps)[:, None] + 1e-280
        bend = np.maximum(
            np.abs(values @ _OFF_CHORD) / (CHORD_TOLERANCE * peaks),
            np.abs(np.log(np.maximum(values, 1e-15 * peaks)) @ _OFF_CHORD) / LOG_CHORD_TOLERANCE,
        )
        bend = bend.reshape(states, -1).max(axis=0).reshape(steps, 3).max(axis=1)
        share = (self.end - self.origin) / horizon
        wanted = np.sqrt(bend) + 0.5 + self.spans[:, 1] * (PLOT_POINTS / 4 / horizon)
        first = min(int(np.searchsorted(self.spans[:, 0], earliest)), steps - 1)
        needed = np.cumsum(wanted[first:])
        count = int(min(max(PLOT_POINTS * share, needed[-1] + 2), MAX_PLOT_POINTS))
        edges = np.append(self.origin + self.spans[first:, 0], self.end)
        times = np.interp(np.linspace(0, needed[-1], count), np.append(0, needed), edges)
        return times[np.append(True, np.diff(times) > 0)]
