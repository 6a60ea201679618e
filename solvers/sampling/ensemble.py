"""An ensemble of simulations: every run of a design, solved.

Runs go through the Caputo solver's compiled batch, which is fastest. The batch cannot take events, a switch in time
that a range moves, or the papers' methods, and it gives up on any run that goes wrong. Those runs are solved one by
one, by the ordinary solver, which can also say why a run failed.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.errors import InputError
from models.inference.people import counted_infections, infected_people
from models.numbers import rounded
from models.scenario import Scenario
from solvers.arrays import Floats, Integers
from solvers.compiler.outputs import outputs_along
from solvers.compiler.system import INFECTIONS, compile_system
from solvers.compiler.timeline import event_times, periods_of
from solvers.integrate import caputo, solve
from solvers.integrate.caputo.batch import BatchInputs, BatchResult, shared_periods, solve_batch
from solvers.integrate.peak import peak_of
from solvers.integrate.run import Run
from solvers.sampling.budget import ComputeBudget
from solvers.sampling.design import HaltonDesign

# The statuses that a `Failure` can have besides those of a `Run`.
IMPOSSIBLE = "impossible values"
DIVERGED = "series diverged"

# The runs that a thread takes at a time.
_BATCH_CHUNK = 64
_SINGLE_CHUNK = 8  # where they are solved one by one, which is slower

# For the common time grid.
_PILOT_RUNS = 4  # are solved to see where the curves bend
_PILOT_EFFORT = 0.05  # the share of the solver's work limit that each of them gets
_PILOT_THINNING = 3  # the grid takes one time for this many in the longest pilot run,
_MAX_PILOT_TIMES = 600  # but no more than this
_UNIFORM_TIMES = 101  # are added, so that no stretch is left bare
_BEFORE_JUMP = 1e-9  # of a jump's time: how long before it the old value is shown
_AFTER_JUMP = 1e-5  # of the horizon: how long after a non-singular operator's jump the new value is shown


class Failure(NamedTuple):
    """A run of a sample that did not finish.

    Attributes
    ----------
    run : int
        Its index in the sample.
    time : float
        The last time that it reached.
    status : str
        The value of its `Status`, or "impossible values" if it could not start, or "series diverged".
    reason : str
        What went wrong, in words.

    Examples
    --------
    GDTM's series holds only near t = 0, so here every run fails:

    >>> import warnings
    >>> from fracepi import Scenario, sample
    >>> from models.registry import default_model_id
    >>> scenario = Scenario.from_dict({"model": default_model_id(), "method": "gdtm"})
    >>> with warnings.catch_warnings(action="ignore"):
    ...     failure = sample(scenario, {"beta": "10%"}, runs=2, times=[100]).failures[0]
    >>> failure.run, failure.status
    (0, 'series diverged')
    """

    run: int
    time: float
    status: str
    reason: str


@dataclass(frozen=True, eq=False)
class Trajectories:
    """The solutions of all runs at common times.

    Attributes
    ----------
    t : ndarray, shape (n_times,)
    names : tuple of str
        The compartments, and then the outputs.
    values : ndarray, shape (n_runs, n_names, n_times)
        NaN from where a run failed.
    failures : tuple of Failure
    """

    t: Floats
    names: tuple[str, ...]
    values: Floats
    failures: tuple[Failure, ...]


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Summaries of each run up to the horizon. They are NaN where it failed, or the model or the method gives none.

    Attributes
    ----------
    peak : ndarray, shape (n_runs,)
        The maximum of the total of the infected people.
    infections : ndarray, shape (n_runs,)
        The cumulative number of infections of people.
    failures : tuple of Failure
    """

    peak: Floats
    infections: Floats
    failures: tuple[Failure, ...]


def solve_trajectories(design: HaltonDesign, times: Floats, budget: ComputeBudget) -> Trajectories:
    """Solve every run at the same times.

    Parameters
    ----------
    times : ndarray, shape (n_times,)
        Increasing output times.

    Returns
    -------
    Trajectories
        Those of all runs, or under a deadline perhaps only of the first ones.
    """
    model = design.scenario.spec
    n_compartments, names = len(model.compartments), (*model.compartments, *model.outputs)
    values = np.full((len(design), len(names), len(times)), np.nan)

    def store_batch(indices: Integers, batch: BatchResult) -> None:
        values[indices, :n_compartments] = batch.values
        if model.outputs:
            for index in indices.tolist():
                outputs = outputs_along(design.scenario_of(index), times, values[index, :n_compartments])
                values[index, n_compartments:] = list(outputs.values())

    def solve_single(index: int, scenario: Scenario) -> Run:
        if scenario.method.name == "caputo":
            run = caputo.solve(scenario, times, effort=budget.effort)
        else:
            run = solve(scenario, times)
        n_valid = np.count_nonzero(run.t <= (math.inf if run.valid_until is None else run.valid_until))
        values[index, :, :n_valid] = [run[name][:n_valid] for name in names]
        return run

    n_done, failures = _solve_ensemble(design, times, budget, store_batch, solve_single, count_infections=False)
    return Trajectories(times, names, values[:n_done], failures)


def solve_outcomes(design: HaltonDesign, budget: ComputeBudget) -> Outcomes:
    """Solve every run up to the scenario's horizon, for its peak and its number of infections.

    Returns
    -------
    Outcomes
        Those of all runs, or under a deadline perhaps only of the first ones.
    """
    model = design.scenario.spec
    is_caputo_solver = design.scenario.method.name == "caputo"
    count_infections = is_caputo_solver and bool(counted_infections(model))
    peak, infections = np.full((2, len(design)), np.nan)

    def store_batch(indices: Integers, batch: BatchResult) -> None:
        if infected_people(model):
            peak[indices] = batch.peaks
        if count_infections:  # their counters follow the compartments
            infections[indices] = batch.values[:, len(model.compartments) :, 0].sum(axis=1)

    def solve_single(index: int, scenario: Scenario) -> Run:
        run = caputo.solve(scenario, None, count_infections, budget.effort) if is_caputo_solver else solve(scenario)
        if not run.failure and run.valid_until is None:
            if infected_people(model):
                _, peak[index] = peak_of(scenario, run)
            if count_infections:
                infections[index] = run[INFECTIONS][-1]
        return run

    times = np.array([design.scenario.t_end])
    n_done, failures = _solve_ensemble(design, times, budget, store_batch, solve_single, count_infections)
    return Outcomes(peak[:n_done], infections[:n_done], failures)


def _solve_ensemble(
    design: HaltonDesign,
    times: Floats,
    budget: ComputeBudget,
    store_batch: Callable[[Integers, BatchResult], None],
    solve_single: Callable[[int, Scenario], Run],
    count_infections: bool,
) -> tuple[int, tuple[Failure, ...]]:
    """Solve the runs in batches where possible. Return how many were tried, and which of those failed.

    `store_batch` gets the indices and the results of the runs that a batch solved. `solve_single` is called for each
    of the others, and stores its own result.
    """
    scenario = design.scenario
    periods = shared_periods(design.scenario_of(0), design.model_inputs(), float(times[-1]) or scenario.t_end)
    system = compile_system(scenario.spec, count_infections)
    failures = {index: Failure(index, 0.0, IMPOSSIBLE, reason) for index, reason in design.refused.items()}
    input_errors: list[InputError] = []

    def solve_chunk(chunk: range) -> None:
        unsolved = np.array([index for index in chunk if index not in design.refused], dtype=np.int64)
        if periods and len(unsolved):
            inputs = BatchInputs(design.model_inputs(unsolved), design.initial[unsolved], design.orders[unsolved])
            batch = solve_batch(scenario, system, periods, inputs, times, budget.check_deadline)
            store_batch(unsolved[batch.rows], batch)
            unsolved = np.delete(unsolved, batch.rows)
        for index in unsolved.tolist():
            budget.check_deadline()
            try:
                if failure := _failure_of(index, solve_single(index, design.scenario_of(index))):
                    failures[index] = failure
            except InputError as error:
                input_errors.append(error)
                failures[index] = Failure(index, 0.0, IMPOSSIBLE, str(error))

    n_done = budget.process(len(design), _BATCH_CHUNK if periods else _SINGLE_CHUNK, solve_chunk)
    if len(input_errors) >= n_done:  # every run was refused, so the fault lies with the scenario itself
        raise input_errors[0]
    return n_done, tuple(failures[index] for index in sorted(failures) if index < n_done)


def _failure_of(index: int, run: Run) -> Failure | None:
    if run.valid_until is not None:
        reason = f"Its series is valid only to t ≈ {rounded(run.valid_until, 2)}."
        return Failure(index, run.valid_until, DIVERGED, reason)
    if run.failure:
        return Failure(index, float(run.t.max(initial=0)), run.status.value, run.failure)
    return None


def plotting_times(design: HaltonDesign) -> Floats:
    """Choose one time grid on which to plot all runs.

    Returns
    -------
    ndarray
        Increasing times from 0 to the horizon. They are dense where a few pilot runs bend, and include both sides of
        every jump that those runs share.
    """
    horizon, pilot_grids, pilot_breakpoints = design.scenario.t_end, [np.zeros(1)], []
    for index in range(min(_PILOT_RUNS, len(design))):
        if index in design.refused:
            continue
        with suppress(InputError):  # the error is reported when the run itself is solved
            scenario = design.scenario_of(index)
            pilot_grids.append(caputo.solve(scenario, None, effort=_PILOT_EFFORT).t)
            pilot_breakpoints.append(_breakpoints(scenario))
    pooled = np.sort(np.concatenate(pilot_grids))
    count = min(max(map(len, pilot_grids)) // _PILOT_THINNING, _MAX_PILOT_TIMES)
    thinned = pooled[np.linspace(0, len(pooled) - 1, count).astype(np.int64)]
    # The times are rounded so that they read well in a table.
    adaptive = [float(f"{time:.4g}") for time in thinned.tolist()]
    uniform = [float(f"{time:.12g}") for time in np.linspace(0, horizon, _UNIFORM_TIMES)]
    shared_breakpoints = set.intersection(*pilot_breakpoints) if pilot_breakpoints else set()
    times = np.unique([*adaptive, *uniform, *shared_breakpoints, horizon])
    return times[times <= horizon]


def _breakpoints(scenario: Scenario) -> set[float]:
    """Return the times that a plot needs in order to show a run's corners and jumps."""
    horizon = scenario.t_end
    period_starts = [period.start for period in periods_of(scenario, horizon)]
    jumps = list(event_times(scenario))
    if scenario.spec.outputs:  # an output jumps with the parameters that it reads
        jumps += period_starts
    times = {*period_starts, *(time * (1 - _BEFORE_JUMP) for time in jumps if 0 < time <= horizon)}
    if not scenario.operator.is_caputo:
        times |= {start + _AFTER_JUMP * horizon for start in period_starts}
    return times
