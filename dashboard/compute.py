"""The solvers as the views call them: cached, and with heavy work taking its turn."""

from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TypeVar, cast

from flask import current_app, request

from dashboard.server.cache import ResultCache
from dashboard.server.workload import Workload
from models.scenario import Scenario
from solvers.analysis.report import Analysis, analyze
from solvers.analysis.sweeps import ThresholdCurves, axis_values, threshold_curves
from solvers.analysis.threshold import formula_holds
from solvers.integrate import caputo, solve
from solvers.integrate.run import Run, Status
from solvers.program.system import compile_system

LIGHT_EFFORT = 0.03  # of the solver's work limit: about 30 ms, which any slider may take without queueing
LIGHT_COMPARTMENTS = 8
LIGHT_INSTRUCTIONS = 600

_Result = TypeVar("_Result")


def workload() -> Workload:
    return cast(Workload, current_app.extensions["fracepi.workload"])


def heavy() -> AbstractContextManager[None]:
    return workload().heavy(request.remote_addr or "")


def cached(key: Hashable, compute: Callable[[], _Result], is_heavy: bool = False) -> _Result:
    """Many light solves in one request, as with pins and overlays, add up to heavy work too."""

    def in_turn() -> _Result:
        with heavy() if is_heavy or workload().is_overdue else nullcontext():
            return compute()

    return cast(ResultCache, current_app.extensions["fracepi.cache"]).get_or_compute(key, in_turn)


def cached_heavy(key: Hashable, compute: Callable[[], _Result]) -> _Result:
    return cached(key, compute, is_heavy=True)


def autonomous_key(scenario: Scenario, *ignored: str) -> Hashable:
    """What equilibria depend on, without the `ignored` parameters."""
    parameters = [value for name, value in scenario.parameters.items() if name not in ignored]
    return (scenario.model, scenario.definition, *parameters, *scenario.initial.values())


def stability_key(scenario: Scenario, *ignored: str) -> Hashable:
    return (autonomous_key(scenario, *ignored), scenario.orders, scenario.tau)


def run_key(scenario: Scenario) -> Hashable:
    changes = tuple((change.start, change.end, *change.parameters.items()) for change in scenario.interventions)
    return (stability_key(scenario), scenario.t_end, *dict(scenario.method).values(), changes)


def trajectories(scenario: Scenario) -> Run:
    def compute() -> Run:
        if scenario.method.name == "caputo":
            run = caputo.solve(scenario, None, effort=LIGHT_EFFORT)
            if run.status != Status.WORK_LIMIT:
                return run
        with heavy():
            return solve(scenario)

    return cached(("run", run_key(scenario)), compute)


def analysis(scenario: Scenario) -> Analysis:
    # Scenarios that differ only in horizon, method or interventions share one entry, so it is kept without its own.
    key = ("analysis", stability_key(scenario))
    return replace(cached(key, lambda: analyze(scenario).detached(), _is_large(scenario)), scenario=scenario)


def curves(scenario: Scenario, name: str) -> ThresholdCurves:
    values = axis_values(scenario, name, 121 if formula_holds(scenario.spec) else 41)
    key = ("curves", autonomous_key(scenario, name), name, values[0], values[-1])
    return cached(key, lambda: threshold_curves(scenario, name, values), _is_large(scenario))


def _is_large(scenario: Scenario) -> bool:
    system = compile_system(scenario.spec)
    return system.size > LIGHT_COMPARTMENTS or len(system.rates) + len(system.slopes) > LIGHT_INSTRUCTIONS
