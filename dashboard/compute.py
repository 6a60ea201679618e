"""The solvers as the views call them: cached, and with heavy work left to the helper process."""

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from dashboard.server.cache import Results
from models.inference.people import counted_infections
from models.model import Model
from models.scenario import Scenario
from solvers.analysis.backward_bifurcation import formula_holds
from solvers.analysis.derivation import derive, derive_each
from solvers.analysis.equilibria.disease_free import disease_free_at_defaults
from solvers.analysis.results import Analysis
from solvers.analysis.sweeps.parameter_sweep import axis_values
from solvers.analysis.sweeps.threshold_curves import ThresholdCurves, threshold_curves, threshold_curves_each
from solvers.analysis.sweeps.transmission_curves import transmission_curves
from solvers.analysis.transmission import transmission_parameter
from solvers.analysis.verification import needs_verification, verify
from solvers.arrays import Floats
from solvers.compiler.system import compile_system
from solvers.integrate import caputo, solve
from solvers.integrate.caputo.neighbours import solve_neighbours
from solvers.integrate.falling_counts import VISIBLE_FALL
from solvers.integrate.run import Run, Status

LIGHT_EFFORT = 0.03  # of the solver's work limit: about 30 ms, which any slider may take without queueing
LIGHT_BUDGET = 0.05  # seconds of processor time after which the rest of a request counts as heavy
LIGHT_COMPARTMENTS = 8
LIGHT_INSTRUCTIONS = 600
INFECTION_SAMPLES = 400  # times at which the infections in all are read, to see whether they fall
QUICK_MODEL = 0.5  # seconds of processor time in which a model must be read for a worker to take it on

_Result = TypeVar("_Result")


class Heavy(BaseException):
    """Light work has turned out heavy, and must start again in the helper. No handler may catch it."""


@dataclass
class Job:
    """One request's work. `quick_models` holds the texts of users' models that the helper has found quick to read."""

    results: Results
    heavy: bool
    quick_models: dict[str, None] = field(default_factory=dict)
    started: float = field(default_factory=time.thread_time)
    waiting: Callable[[], int] = lambda: 0  # how many other requests are waiting for this worker
    scratch: dict[Hashable, Any] | None = None  # where light results go in place of the cache
    due: float | None = None  # when heavy work is stopped, on time.monotonic's clock


_job: ContextVar[Job | None] = ContextVar("job", default=None)


@contextmanager
def working_on(job: Job) -> Iterator[None]:
    """Outside of this, nothing is cached and nothing is too heavy."""
    token = _job.set(job)
    try:
        yield
    finally:
        _job.reset(token)


def require_heavy() -> None:
    job = _job.get()
    if job and not job.heavy:
        raise Heavy


def due() -> float | None:
    job = _job.get()
    return job.due if job else None


def cached(key: Hashable, compute: Callable[[], _Result], is_heavy: bool = False) -> _Result:
    """Many light solves in one request, as with pins and overlays, add up to heavy work too."""
    job = _job.get()
    if job is None:
        return compute()
    if job.scratch and (found := job.scratch.get(key)) is not None:
        return cast(_Result, found)

    def in_turn() -> _Result:
        if is_heavy or time.thread_time() - job.started > LIGHT_BUDGET:
            require_heavy()
        return compute()

    if job.scratch is None:
        return job.results.get_or_compute(key, in_turn)
    job.scratch[key] = result = job.results.get_or_compute(key, in_turn) if is_heavy else in_turn()
    return result


def current_job() -> Job:
    job = _job.get()
    assert job is not None
    return job


def prepare_analyses(scenarios: Sequence[Scenario]) -> None:
    """Put the analyses of a slider's stops into the job's scratch, all at once where that can be done."""
    if not scenarios[0].spec.is_forced and not _is_large(scenarios[0]):
        _scratch().update({("analysis", stability_key(each.scenario)): each for each in derive_each(scenarios)})


def prepare_runs(scenarios: Sequence[Scenario], log: bool, deadline: float) -> None:
    """The same for their runs, until a `deadline` in processor time. Any other is solved when it is asked for."""
    scratch = _scratch()
    wanted = {key: each for each in scenarios if (key := ("run", run_key(each))) not in scratch}
    if len(wanted) > 1:  # a pin is the same at every stop, and may be longer than the plot
        keys, runs = list(wanted), solve_neighbours(list(wanted.values()), log, lambda: time.thread_time() < deadline)
        scratch |= {keys[place]: run for place, run in runs.items()}


def prepare_curves(scenarios: Sequence[Scenario], along: str) -> None:
    """The same for their threshold curves."""
    first, results = scenarios[0], current_job().results
    if _is_large(first):
        return
    values = _curve_values(first, along)[0]
    # A batch has one start and one derivative. Scenarios that differ only along the axis share their curves.
    alike = [each for each in scenarios if each.initial == first.initial and _orders_key(each) == _orders_key(first)]
    wanted = {own[1]: each for each in alike if (own := _curve_values(each, along))[0] is values}
    if len(wanted) == 1:  # the picture at rest has them too
        (key,) = wanted
        _scratch()[key] = results.get_or_compute(key, lambda: threshold_curves(first, along, values))
        return
    _scratch().update(found := _by_transmission(wanted, along, values))
    if rest := {key: each for key, each in wanted.items() if key not in found}:
        _scratch().update(zip(rest, threshold_curves_each(list(rest.values()), along, values), strict=True))


def _by_transmission(wanted: dict[Hashable, Scenario], along: str, values: Floats) -> dict[Hashable, ThresholdCurves]:
    """Those that a shortcut gives, if the scenarios differ only in their transmission. A track's parts share it."""
    first = next(iter(wanted.values()))
    name = transmission_parameter(first.spec)
    if not name or name == along or len({autonomous_key(each, name) for each in wanted.values()}) > 1:
        return {}
    key = ("shortcut", autonomous_key(first, name, along), _orders_key(first), along, values[0], values[-1])
    found = current_job().results.get_or_compute(key, lambda: transmission_curves(first, name, along, values))
    if found is None:
        return {}
    within = {key: own for key, each in wanted.items() if found.low <= (own := each.parameters[name]) <= found.high}
    return dict(zip(within, found.at(first, np.array(list(within.values()))), strict=True)) if within else {}


def _scratch() -> dict[Hashable, Any]:
    scratch = current_job().scratch
    assert scratch is not None
    return scratch


def cached_heavy(key: Hashable, compute: Callable[[], _Result]) -> _Result:
    return cached(key, compute, is_heavy=True)


def own_model(text: str) -> Model:
    """A user's model. Reading a new one and deriving its formulas is heavy work; after that it is as quick as any."""
    job = _job.get()
    if job and text not in job.quick_models:
        require_heavy()
    model, seconds = _prepared(text)
    if job and job.heavy and seconds < QUICK_MODEL:
        job.quick_models[text] = None
    return model


@lru_cache(maxsize=32)
def _prepared(text: str) -> tuple[Model, float]:
    started = time.thread_time()
    model = Scenario.from_dict({"definition": text}).spec
    compile_system(model)
    if not model.is_forced:
        formula_holds(model)
    return model, time.thread_time() - started


def autonomous_key(scenario: Scenario, *ignored: str) -> Hashable:
    """What equilibria depend on, without the `ignored` parameters."""
    inputs = scenario.inputs
    parameters = [value for name, value in inputs.items() if name not in ignored] if ignored else inputs.values()
    return (scenario.model, scenario.definition, *parameters, *scenario.initial.values())


def stability_key(scenario: Scenario, *ignored: str) -> Hashable:
    return (autonomous_key(scenario, *ignored), scenario.orders, scenario.tau, scenario.operator.name)


def run_key(scenario: Scenario) -> Hashable:
    changes = [(change.start, change.end, *change.parameters.items()) for change in scenario.interventions]
    plans = [(name, each.end, each.values) for name, each in scenario.schedule.items()] if scenario.schedule else []
    return (stability_key(scenario), scenario.t_end, *vars(scenario.method).values(), *changes, *plans)


def trajectories(scenario: Scenario) -> Run:
    def compute() -> Run:
        if scenario.method.name == "caputo":
            run = caputo.solve(scenario, None, effort=LIGHT_EFFORT)
            if run.status != Status.WORK_LIMIT:
                return run
        require_heavy()
        return solve(scenario)

    return cached(("run", run_key(scenario)), compute)


def analysis(scenario: Scenario, quick: bool = False) -> Analysis:
    """A `quick` one is not checked against long runs, which would slow a drag."""
    # Scenarios that differ only in horizon, method or interventions share one entry, so it is kept without its own.
    key = stability_key(scenario)
    found = cached(("analysis", key), lambda: derive(scenario).detached(), _is_large(scenario))
    found = found if found.scenario is scenario else replace(found, scenario=scenario)
    if quick or not needs_verification(scenario.spec):
        return found
    return replace(cached_heavy(("checked", key), lambda: verify(found).detached()), scenario=scenario)


def seeds(scenario: Scenario) -> Floats | None:
    """The verdict's equilibria, for a sweep to follow."""
    return analysis(scenario).states if needs_verification(scenario.spec) else None


def curves(scenario: Scenario, name: str) -> ThresholdCurves:
    values, key = _curve_values(scenario, name)
    return cached(key, lambda: threshold_curves(scenario, name, values), _is_large(scenario))


def _curve_values(scenario: Scenario, name: str) -> tuple[Floats, Hashable]:
    values = axis_values(scenario, name, 121 if formula_holds(scenario.spec) else 41)
    return values, ("curves", autonomous_key(scenario, name), _orders_key(scenario), name, values[0], values[-1])


def _orders_key(scenario: Scenario) -> Hashable:
    """What the threshold curves owe to the derivative, which is mostly nothing."""
    matters = isinstance(scenario.alpha, dict) or _may_cycle_without_infection(scenario.spec)
    return (scenario.orders, scenario.tau, scenario.operator.name) if matters else None


@lru_cache(maxsize=64)
def _may_cycle_without_infection(model: Model) -> bool:
    return needs_verification(model) and not disease_free_at_defaults(model).system.linear_without_infection


class Infections(NamedTuple):
    """The infections in all at the horizon, and the most that they were on the way."""

    total: float
    highest: float

    @property
    def has_fallen(self) -> bool:
        return self.total < (1 - VISIBLE_FALL) * self.highest


def infections(scenario: Scenario) -> Infections | None:
    """None if the model marks none, or the run does not get to the horizon."""

    def count() -> Infections | None:
        # Without memory the count only grows, so its last value is enough.
        times = np.linspace(0, scenario.t_end, 1 + (1 if min(scenario.orders) == 1 else INFECTION_SAMPLES))[1:]
        run = caputo.solve(scenario, times, count_infections=True, effort=LIGHT_EFFORT)
        if run.status == Status.WORK_LIMIT:
            require_heavy()
            run = caputo.solve(scenario, times, count_infections=True)
        return None if run.failure else Infections(float(run.y[-1, -1]), float(run.y[-1].max()))

    model = scenario.spec
    is_counted = counted_infections(model) and not model.infected_readings and scenario.method.name == "caputo"
    return cached(("infections", run_key(scenario)), count) if is_counted else None


def _is_large(scenario: Scenario) -> bool:
    system = compile_system(scenario.spec)
    return system.size > LIGHT_COMPARTMENTS or len(system.rates) + len(system.jacobian) > LIGHT_INSTRUCTIONS
