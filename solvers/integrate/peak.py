"""The epidemic's peak, found between the points of a run by parabolic interpolation."""

import numpy as np

from models.inference.people import infected_people
from models.scenario import Scenario
from solvers.arrays import Floats
from solvers.compiler.timeline import periods_of
from solvers.integrate.run import Run


def peak_of(scenario: Scenario, run: Run) -> tuple[float, float]:
    """Find the maximum of the total of the infected people.

    Parameters
    ----------
    scenario : Scenario
        The scenario that was solved.
    run : Run
        Its solution, on a grid fit for plotting.

    Returns
    -------
    time, height : float
        The vertex of the parabola through the highest point and its two neighbours. At an end of the run, or at the
        edge of a period, where the curve may have a corner, it is the highest point itself.
    """
    infected = np.sum([run[name] for name in infected_people(scenario.spec)], axis=0)
    return refined_peak(scenario, run.t, infected, int(infected.argmax()))


def refined_peak(scenario: Scenario, t: Floats, values: Floats, top: int) -> tuple[float, float]:
    """Like `peak_of`, for the local maximum of any curve of a run at the index `top`."""
    if top in (0, len(values) - 1):
        return t.item(top), values.item(top)
    (before, time, after), (rising, height, falling) = t[top - 1 : top + 2].tolist(), values[top - 1 : top + 2].tolist()
    if not before < time < after or _is_edge(scenario, time):
        return time, height
    # The parabola is height + linear·x + quadratic·x², with x = t − time.
    left, right = before - time, after - time
    left_secant, right_secant = (rising - height) / left, (falling - height) / right
    quadratic = (right_secant - left_secant) / (right - left)
    if quadratic < 0:
        linear = left_secant - quadratic * left
        return time - linear / (2 * quadratic), height - linear * linear / (4 * quadratic)
    return time, height


def _is_edge(scenario: Scenario, time: float) -> bool:
    has_periods = scenario.interventions or scenario.schedule or scenario.spec.is_forced
    return bool(has_periods) and any(time == period.end for period in periods_of(scenario, scenario.t_end))
