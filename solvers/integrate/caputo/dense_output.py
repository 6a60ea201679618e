"""Dense output: the solution between the steps, from the collocation polynomial of each step.

It also chooses the times for a plot, so that straight lines between them follow the solution closely.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.compiler.jit import compiled, compiled_routine

PLOT_POINTS = 500  # over the whole horizon, at least
MAX_PLOT_POINTS = 200_000  # in one period
CHORD_TOLERANCE = 4e-4  # how far a straight segment may be from the curve, as a share of the state's peak
LOG_CHORD_TOLERANCE = 2e-2  # the same on a logarithmic axis, as a difference of natural logarithms

_EVEN_POINTS = PLOT_POINTS / 4  # so many are spread evenly in time, so that a flat stretch has some too
_POINTS_PER_STEP = 0.5  # each step gets so many besides, however straight it is
_SECTIONS = 4  # a step is compared with its chord at the ends of so many equal sections
_LOG_AXIS_FLOOR = 1e-15  # values below this share of the peak need no points on a logarithmic axis
_MAX_OVERHANG = 0.1  # a polynomial is evaluated at most this share of its step beyond either end
_SMALLEST_PEAK = 1e-280  # avoids dividing by the peak of a state that stays 0


class Steps(NamedTuple):
    """Consecutive steps of the integrator.

    Attributes
    ----------
    starts, sizes : ndarray, shape (n_steps,)
        When each step starts, counted from the start of its period, and how long it is.
    polynomials : ndarray, shape (n_steps, n_states, degree + 1)
        The coefficients of 1, s, s², …, where s runs from 0 to 1 across the step.
    """

    starts: Floats
    sizes: Floats
    polynomials: Floats

    def first(self, count: int) -> "Steps":
        return Steps(self.starts[:count], self.sizes[:count], self.polynomials[:count])


@dataclass(frozen=True)
class DenseOutput:
    """The solution from the time `start` to the time `end` of one period, as a piecewise polynomial."""

    start: float
    end: float
    steps: Steps

    def at(self, times: Floats) -> Floats:
        """Return the solution at increasing times, in the shape (n_states, n_times)."""
        values = np.empty((self.steps.polynomials.shape[1], len(times)))
        _interpolate(self.steps, times - self.start, values)
        return values

    def mesh(self) -> Floats:
        """Return the time at which each step starts, and then the end."""
        mesh = np.empty(len(self.steps.starts) + 1)
        mesh[:-1], mesh[-1] = self.start + self.steps.starts, self.end
        return mesh

    def plot_times(self, shortest_time: float, horizon: float) -> Floats:
        """Choose times that are dense where the solution bends: at its steep start, and at each peak and trough.

        Parameters
        ----------
        shortest_time : float
            No time is chosen this soon after the start, where the sum of exponentials is not accurate.
        horizon : float
            The length of the whole run, of which this period gets its share of PLOT_POINTS.

        Returns
        -------
        ndarray
            Strictly increasing times, the last of which is `end`.
        """
        step_count = len(self.steps.starts)
        cumulative = np.zeros(step_count + 1)
        count_chords(self.steps, CHORD_TOLERANCE, LOG_CHORD_TOLERANCE, cumulative[1:])
        cumulative[1:] += _POINTS_PER_STEP + self.steps.sizes * (_EVEN_POINTS / horizon)
        cumulative = cumulative.cumsum()
        first_step = min(int(self.steps.starts.searchsorted(shortest_time)), step_count - 1)
        low, high = cumulative[first_step], cumulative[-1]
        count = int(min(max(PLOT_POINTS * (self.end - self.start) / horizon, high - low + 2), MAX_PLOT_POINTS))
        times = np.interp(low + np.arange(count) * ((high - low) / (count - 1)), cumulative, self.mesh())
        times[-1] = self.end
        increasing = times[1:] > times[:-1]
        return times if increasing.all() else times[np.append(True, increasing)]


@compiled_routine
def fraction_of_step(offset: float, size: float) -> float:
    """Return how far into a step a time is. A step can be shorter than the rounding of that time, hence the bounds."""
    return min(max(offset / size, -_MAX_OVERHANG), 1 + _MAX_OVERHANG)


@compiled_routine
def step_value(polynomials: Floats, step: int, state: int, fraction: float) -> float:
    """Evaluate one state's polynomial at a fraction of one step, by Horner's rule."""
    value = 0.0
    for power in range(polynomials.shape[2] - 1, -1, -1):
        value = value * fraction + polynomials[step, state, power]
    return value


@compiled
def _interpolate(steps: Steps, times: Floats, values: Floats) -> None:
    starts, sizes, polynomials = steps
    step = 0
    for point in range(times.size):
        while step + 1 < starts.size and starts[step + 1] <= times[point]:
            step += 1
        fraction = fraction_of_step(times[point] - starts[step], sizes[step])
        for state in range(values.shape[0]):
            values[state, point] = step_value(polynomials, step, state, fraction)


@compiled
def count_chords(steps: Steps, tolerance: float, log_tolerance: float, chords: Floats) -> None:
    """Fill `chords`, which comes as zeros, with the number of straight segments that each step needs.

    The tolerances are like CHORD_TOLERANCE and LOG_CHORD_TOLERANCE. The second is infinite for linear axes alone.
    """
    _, sizes, polynomials = steps
    # First each step gets its largest distance from its chord, in units of the tolerances.
    for state in range(polynomials.shape[1]):
        peak = _SMALLEST_PEAK
        for step in range(sizes.size):
            for section in range(_SECTIONS + 1):
                peak = max(peak, abs(step_value(polynomials, step, state, section / _SECTIONS)))
        floor = _LOG_AXIS_FLOOR * peak
        for step in range(sizes.size):
            start, end = step_value(polynomials, step, state, 0.0), step_value(polynomials, step, state, 1.0)
            log_start = log_end = 0.0
            if log_tolerance < math.inf:
                log_start, log_end = math.log(max(start, floor)), math.log(max(end, floor))
            for section in range(1, _SECTIONS):
                fraction = section / _SECTIONS
                value = step_value(polynomials, step, state, fraction)
                chords[step] = max(chords[step], abs(value - start - fraction * (end - start)) / (tolerance * peak))
                if log_tolerance < math.inf:
                    log_distance = abs(math.log(max(value, floor)) - log_start - fraction * (log_end - log_start))
                    chords[step] = max(chords[step], log_distance / log_tolerance)
    # Cutting a chord into n pieces divides that distance by n².
    for step in range(sizes.size):
        chords[step] = math.sqrt(chords[step])
