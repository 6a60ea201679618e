"""Where a method's values stop being those of a population."""

from typing import NamedTuple

import numpy as np

from models.scenario import Scenario
from solvers.arrays import Floats
from solvers.integrate import caputo
from solvers.integrate.run import Status

NEGATIVE_SHARE = 0.01  # of the compartment's peak so far
FAR_BEYOND = 10  # times the largest population
_REASONS = {
    Status.NOT_FINITE: "is no longer a finite number",
    Status.NEGATIVE: "turns negative",
    Status.UNBOUNDED: "grows far beyond the population",
}


class Divergence(NamedTuple):
    row: int  # the first that is wrong
    status: Status
    reason: str


def find_divergence(scenario: Scenario, states: Floats, horizon: float) -> Divergence | None:
    """`states` has a row for each time, from the start on."""
    population = sum(map(abs, scenario.initial.values()))
    if states.min() >= 0 and states.max() <= FAR_BEYOND * population:
        return None
    finite = np.isfinite(states)
    values = np.where(finite, states, 0)
    values = np.where([name in scenario.spec.signed for name in scenario.initial], np.abs(values), values)
    if values.max() > FAR_BEYOND * population:
        # Births may truly multiply the population, and only the solution knows by how much.
        truth = caputo.solve(scenario.model_copy(update={"t_end": horizon}), None, effort=0.1)
        population = (
            max(population, np.abs(truth.y).sum(axis=0).max()) if truth.failure is None else 1e6 * (population or 1)
        )
    faults = {
        Status.NOT_FINITE: ~finite,
        Status.NEGATIVE: values < -NEGATIVE_SHARE * np.maximum.accumulate(values) - 1e-12 * population,
        Status.UNBOUNDED: values > FAR_BEYOND * population,
    }
    found = [(divmod(int(wrong.argmax()), states.shape[1]), fault) for fault, wrong in faults.items() if wrong.any()]
    if not found:
        return None
    (row, column), fault = min(found, key=lambda item: item[0])
    return Divergence(row, fault, f"{list(scenario.initial)[column]} {_REASONS[fault]}")
