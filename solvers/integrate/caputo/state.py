"""The variables that the Radau integrator carries from step to step, and their initial values.

There are three groups: a STATE record for each component of y, one CONTROL record for the time and the step size, and
the `Modes`, which hold the memory. The functions here serve one run, or a batch with a leading axis for the runs.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.scenario import Period, Scenario
from solvers.arrays import Floats, Integers, Records
from solvers.compiler.system import System

# The error in a state is measured relative to its value plus a floor. The floor is a share of the state's own peak,
# and a share of the infected total.
PEAK_FLOOR = 1e-6
INFECTED_FLOOR = (
    1e-3  # only for a state that starts empty: it grows as a power of t, which no relative bound can follow
)
# Hosts that breed are extinct below this share of their peak, so that they cannot outlast an infection that underflows.
EXTINCTION_LEVEL = 1e-100

# The shortest time of interest is at most these shares of the horizon, of any period, and of the fastest time scale.
SHARE_OF_HORIZON = 1e-5
_SHARE_OF_PERIOD = 1e-3
_SHARE_OF_TIME_SCALE = 0.1
_LEAST_SHARE_OF_HORIZON = 1e-100  # it is never shorter than this, which bounds the number of modes
_MAX_LOG_TIME_SCALE = 100  # keeps exp() from overflowing for a slow rate and a low order

_MIN_STEPS = 5  # no step is longer than the horizon divided by this
_MIN_FORCED_STEPS = 2000  # a forced model can rest for long and then move, and its steps must not pass over that

STATE = np.dtype(
    [
        ("value", np.float64),
        ("peak", np.float64),  # the largest size so far
        ("rate_factor", np.float64),  # b·τ^(1−κ), by which this component of f is multiplied
        ("peak_floor", np.float64),  # the error floor, as a share of `peak`
        ("infected_floor", np.float64),  # the error floor, as a share of the infected total
        ("infected", np.bool_),
        ("signed", np.bool_),  # whether the value may be negative
    ],
    align=True,
)

CONTROL = np.dtype(
    [
        # These are fixed for the whole run.
        ("tolerance", np.float64),  # of the relative error in one step
        ("max_step", np.float64),
        ("shortest_time", np.float64),  # see `shortest_time_of_interest`
        ("fading_exponent", np.float64),  # an early error fades at least as t to the minus this power
        ("initial_population", np.float64),
        # The caller sets these at the start of each period.
        ("period_start", np.float64),
        ("period_length", np.float64),
        ("elapsed", np.float64),  # counted from the start of the period, so that a late start costs no precision
        ("step_size", np.float64),  # the next one to try
        # The integrator keeps these up to date.
        ("attempts", np.int64),  # the steps tried so far, accepted or not
        ("underflow_time", np.float64),  # when an infected state was first rounded to 0; it is 0 if none has been
    ],
    align=True,
)


class Modes(NamedTuple):
    """The modes uⱼ' = −λⱼuⱼ + wⱼf(y) of every state. States of the same order share a kernel.

    Attributes
    ----------
    decay, weight : ndarray, shape (n_kernels, n_modes)
        λⱼ and wⱼ.
    kernel_index : ndarray of int, shape (n_states,)
        Each state's row in those two arrays.
    values : ndarray, shape (n_states, n_modes)
        The present uⱼ.
    """

    decay: Floats
    weight: Floats
    kernel_index: Integers
    values: Floats


def initial_state(scenario: Scenario, system: System, initial_values: Floats, orders: Floats) -> Records:
    """Create the STATE records at t = 0. Under a nonsingular kernel, the caller multiplies `rate_factor` by b.

    Parameters
    ----------
    scenario : Scenario
    system : System
    initial_values, orders : ndarray, shape (..., n_compartments)
        The start of each compartment, and the order κ of its fractional integral.

    Returns
    -------
    ndarray of STATE, shape (..., n_states)
        The system's counters follow the compartments, and start at 0.
    """
    model, orders = scenario.spec, orders[..., system.order_from]
    compartment_count = len(model.compartments)
    counter_count = system.size - compartment_count
    infected = [compartment.infected for compartment in model.compartments.values()] + [False] * counter_count
    signed = [name in model.signed for name in model.compartments]
    breeding = [name in model.self_growing and name not in model.signed for name in model.compartments]

    state = np.zeros((*initial_values.shape[:-1], system.size), STATE)
    values = state["value"]
    values[..., :compartment_count] = initial_values
    state["peak"] = np.abs(values)
    state["rate_factor"] = scenario.tau ** (1 - orders)
    state["infected"] = infected
    state["signed"] = signed + [any(signed)] * counter_count
    # Without memory, the depth of a trough decides when the next wave comes, so the infected have no floor at order 1.
    # With memory, the past keeps a trough shallow. The same holds for hosts that breed, until they are extinct.
    can_regrow = [ill or breeds for ill, breeds in zip(infected, breeding + [False] * counter_count, strict=True)]
    lowest_floor = [0.0 if ill else EXTINCTION_LEVEL for ill in infected]
    state["peak_floor"] = np.where(can_regrow, PEAK_FLOOR * (1 - orders) + lowest_floor, PEAK_FLOOR)
    state["infected_floor"] = np.where(values == 0, INFECTED_FLOOR, 0.0)
    return state


def shortest_time_of_interest(
    periods: list[Period],
    times: Floats | None,
    fastest_rates: Sequence[float],
    orders: Floats,
    share: float = SHARE_OF_HORIZON,
) -> float:
    """Find the shortest time after the start of a period that the solution has to resolve.

    It is short enough for a plot, for the times that the caller wants, and for the model's fastest rate.

    Parameters
    ----------
    periods : list of Period
    times : ndarray or None
        The increasing times at which the solution is wanted, if they are given.
    fastest_rates : sequence of float
        For each period, the largest absolute entry of the Jacobian. A rate r has the time scale r^(−1/κ).
    orders : ndarray
        All orders κ that occur.
    share : float
        The result is at most this share of the horizon.

    Returns
    -------
    float
    """
    horizon, extreme_orders = periods[-1].end, (float(orders.min()), float(orders.max()))
    shortest = share * horizon
    for period, rate in zip(periods, fastest_rates, strict=True):
        shortest = min(shortest, _SHARE_OF_PERIOD * (period.end - period.start))
        if times is not None and times[-1] > period.start:
            shortest = min(shortest, times[np.searchsorted(times, period.start, side="right")] - period.start)
        if rate > 0:
            log_time_scale = min(_MAX_LOG_TIME_SCALE, *(-math.log(rate) / order for order in extreme_orders))
            shortest = min(shortest, _SHARE_OF_TIME_SCALE * math.exp(log_time_scale))
    return float(max(shortest, _LEAST_SHARE_OF_HORIZON * horizon))


def max_step_size(scenario: Scenario, system: System, horizon: float) -> float:
    """Return the longest step that a run over this horizon may take."""
    return horizon / (_MIN_FORCED_STEPS if scenario.spec.is_forced and system.reads_time else _MIN_STEPS)


def initial_control(
    initial_values: Floats, orders: Floats, tolerance: float, shortest_time: float, max_step: float
) -> Records:
    """Create a CONTROL record for each run. The first two arguments are those of `initial_state`."""
    control = np.zeros(initial_values.shape[:-1], CONTROL)
    control["tolerance"] = tolerance
    control["max_step"] = max_step
    control["shortest_time"] = shortest_time
    control["fading_exponent"] = 1 - orders.max(axis=-1)
    control["initial_population"] = np.abs(initial_values).sum(axis=-1)
    return control
