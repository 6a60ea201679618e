"""Scenarios that differ in a value or two, solved in one compiled batch and sampled for drawing.

This is for the stops of a slider. Each run gets times of its own, at which straight lines follow its solution to
within a pixel. That takes far fewer points than a run at rest has, since nobody hovers over a curve in motion.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from models.scenario import Scenario
from solvers.arrays import Booleans, Floats, Integers
from solvers.compiler.jit import compiled, compiled_routine
from solvers.compiler.outputs import outputs_along
from solvers.compiler.system import compile_system
from solvers.integrate.caputo.batch import TOLERANCE, BatchInputs, BatchSteps, batch_steps, shared_periods
from solvers.integrate.caputo.dense_output import LOG_CHORD_TOLERANCE, Steps, count_chords, step_value
from solvers.integrate.run import Run

CHORD_TOLERANCE = 1e-3  # as in `dense_output`: half a pixel
_EVEN_POINTS = 25  # over the horizon, so that an output, which bends where no compartment does, has some too
_POINTS_AT_PEAK = 8  # more in each step next to the peak of the infected, whose time the page gives to three digits


def solve_neighbours(
    scenarios: Sequence[Scenario], log: bool = False, has_time: Callable[[], bool] = lambda: True
) -> dict[int, Run]:
    """Solve those that a batch can take, and return their runs by their places in `scenarios`.

    Parameters
    ----------
    scenarios : sequence of Scenario
        They may differ in their parameters, starts and orders. If they differ in more, each is a batch of its own.
    log : bool
        Whether the runs are for a logarithmic axis.
    has_time : callable
        It is asked now and then. Once it says no, the remaining scenarios are left out.
    """
    settings = [
        (s.model, s.definition, s.t_end, s.tau, s.operator, s.method, s.interventions, s.schedule) for s in scenarios
    ]
    if settings.count(settings[0]) == len(settings):
        return _solve_together(scenarios, log, has_time)
    alone = ((place, _solve_together([each], log, has_time)) for place, each in enumerate(scenarios) if has_time())
    return {place: runs[0] for place, runs in alone if runs}


def _solve_together(scenarios: Sequence[Scenario], log: bool, has_time: Callable[[], bool]) -> dict[int, Run]:
    first, model = scenarios[0], scenarios[0].spec
    inputs = np.array([list(each.inputs.values()) for each in scenarios], dtype=float)
    periods = shared_periods(first, inputs, first.t_end)
    if periods is None:
        return {}
    starts = np.array([list(each.initial.values()) for each in scenarios], dtype=float)
    batch = BatchInputs(inputs, starts, np.array([each.orders for each in scenarios], dtype=float))
    solved = batch_steps(first, compile_system(model), periods, batch, has_time)

    names, edges = tuple(first.initial), np.array([0.0, *(period.end for period in periods)])
    points = _count_points(solved, edges, LOG_CHORD_TOLERANCE if log else math.inf)
    room = int(points.sum()) + solved.bounds.size
    times, values = np.empty(room), np.empty((len(names), room))
    offsets = _sample(solved, points, edges, starts, not first.operator.is_caputo, times, values).tolist()
    # As in `solve`, what is clipped here is only rounding.
    values = np.maximum(values[:, : offsets[-1]], [[-math.inf if name in model.signed else 0] for name in names])
    runs = {}
    for row, (begin, end) in zip(solved.rows.tolist(), pairwise(offsets), strict=True):
        t, y = times[begin:end], values[:, begin:end]
        runs[row] = Run(t, y, names, "caputo", outputs=outputs_along(scenarios[row], t, y) if model.outputs else {})
    return runs


@compiled
def _count_points(solved: BatchSteps, edges: Floats, log_tolerance: float) -> Integers:
    """Return for each step how many evenly spaced points it gets. The last of them is at its end."""
    starts, sizes, polynomials = solved.steps
    step_count = solved.bounds[-1, -1] if solved.rows.size else 0
    chords, points = np.zeros(step_count), np.zeros(step_count, np.int64)
    for run in range(solved.rows.size):
        bounds = solved.bounds[run]
        after_peak = _step_with_most_infected(polynomials, bounds[0], bounds[-1], solved.people)
        for period in range(edges.size - 1):
            first, last = bounds[period], bounds[period + 1]
            own = Steps(starts[first:last], sizes[first:last], polynomials[first:last])
            count_chords(own, CHORD_TOLERANCE, log_tolerance, chords[first:last])
            for step in range(first, last):
                if starts[step] + sizes[step] >= solved.shortest_time or step == last - 1:
                    points[step] = 1 + int(max(chords[step], _EVEN_POINTS * sizes[step] / edges[-1]))
                    if after_peak > bounds[0] and after_peak - 1 <= step <= after_peak:
                        points[step] += _POINTS_AT_PEAK
    return points


@compiled_routine
def _step_with_most_infected(polynomials: Floats, first: int, last: int, people: Booleans) -> int:
    """Return the step at whose start they are most, or `last` if that is at the end of the run."""
    best, most = first, -math.inf
    for step in range(first, last + 1):
        total = 0.0
        for i in range(people.size):
            if people[i]:
                total += polynomials[step, i, 0] if step < last else step_value(polynomials, last - 1, i, 1.0)
        if total > most:
            best, most = step, total
    return best


@compiled
def _sample(
    solved: BatchSteps, points: Integers, edges: Floats, starts: Floats, can_jump: bool, times: Floats, values: Floats
) -> Integers:
    """Fill `times` and `values` with one run after another. Return where each begins, and where the last ends."""
    steps, offsets, place = solved.steps, np.zeros(solved.rows.size + 1, np.int64), 0
    for run in range(solved.rows.size):
        times[place] = 0.0
        for i in range(values.shape[0]):
            values[i, place] = starts[solved.rows[run], i]
        place += 1
        for period in range(edges.size - 1):
            first, last = solved.bounds[run, period], solved.bounds[run, period + 1]
            if can_jump and _has_jumped(steps.polynomials, first, values, place - 1):  # so its time comes twice
                place = _add_point(steps.polynomials, first, 0.0, edges[period], times, values, place)
            for step in range(first, last):
                for point in range(1, points[step] + 1):
                    fraction = point / points[step]
                    time = edges[period] + steps.starts[step] + fraction * steps.sizes[step]
                    if step == last - 1 and point == points[step]:
                        place = _add_point(steps.polynomials, step, 1.0, edges[period + 1], times, values, place)
                    elif times[place - 1] < time < edges[period + 1]:
                        place = _add_point(steps.polynomials, step, fraction, time, times, values, place)
        offsets[run + 1] = place
    return offsets


@compiled_routine
def _has_jumped(polynomials: Floats, step: int, values: Floats, before: int) -> bool:
    moved = False
    for i in range(values.shape[0]):
        moved |= abs(polynomials[step, i, 0] - values[i, before]) > TOLERANCE * abs(values[i, before])
    return moved


@compiled_routine
def _add_point(
    polynomials: Floats, step: int, fraction: float, time: float, times: Floats, values: Floats, place: int
) -> int:
    times[place] = time
    for i in range(values.shape[0]):
        values[i, place] = step_value(polynomials, step, i, fraction)
    return place + 1
