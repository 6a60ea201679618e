"""Many runs of one model by the adaptive Radau IIA solver, in one compiled loop.

An ensemble, or the stops of a slider, would otherwise spend much of their time in the Python code of `solve`. The runs
share the edges of their periods. Each has its own parameters, initial values, orders and steps.

The loop handles only runs that go well. It leaves out one that fails or whose infection underflows, and the caller
passes that one to `solve`, which can say what happened.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.inference.people import infected_people
from models.scenario import Period, Scenario
from solvers.arrays import Booleans, Floats, Integers, Records
from solvers.compiler.interpreter import execute
from solvers.compiler.jit import compiled, compiled_routine
from solvers.compiler.system import RightHandSide, System
from solvers.compiler.timeline import periods_of, switch_inputs
from solvers.integrate.caputo import radau
from solvers.integrate.caputo.dense_output import Steps, fraction_of_step, step_value
from solvers.integrate.caputo.nonsingular import CONVERGED, factor_instant_matrix, solve_jump, with_instant_mode
from solvers.integrate.caputo.radau import STAGES, STEPS_PER_CALL
from solvers.integrate.caputo.solve import work_limit
from solvers.integrate.caputo.state import (
    SHARE_OF_HORIZON,
    Modes,
    initial_control,
    initial_state,
    max_step_size,
    shortest_time_of_interest,
)
from solvers.integrate.caputo.sum_of_exponentials import memory_modes
from solvers.operators import coefficient_arrays

TOLERANCE = 1e-5  # looser than that of `solve`, but still far below the sampling error of any ensemble
EFFORT = 0.1  # the share of the work limit that one run may take, and after which `pause` is called again
_SHARE_FOR_DRAWING = 1e-4  # of the horizon: a drawing needs no detail within a tenth of a pixel
_RECORDED_STEPS = 500  # for each run on average; a run that finds no room for its steps is left out

# A peak within a step is found on a grid of so many cells, which is narrowed around its best point so many times.
_PEAK_CELLS = 8
_PEAK_REFINEMENTS = 5


class BatchInputs(NamedTuple):
    """What differs between the runs of a batch.

    Attributes
    ----------
    inputs : ndarray, shape (n_runs, n_inputs)
        The values of the model's `input_names`. They apply wherever a period's own value is NaN.
    initial_values, orders : ndarray, shape (n_runs, n_compartments)
    """

    inputs: Floats
    initial_values: Floats
    orders: Floats


class BatchResult(NamedTuple):
    """The runs of a batch that reached the end.

    Attributes
    ----------
    rows : ndarray of int, shape (n_solved,)
        Their indices in the batch.
    values : ndarray, shape (n_solved, n_states, n_times)
    peaks : ndarray, shape (n_solved,)
        The highest total of the infected people in each, also between the times.
    """

    rows: Integers
    values: Floats
    peaks: Floats


class BatchSteps(NamedTuple):
    """The steps of those runs of a batch that reached the end.

    Attributes
    ----------
    rows : ndarray of int, shape (n_solved,)
        Their indices in the batch.
    steps : Steps
        Those of one run after another.
    bounds : ndarray of int, shape (n_solved, n_periods + 1)
        The index of each period's first step, and then the index after the run's last step.
    shortest_time : float
        This soon after the start of a period, the solution is not accurate.
    people : ndarray of bool, shape (n_states,)
        Which states are infected people.
    """

    rows: Integers
    steps: Steps
    bounds: Integers
    shortest_time: float
    people: Booleans


class _Runs(NamedTuple):
    """What the compiled loop needs to start each run."""

    inputs: Floats  # (n_runs, n_periods, n_inputs)
    instant: Floats  # (n_runs, n_states): the coefficient a·τ of the instantaneous term
    decay: Floats  # (n_runs, n_kernels, n_modes)
    weight: Floats  # (n_runs, n_kernels, n_modes)
    kernel_index: Integers  # (n_states,)
    states: Records  # (n_runs, n_states) of STATE
    controls: Records  # (n_runs,) of CONTROL
    people: Booleans  # (n_states,): which states the peak adds up
    shortest_time: float


class _Outputs(NamedTuple):
    """What the compiled loop writes for each run."""

    values: Floats  # (n_runs, n_states, n_times)
    peaks: Floats  # (n_runs,)
    solved: Booleans  # (n_runs,)
    record: Steps  # room for the steps of all runs; without any room, they are not kept
    bounds: Integers  # (n_runs, n_periods + 1): places in `record`


def shared_periods(first: Scenario, inputs: Floats, horizon: float) -> list[Period] | None:
    """The periods of runs that are like `first` but for their `inputs`, or None if one batch cannot take them.

    An input is NaN in a period where each run uses its own value, and a number where it is the same for all.
    """
    model = first.spec
    if first.method.name != "caputo" or model.events:
        return None
    varies = dict(zip(model.input_names, (inputs != inputs[0]).any(axis=0).tolist(), strict=True))
    if any(varies[name] for name in switch_inputs(model)):
        return None
    parameters = {name: math.nan if varies[name] else value for name, value in first.parameters.items()}
    periods = periods_of(first.model_copy(update={"parameters": parameters}), horizon)
    orders = {name: math.nan for name in model.orders_read if varies[name]}
    return [period._replace(parameters={**period.parameters, **orders}) for period in periods]


def solve_batch(
    scenario: Scenario,
    system: System,
    periods: list[Period],
    batch: BatchInputs,
    times: Floats,
    pause: Callable[[], None],
) -> BatchResult:
    """Solve a model for many sets of parameters, initial values and orders.

    Parameters
    ----------
    scenario : Scenario
        It gives the model, the operator and τ. Its events are not applied.
    system : System
    periods : list of Period
        Common to all runs. A parameter that is NaN takes each run's own value.
    batch : BatchInputs
    times : ndarray, shape (n_times,)
        Increasing times within the periods.
    pause : callable
        It is called between runs now and then, and may raise to cancel the batch.

    Returns
    -------
    BatchResult
    """
    runs = _prepare_runs(scenario, system, periods, batch, times)

    def goes_on() -> bool:
        pause()
        return True

    outputs = _solve_all(system, periods, runs, times, 0, goes_on)
    rows = np.flatnonzero(outputs.solved)
    values = outputs.values if outputs.solved.all() else outputs.values[rows]
    # As in `solve`, what is clipped here is only rounding.
    np.maximum(values, np.where(runs.states["signed"][0, :, None], -np.inf, 0), out=values)
    return BatchResult(rows, values, outputs.peaks[rows])


def batch_steps(
    scenario: Scenario, system: System, periods: list[Period], batch: BatchInputs, has_time: Callable[[], bool]
) -> BatchSteps:
    """Like `solve_batch`, but return the steps, for drawing. The runs are solved in turn, while `has_time`."""
    runs = _prepare_runs(scenario, system, periods, batch, None)
    without_peaks = runs._replace(people=np.zeros_like(runs.people))
    outputs = _solve_all(system, periods, without_peaks, np.zeros(1), _RECORDED_STEPS * len(batch.inputs), has_time)
    rows = np.flatnonzero(outputs.solved)
    return BatchSteps(rows, outputs.record, outputs.bounds[rows], runs.shortest_time, runs.people)


def _solve_all(
    system: System, periods: list[Period], runs: _Runs, times: Floats, room: int, goes_on: Callable[[], bool]
) -> _Outputs:
    count = len(runs.states)
    outputs = _Outputs(
        values=np.empty((count, system.size, len(times))),
        peaks=np.empty(count),
        solved=np.zeros(count, dtype=bool),
        record=Steps(np.empty(room), np.empty(room), np.empty((room, system.size, STAGES + 1))),
        bounds=np.zeros((count, len(periods) + 1), dtype=np.int64),
    )
    rhs, edges = system.right_hand_side({}), np.array([0.0, *(period.end for period in periods)])
    max_attempts = EFFORT * work_limit(len(periods)) / radau.attempt_cost(system, runs.decay.shape[2])
    next_run = 0
    while next_run < count and goes_on():
        next_run = _solve_runs(rhs, runs, next_run, edges, times, max_attempts, outputs)
    return outputs


def _prepare_runs(
    scenario: Scenario, system: System, periods: list[Period], batch: BatchInputs, times: Floats | None
) -> _Runs:
    """Without `times`, the runs are for drawing."""
    share = _SHARE_FOR_DRAWING if times is None else SHARE_OF_HORIZON
    count, horizon, alphas = len(batch.initial_values), periods[-1].end, batch.orders
    shared_inputs = np.array([list(period.parameters.values()) for period in periods], dtype=float)
    inputs = np.where(np.isnan(shared_inputs), batch.inputs[:, None], shared_inputs)

    a, b, orders = coefficient_arrays(scenario.operator, alphas)
    instant = np.ascontiguousarray(scenario.tau * a[:, system.order_from])
    states = initial_state(scenario, system, batch.initial_values, orders)
    states["rate_factor"] *= b[:, system.order_from]
    fastest_rates = [_fastest_rate(system, states, inputs[:, period]) for period in range(len(periods))]
    shortest_time = shortest_time_of_interest(periods, times, fastest_rates, orders, share)
    max_step = max_step_size(scenario, system, horizon)
    controls = initial_control(batch.initial_values, orders, TOLERANCE, shortest_time, max_step)

    # Each state takes the kernel of the first compartment whose order equals its own in every run.
    first_alike = (alphas[:, system.order_from, None] == alphas[:, None]).all(axis=0).argmax(axis=1)
    compartments, kernel_index = np.unique(first_alike, return_inverse=True)
    decay, weight = memory_modes(orders[:, compartments].ravel(), shortest_time, horizon)
    if instant.any():
        kernel_alphas = alphas[:, compartments].ravel().tolist()
        decay, weight = with_instant_mode(scenario, kernel_alphas, decay, weight, shortest_time)
    shape = count, len(compartments), -1
    infected = infected_people(scenario.spec)
    people = np.array([name in infected for name in (*scenario.spec.compartments, *system.counters)])
    decay, weight = decay.reshape(shape), weight.reshape(shape)
    return _Runs(inputs, instant, decay, weight, kernel_index, states, controls, people, shortest_time)


def _fastest_rate(system: System, states: Records, inputs: Floats) -> float:
    """Return the largest absolute entry of any run's Jacobian at t = 0."""
    rows = np.column_stack([states["value"], np.zeros(len(states)), inputs])
    return float(system.fastest_rates(rows, states["rate_factor"]).max())


@compiled
def _solve_runs(
    rhs: RightHandSide,
    runs: _Runs,
    first_run: int,
    edges: Floats,
    times: Floats,
    max_attempts: float,
    outputs: _Outputs,
) -> int:
    """Solve from `first_run` on, until the runs have taken `max_attempts` steps together. Return the next run."""
    run_count, size = runs.states.shape
    steps = Steps(np.empty(STEPS_PER_CALL), np.empty(STEPS_PER_CALL), np.empty((STEPS_PER_CALL, size, STAGES + 1)))
    mode_values, infected_polynomial = np.empty((size, runs.decay.shape[2])), np.empty((1, 1, STAGES + 1))
    matrix, pivots = np.empty((size, size)), np.empty(size, np.int64)
    attempts = 0
    for run in range(first_run, run_count):
        state, control, instant, values = runs.states[run], runs.controls[run], runs.instant[run], outputs.values[run]
        modes = Modes(runs.decay[run], runs.weight[run], runs.kernel_index, mode_values)
        peak, has_instant_term = 0.0, False
        for i in range(size):
            values[i, 0] = state[i].value
            if runs.people[i]:
                peak += state[i].value
            has_instant_term |= instant[i] > 0
            for j in range(mode_values.shape[1]):
                mode_values[i, j] = 0.0
        next_time, status = 1 if times[0] == 0 else 0, radau.FINISHED
        recorded = outputs.bounds[run, 0] = outputs.bounds[run - 1, -1] if run else 0

        for period in range(edges.size - 1):
            start, end = edges[period], edges[period + 1]
            for column in range(runs.inputs.shape[2]):
                rhs.registers[size + 1 + column] = runs.inputs[run, period, column]
            radau.start_period(control, start, end)
            status = radau.UNFINISHED
            if has_instant_term and solve_jump(rhs, start, instant, state, mode_values) != CONVERGED:
                status = radau.STALLED
            while status == radau.UNFINISHED and control.attempts < max_attempts:
                status, count = radau.advance(rhs, state, modes, control, steps)
                # The last step of a period must cover its end exactly, however the step sizes were rounded.
                reached = end if status == radau.FINISHED else start + steps.starts[count - 1] + steps.sizes[count - 1]
                next_time = _sample_steps(steps, count, start, reached, times, next_time, values)
                peak = _highest_infected(steps.polynomials, count, runs.people, infected_polynomial, peak)
                if has_instant_term and not _stays_regular(rhs, steps, count, start, instant, matrix, pivots):
                    status = radau.STALLED
                if recorded + count <= outputs.record.sizes.size:
                    recorded = _copy_steps(steps, count, outputs.record, recorded)
                elif outputs.record.sizes.size:
                    status = radau.STALLED
            outputs.bounds[run, period + 1] = recorded
            if status != radau.FINISHED:
                break

        outputs.peaks[run] = peak
        outputs.solved[run] = status == radau.FINISHED and control.underflow_time == 0
        if not outputs.solved[run]:  # the next run takes its room
            outputs.bounds[run, -1] = outputs.bounds[run, 0]
        attempts += control.attempts
        if attempts >= max_attempts:
            return run + 1
    return run_count


@compiled_routine
def _copy_steps(steps: Steps, count: int, target: Steps, first: int) -> int:
    """Copy `count` steps to the places from `first` on, and return the place after them."""
    for step in range(count):
        target.starts[first + step], target.sizes[first + step] = steps.starts[step], steps.sizes[step]
        for i in range(steps.polynomials.shape[1]):
            for power in range(STAGES + 1):
                target.polynomials[first + step, i, power] = steps.polynomials[step, i, power]
    return first + count


@compiled_routine
def _sample_steps(
    steps: Steps, count: int, period_start: float, reached: float, times: Floats, next_time: int, values: Floats
) -> int:
    """Fill in `values` from `count` steps, which end at the time `reached`. Return the index of the next time."""
    for step in range(count):
        start, size = steps.starts[step], steps.sizes[step]
        end = reached if step == count - 1 else period_start + start + size
        while next_time < times.size and times[next_time] <= end:
            fraction = fraction_of_step(times[next_time] - period_start - start, size)
            for i in range(values.shape[0]):
                values[i, next_time] = step_value(steps.polynomials, step, i, fraction)
            next_time += 1
    return next_time


@compiled_routine
def _highest_infected(polynomials: Floats, count: int, people: Booleans, total: Floats, peak: float) -> float:
    """Return the maximum of `peak` and the infected total over `count` steps. `total` is room for its polynomial."""
    for step in range(count):
        upper_bound = 0.0
        for power in range(STAGES + 1):
            coefficient = 0.0
            for i in range(people.size):
                if people[i]:
                    coefficient += polynomials[step, i, power]
            total[0, 0, power] = coefficient
            upper_bound += max(coefficient, 0.0) if power else coefficient
        if upper_bound <= peak:
            continue
        low, high = 0.0, 1.0
        for _ in range(_PEAK_REFINEMENTS):
            best_value, best_fraction, spacing = -np.inf, low, (high - low) / _PEAK_CELLS
            for point in range(_PEAK_CELLS + 1):
                value = step_value(total, 0, 0, low + point * spacing)
                if value > best_value:
                    best_value, best_fraction = value, low + point * spacing
            peak = max(peak, best_value)
            low, high = max(best_fraction - spacing, 0.0), min(best_fraction + spacing, 1.0)
    return peak


@compiled_routine
def _stays_regular(
    rhs: RightHandSide, steps: Steps, count: int, period_start: float, instant: Floats, matrix: Floats, pivots: Integers
) -> bool:
    """Return whether the determinant of I − aJ is positive at the end of each of the first `count` steps."""
    size, registers = instant.size, rhs.registers
    for step in range(count):
        for i in range(size):
            registers[i] = step_value(steps.polynomials, step, i, 1.0)
        registers[size] = period_start + steps.starts[step] + steps.sizes[step]
        execute(rhs.rates, registers)
        execute(rhs.jacobian, registers)
        if not factor_instant_matrix(rhs, instant, 1.0, matrix, pivots):
            return False
    return True
