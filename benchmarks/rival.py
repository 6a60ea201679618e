"""pycaputo's quickest way to a given error on the default case."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pycaputo.controller import make_graded_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode import caputo
from pycaputo.stepping import evolve

from benchmarks.measure import HORIZON, START, pertussis, seconds
from models import Scenario
from solvers import simulate
from solvers.arrays import Floats

GRADINGS = (3.0, 2.5, 2.0, 3.5, 1.0)
_MOST_STEPS = 40_000
PATIENCE = 2  # seconds for one attempt


def _source(t: float, y: Floats) -> Floats:
    return np.array(pertussis(t, y))


def _jacobian(t: float, y: Floats) -> Floats:
    # Exact, because the rates are quadratic.
    return np.array([(_source(t, y + unit) - _source(t, y - unit)) / 2 for unit in np.eye(len(y))]).T


METHODS: dict[str, tuple[Any, dict[str, Any]]] = {
    "Trapezoidal": (caputo.Trapezoidal, {"source_jac": _jacobian}),
    "PECE": (caputo.PECE, {"corrector_iterations": 1}),
    "PECE, 2 corrections": (caputo.PECE, {"corrector_iterations": 2}),
    "ExplicitTrapezoidal": (caputo.ExplicitTrapezoidal, {}),
}


def _attempt(scenario: Scenario, name: str, grading: float, steps: int) -> tuple[float, float]:
    """Seconds, and the error at the method's own points."""
    kind, options = METHODS[name]
    control = make_graded_controller(0.0, HORIZON, nsteps=steps, r=grading)
    orders = tuple(CaputoDerivative(order) for order in scenario.orders)
    method = kind(ds=orders, control=control, source=_source, y0=(np.array(START),), **options)
    events: list[Any] = []
    with np.errstate(all="ignore"):
        taken = seconds(lambda: events.extend(evolve(method, dtinit=control.timesteps[0])))
    done = [event for event in events if isinstance(event, StepCompleted)]
    values, times = np.array([event.y for event in done]).T, [event.t for event in done]
    truth = simulate(scenario, times).y
    error = (np.abs(values - truth).max(axis=1) / truth.max(axis=1)).max()
    return taken, float(error) if times[-1] > 0.999 * HORIZON else np.inf


def quickest(scenario: Scenario, name: str, tolerance: float) -> tuple[float, str]:
    """Each grading gets more steps until it is accurate enough, or slower than the best so far.

    The time is infinite for a method that does not get there within PATIENCE.
    """
    best, way = np.inf, f"not within {PATIENCE} s"
    for grading in GRADINGS:
        for steps in _ladder():
            taken, error = _attempt(scenario, name, grading, steps)
            if error <= tolerance and taken < best:
                best, way = taken, f"{taken:.2f} s: grading {grading:g}, {steps} steps, error {error:.1e}"
            if error <= tolerance or taken > min(best, PATIENCE):
                break
    return float(best), way


def _ladder() -> Iterator[int]:
    steps = 400.0
    while steps < _MOST_STEPS:
        yield int(steps)
        steps *= 1.15
