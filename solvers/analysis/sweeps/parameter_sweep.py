"""Parameter sweeps: the equilibria at many points at once.

The points are split into batches that share a reduced system, and each batch is solved in a few compiled calls. For a
user's model only some points get a search from random guesses. The equilibria that it finds are then passed on from
each point to its neighbours as guesses, which is natural-parameter continuation.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, cast

import numpy as np

from models.model import require
from models.scenario import Scenario
from solvers.analysis.drifting_totals import find_limits, regimes_with_drift
from solvers.analysis.equilibria.disease_free import (
    SHRINKS,
    DiseaseFree,
    disease_free_batches,
    scenario_batches,
    unpack_scenario,
)
from solvers.analysis.regimes import (
    UNDECIDED,
    SearchOptions,
    classify_regimes,
    find_equilibria,
    in_disease_free_continuum,
    unstable_without_infection,
)
from solvers.analysis.stability import stability_at
from solvers.arrays import Booleans, Floats, Integers

ORDER = "(alpha)"  # stands for the common order where a parameter's name is expected; no parameter can be called this
ABSENT = -1  # the verdict of a slot that holds no equilibrium

_LOWEST_ORDER = 0.1  # where the axis of the order begins

# How many points get a search from random guesses.
_RANDOM_POINTS = 40  # in a sweep, by default
_MIN_RANDOM_POINTS = 4  # in each batch, since one with a system of its own has no neighbours in the others
_GUESSES_PER_FACE = 8


class Sweep(NamedTuple):
    """The equilibria at each point of a sweep.

    Attributes
    ----------
    r0 : Floats
        NaN where there is none.
    regimes : Integers
        Indices into REGIMES, or UNDEFINED.
    states : Floats
        (n_points, n_slots, n_compartments), with NaN in an unused slot and for a counter. Slot 0 is for the
        disease-free state that the start leads to, and the others follow in order of their infected total.
    verdicts : Integers
        (n_points, n_slots). Indices into VERDICTS, or ABSENT.
    levels : Floats
        (n_points, n_slots). The infected total.
    complete : Booleans
        Whether nothing hints at a state that was missed.
    burns_out : Booleans
        Whether the susceptibles are never replenished, so that an outbreak must end.
    """

    r0: Floats
    regimes: Integers
    states: Floats
    verdicts: Integers
    levels: Floats
    complete: Booleans
    burns_out: Booleans

    def take(self, points: Integers) -> "Sweep":
        return Sweep(*(cast(Any, column)[points] for column in self))

    def padded(self, n_slots: int) -> "Sweep":
        """Add unused slots, so that there are `n_slots` in all."""

        def pad(values: np.ndarray, filler: float) -> np.ndarray:
            padding = np.full((len(values), n_slots - values.shape[1], *values.shape[2:]), filler)
            return np.concatenate([values, padding], axis=1)

        return self._replace(
            states=pad(self.states, np.nan), verdicts=pad(self.verdicts, ABSENT), levels=pad(self.levels, np.nan)
        )


def concatenate_sweeps(sweeps: list[Sweep]) -> Sweep:
    n_slots = max(sweep.verdicts.shape[1] for sweep in sweeps)
    columns = zip(*(sweep.padded(n_slots) for sweep in sweeps), strict=True)
    return Sweep(*(np.concatenate(column) for column in columns))


def axis_values(scenario: Scenario, name: str, count: int) -> Floats:
    """Spread `count` values over the slider of a parameter or of ORDER, widened to hold the scenario's own value."""
    if name == ORDER:
        return np.linspace(min(_LOWEST_ORDER, *scenario.orders), 1, count)
    parameter = scenario.spec.parameters[require(name, scenario.parameters, "parameters", "parameter")]
    low, high = parameter.slider_range
    value, logarithmic = scenario.parameters[name], parameter.scale == "log"
    low = min(parameter.log_floor, value or high) if logarithmic else min(low, value)
    return _spaced_values(low, max(high, value), count, logarithmic)


@lru_cache(maxsize=256)
def _spaced_values(low: float, high: float, count: int, logarithmic: bool) -> Floats:
    values = (np.geomspace if logarithmic else np.linspace)(low, high, count)
    values.flags.writeable = False
    return values


def sweep_equilibria(
    scenario: Scenario,
    changes: Mapping[str, Floats],
    width: int = 0,
    seeds: Floats | None = None,
    random_points: int = _RANDOM_POINTS,
) -> Sweep:
    """Find all equilibria, with their stability, at the points of a line or a grid.

    Parameters
    ----------
    scenario : Scenario
        Gives all that does not change.
    changes : mapping
        For some parameters or ORDER, the value at each point.
    width : int
        The number of points in each row of a grid, or 0 for a line.
    seeds : Floats, optional
        Rough states from which to search a user's model. They are (any number, n_compartments) for all points, or have
        one more axis in front to give each point its own.
    random_points : int
        How many points of a user's model get a search from random guesses.

    Returns
    -------
    Sweep
    """
    parameters = parameter_rows(scenario, changes)
    n_points, size = len(parameters), len(scenario.initial)
    orders = np.broadcast_to(changes[ORDER][:, None] if ORDER in changes else scenario.orders, (n_points, size))
    row_of_point = np.arange(n_points)
    if ORDER in changes and not scenario.spec.orders_read:  # the order moves no equilibrium, so points can share them
        parameters, first, row_of_point = np.unique(parameters, axis=0, return_index=True, return_inverse=True)
        width, seeds = 0, seeds[first] if seeds is not None and seeds.ndim == 3 else seeds
    sweeps, points_of_sweeps = [], []
    for rows, dfe, options in search_batches(scenario, parameters, width, seeds, random_points, ORDER in changes):
        row_in_batch = np.full(len(parameters), -1)
        row_in_batch[rows] = np.arange(len(rows))
        points = np.flatnonzero(row_in_batch[row_of_point] >= 0)
        sweeps.append(_sweep_batch(scenario, dfe, options, row_in_batch[row_of_point[points]], orders[points]))
        points_of_sweeps.append(points)
    if len(sweeps) == 1:
        return sweeps[0]
    return concatenate_sweeps(sweeps).take(np.argsort(np.concatenate(points_of_sweeps)))


def sweep_samples(scenario: Scenario, inputs: Floats, starts: Floats, orders: Floats) -> Sweep:
    """Find all equilibria at points that are not neighbours, so that each needs a full search.

    Parameters
    ----------
    scenario : Scenario
        Gives the model, τ and the operator.
    inputs : Floats
        (n_points, n_inputs), in the order of the model's `input_names`.
    starts, orders : Floats
        (n_points, n_compartments).

    Returns
    -------
    Sweep
    """
    sweeps, points_of_sweeps = [], []
    for rows, dfe in disease_free_batches(scenario.spec, inputs, starts, orders):
        options = SearchOptions(random_rows=len(rows))
        sweeps.append(_sweep_batch(scenario, dfe, options, np.arange(len(rows)), orders[rows]))
        points_of_sweeps.append(rows)
    return concatenate_sweeps(sweeps).take(np.argsort(np.concatenate(points_of_sweeps)))


def _sweep_batch(
    scenario: Scenario, dfe: DiseaseFree, options: SearchOptions, row_of_point: Integers, orders: Floats
) -> Sweep:
    """Solve one batch. Each point has a row of `dfe`, which it may share, and its own orders for the whole model."""
    system, equilibria = dfe.system, find_equilibria(dfe, options)
    states, orders = equilibria.states[row_of_point], orders[:, system.columns]
    point, slot = np.nonzero(~np.isnan(states[:, :, 0]))
    verdicts = np.full(states.shape[:2], ABSENT)
    tau, operator = scenario.tau, scenario.operator
    stability = stability_at(dfe, row_of_point[point], states[point, slot], orders[point], tau, operator)
    verdicts[point, slot] = stability.verdicts
    with_counters = np.full((*verdicts.shape, len(system.model.compartments)), np.nan)
    with_counters[:, :, system.columns] = states
    for name in system.roles.empty:
        with_counters[point, slot, list(system.model.compartments).index(name)] = 0

    has_endemic = equilibria.has_endemic
    burns_out = (dfe.drift == SHRINKS) & ~has_endemic
    if len(rows := np.flatnonzero(dfe.is_equilibrium & (dfe.r0 > 1) & ~has_endemic)):
        burns_out[rows] = in_disease_free_continuum(dfe, rows, dfe.states[rows])
    unsettled = unstable_without_infection(dfe, row_of_point, orders, tau, operator)
    regimes = np.where(unsettled, UNDECIDED, classify_regimes(dfe, has_endemic)[row_of_point])
    # Points share a row of `dfe` only in a sweep of the common order, where no total drifts.
    if (limits := find_limits(dfe, equilibria, orders, tau, operator)) is not None:
        regimes = regimes_with_drift(regimes, limits, point[stability.endless_drift & (slot == 0)])
    return Sweep(
        r0=np.where(unsettled, np.nan, dfe.r0[row_of_point]),
        regimes=regimes,
        states=with_counters,
        verdicts=verdicts,
        levels=states @ system.infected,
        complete=equilibria.complete[row_of_point],
        burns_out=burns_out[row_of_point],
    )


def search_batches(
    scenario: Scenario,
    parameters: Floats,
    width: int,
    seeds: Floats | None,
    random_points: int,
    one_order: bool = False,
) -> Iterator[tuple[Integers, DiseaseFree, SearchOptions]]:
    """Like `scenario_batches`, but with each batch's neighbours, seeds and share of the random searches."""
    n_rows = len(parameters)
    for rows, dfe in scenario_batches(scenario, parameters, one_order):
        if dfe.system.roles.trusted:
            yield rows, dfe, SearchOptions()
            continue
        row_in_batch = np.full(n_rows + 1, -1)  # the last entry is for a neighbour beyond the ends
        row_in_batch[rows] = np.arange(len(rows))
        adjacent = rows[:, None] + np.array([-1, 1, -width, width] if width else [-1, 1])
        neighbours = row_in_batch[np.where((adjacent >= 0) & (adjacent < n_rows), adjacent, n_rows)]
        own_seeds = None
        if seeds is not None:
            own_seeds = np.broadcast_to(seeds, (n_rows, *seeds.shape[-2:]))[rows][:, :, dfe.system.columns]
        random_rows = max(random_points * len(rows) // n_rows, min(random_points, _MIN_RANDOM_POINTS))
        yield rows, dfe, SearchOptions(random_rows, _GUESSES_PER_FACE, neighbours, own_seeds)


def parameter_rows(scenario: Scenario, changes: Mapping[str, Floats]) -> Floats:
    """Repeat the scenario's inputs for each point, with the changes made."""
    model, own_parameters, _ = unpack_scenario(scenario)
    rows = own_parameters.repeat(len(next(iter(changes.values()))), axis=0)
    for name, values in changes.items():
        for input_name in model.orders_read if name == ORDER else [name]:
            rows[:, model.input_names.index(input_name)] = values
    return rows
