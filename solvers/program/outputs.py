"""A model's named outputs along a run."""

import numpy as np

from models.scenario import Scenario
from solvers.arrays import Floats
from solvers.program.system import System, compile_system
from solvers.program.timeline import periods_of


def outputs_along(scenario: Scenario, times: Floats, states: Floats, system: System | None = None) -> dict[str, Floats]:
    """`states` has a row for each compartment. At the edge of two periods the later one holds."""
    model, system = scenario.spec, system or compile_system(scenario.spec)
    if system.outputs is None:
        return {}
    periods = periods_of(scenario, 1.001 * (float(times.max(initial=0)) or scenario.t_end))
    inputs = np.array([list(period.parameters.values()) for period in periods])
    which = np.searchsorted([period.start for period in periods], times, side="right") - 1
    counters = np.zeros((len(times), system.size - len(model.compartments)))
    rows = np.column_stack([states[: len(model.compartments)].T, counters, times, inputs[which]])
    return dict(zip(model.outputs, system.outputs(rows).T.copy(), strict=True))
