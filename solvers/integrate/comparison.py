"""A method's error against the Caputo solution: along time, and along a ladder of steps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.errors import InputError
from models.numbers import DURATION
from models.scenario import Scenario
from solvers.arrays import Floats
from solvers.integrate import METHODS, caputo, solve
from solvers.integrate.method import MAX_STEPS
from solvers.integrate.run import Run

__all__ = ["ERROR_FLOOR", "error_by_step", "error_by_time", "run_error"]

ERROR_FLOOR = 1e-7  # the Caputo solver's own error: a smaller one says nothing about the method
LADDER = (16, 8, 4, 2, 1, 1 / 2, 1 / 4, 1 / 8)  # times the chosen step
LADDER_WORK = 2.5e8
SAMPLES = 200


class ErrorCurve(NamedTuple):
    """It ends early where the method's run does, or where the Caputo solver fails; `failure` is the solver's."""

    t: Floats
    error: Floats
    failure: str | None


@dataclass(frozen=True)
class StepError:
    """`error` is None if the run was refused, left out or cut short, and `problem` then says why."""

    step: float
    chosen: bool
    error: float | None = None
    problem: str | None = None


def error_by_time(scenario: Scenario, run: Run) -> ErrorCurve:
    """At each time of `run`, the worst compartment's error as a share of its largest value up to the run's end."""
    truth = solve(scenario.replace(method="caputo"), run.t)
    return ErrorCurve(truth.t, errors(run.y[:, : len(truth.t)], truth.y), truth.failure)


def run_error(scenario: Scenario, truth: Run) -> tuple[float | None, str | None]:
    """The largest error of the scenario's method at the times of `truth`, or else why it has none."""
    try:
        run = solve(scenario, truth.t)
    except InputError as refusal:
        return None, refusal.reason
    return (None, run.failure) if run.failure else (float(errors(run.y, truth.y).max()), None)


def error_by_step(scenario: Scenario) -> tuple[StepError, ...]:
    """The error over the horizon for steps around the scenario's, longest first. Empty if the method takes no step."""
    method = METHODS[scenario.method.name]
    chosen = method.step(scenario)
    if chosen is None or method.work is None:
        return ()
    steps = [chosen * factor for factor in LADDER]
    steps = [step for step in steps if step == chosen or DURATION.low <= step <= scenario.t_end]
    truth = caputo.solve(scenario, np.linspace(0, scenario.t_end, SAMPLES + 1))
    if truth.failure:
        problem = f"There is no solution to compare with. {truth.failure}"
        return tuple(StepError(step, step == chosen, problem=problem) for step in steps)
    rungs, spent = [], 0.0
    for step in steps:
        count = scenario.t_end / step
        spent += method.work(scenario, count)
        if spent > LADDER_WORK or count > MAX_STEPS:
            rungs.append(StepError(step, step == chosen, problem="Left out: too many steps for this comparison."))
        else:
            trial = scenario.replace(method={**dict(scenario.method), "step": step})
            rungs.append(StepError(step, step == chosen, *run_error(trial, truth)))
    return tuple(rungs)


def errors(values: Floats, truth: Floats) -> Floats:
    """For each time, the worst compartment's difference as a share of its largest true value."""
    peaks = np.abs(truth).max(axis=1, initial=0)
    # A compartment that stays empty has no scale of its own.
    scales = np.where(peaks > 0, peaks, peaks.max() or 1)
    return np.asarray((np.abs(values - truth) / scales[:, None]).max(axis=0))
