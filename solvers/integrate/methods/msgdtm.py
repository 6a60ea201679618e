"""The multi-step generalised differential transform method: the series of GDTM, restarted at every step.

Each restart discards the memory, so for α < 1 it does not converge to the Caputo solution. As h → 0 it follows the
classical model with its clock sped up by h^(α−1)/Γ(1+α).
"""

from collections.abc import Mapping

from models.scenario import Scenario
from solvers.arrays import Floats
from solvers.integrate.method import MethodInfo, affordable_step, checked_step, horizon_of, stable_step
from solvers.integrate.run import Run
from solvers.integrate.support.series import DEFAULT_TERMS, series_program
from solvers.integrate.support.stepping import solve_memoryless
from solvers.integrate.support.transform import build_transform


def solve(scenario: Scenario, times: Floats | None) -> Run:
    horizon = horizon_of(scenario, times)
    unit = min(checked_step(scenario, MSGDTM, horizon), horizon) ** scenario.orders[0]
    transform, degree = build_transform(scenario, MSGDTM.label, unit), scenario.method.terms or DEFAULT_TERMS

    def steps(parameters: Mapping[str, float], starts: Floats, lengths: Floats, before: Floats, after: Floats) -> None:
        transform.sum(parameters, degree, starts, lengths**transform.alpha / unit, before, after)

    return solve_memoryless(scenario, times, "msgdtm", MSGDTM, steps)


def _work(scenario: Scenario, steps: float) -> float:
    return steps * series_program(scenario.spec).work(scenario.method.terms or DEFAULT_TERMS)


def _default_step(scenario: Scenario) -> float:
    # Tied to the model's horizon: the curve depends on the step, and must not move with the scenario's horizon.
    wish = min(scenario.spec.t_end / 20_000, scenario.t_end / 10, stable_step(scenario))
    return affordable_step(scenario, _work, wish)


MSGDTM = MethodInfo(
    "MSGDTM",
    "The series restarted at every step. That discards the memory, so for α < 1 it does not converge.",
    solve,
    _default_step,
    lambda scenario: DEFAULT_TERMS,
    _work,
)
