"""The disease-free equilibrium and R₀, for many rows of parameters at once.

The disease-free state is where the model goes without infection from its start, in which the infected and the
recovered count as susceptible again. If the population grows or shrinks for good there is no such state. The model is
then analysed in shares where it is scale-free, and otherwise R₀ is taken at the start.

A model in proportions is confined to the set where they add up to 1. Compartments that stay empty are left out where
they would stand in the way of R₀.

The rest of the analysis starts from a `DiseaseFree`, which it calls `dfe`.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from models.errors import InputError
from models.model import Model, derived_starts
from models.parts import Parameter
from models.registry import is_shipped
from models.scenario import Scenario
from solvers.analysis.equilibria import steady_state
from solvers.analysis.equilibria.log_newton import Guesses, RootBuffer, RootProblems, log_newton
from solvers.analysis.equilibria.pseudo_transient import pseudo_transient
from solvers.analysis.next_generation import R0Obstacle, check_assumptions, spectral_radius
from solvers.analysis.structure.classification import Roles, declared_roles, find_roles, never_filled
from solvers.analysis.structure.conservation import find_conservation_matrix
from solvers.analysis.structure.invariant_sums import Sums, find_invariant_sums, without_population_size
from solvers.analysis.structure.probing import input_rows
from solvers.analysis.structure.reduced_system import ReducedSystem, reduce_model
from solvers.arrays import Booleans, Floats, Integers

FORCED = "a rate or an event depends on time t, so the model has no equilibria, R₀ or R_C"
SHRINKS, STAYS, GROWS = -1, 0, 1  # what the population does for good without infection

_NEARLY_EMPTY = 1e-9  # a root with a compartment below this share of the population is tested for stability
_EMPTY = 1e-14  # an amount below this share of the population is 0
_ZERO_GROWTH = 1e-14  # a relative growth rate below this is rounding
_OTHER_START = 1.7  # the start is scaled by this, to see whether the disease-free state moves with it
_SAME_STATE = 1e-9  # the relative distance below which it has not moved
_SHARE_OF_SLIDER = 10  # a default of 0 is replaced by the slider's upper end divided by this
_NEARLY_ZERO = 1e-300


class DiseaseFree(NamedTuple):
    """The disease-free state and R₀ for a batch of parameters that share one reduced system.

    Every array but `initial` has a row for each set of parameters.

    Attributes
    ----------
    system : ReducedSystem
    initial : Floats
        (n,). The start, or the mean of the starts if each row has its own.
    parameters : Floats
        (n_rows, n_inputs), in the order of the model's `input_names`.
    starts : Floats
        (n_rows, n). The start of each row.
    conservation_matrix, totals : Floats
        (n_rows, n_laws, n) and (n_rows, n_laws). The conservation laws, and their totals at the start.
    states : Floats
        (n_rows, n). The state at which R₀ is taken.
    is_equilibrium : Booleans
        Whether that state is an equilibrium.
    drift : Integers
        SHRINKS, STAYS or GROWS. Unless the population stays, the state is the start without its infection.
    obstacles : Integers
        The `R0Obstacle` of each row.
    F, V : Floats
        (n_rows, n_infected, n_infected). The Jacobians of the new infections and of the transitions.
    r0 : Floats
        NaN where there is an obstacle.
    eigenvector : Floats
        (n_rows, n_infected). How a small endemic state is spread over the infected compartments.
    invaded_later : Booleans
        Whether a few cases grow once the population has grown.
    """

    system: ReducedSystem
    initial: Floats
    parameters: Floats
    starts: Floats
    conservation_matrix: Floats
    totals: Floats
    states: Floats
    is_equilibrium: Booleans
    drift: Integers
    obstacles: Integers
    F: Floats
    V: Floats
    r0: Floats
    eigenvector: Floats
    invaded_later: Booleans

    def row(self, index: int) -> "DiseaseFree":
        """Take one row, as a batch of one."""
        return self if len(self.r0) == 1 else self._with_rows(itemgetter(slice(index, index + 1)))

    def _with_rows(self, change: Callable[[Any], Any]) -> "DiseaseFree":
        return DiseaseFree._make([self.system, self.initial, *map(change, self[2:])])

    @np.errstate(all="ignore")
    def with_contact_rates(self, column: int, values: Floats) -> "DiseaseFree":
        """Repeat all rows for each of the `values` of an input that moves F and V, but not the states.

        The result is for R₀ and R_C alone, since its `eigenvector` is not computed.
        """
        system, repeated = self.system, self._with_rows(lambda rows: np.concatenate([rows] * len(values)))
        repeated.parameters[:, column] = values.repeat(len(self.r0))
        inputs = system.without_layers(input_rows(repeated.states, repeated.parameters))
        F, V = system.next_generation(inputs).swapaxes(0, 1)
        r0, eigenvector = spectral_radius(F, V, repeated.obstacles == R0Obstacle.NONE, r0_only=True)
        return repeated._replace(F=F, V=V, r0=r0, eigenvector=eigenvector)

    def at(self, parameters: Floats) -> "DiseaseFree":
        """Solve the same system from the same start, at other parameters."""
        return find_disease_free(self.system, parameters, self.initial)


def unpack_scenario(scenario: Scenario) -> tuple[Model, Floats, Floats]:
    """Return the model, its parameters as a batch of one row, and the start. A forced model raises `InputError`."""
    if scenario.spec.is_forced:
        raise InputError("model" if scenario.model else "definition", FORCED)
    parameters = np.array([list(scenario.inputs.values())], dtype=float)
    return scenario.spec, parameters, np.array(list(scenario.initial.values()))


def unequal_orders(scenario: Scenario) -> Floats | None:
    """Return the order of each compartment, or None if they share one."""
    return np.array(scenario.orders) if scenario.common_order is None else None


def scenario_disease_free(scenario: Scenario) -> DiseaseFree:
    """Find the disease-free state and R₀ of a scenario, as a batch of one row."""
    return disease_free_of(*unpack_scenario(scenario), unequal_orders(scenario))


def disease_free_of(model: Model, parameters: Floats, initial: Floats, orders: Floats | None = None) -> DiseaseFree:
    """Find the disease-free state and R₀ for one set of parameters.

    Parameters
    ----------
    model : Model
    parameters : Floats
        (1, n_inputs), in the order of `model.input_names`.
    initial : Floats
        (n_compartments,). The start.
    orders : Floats, optional
        (n_compartments,). The orders, if they differ.

    Returns
    -------
    DiseaseFree
        A batch of one row.
    """
    return next(disease_free_batches(model, parameters, initial, orders))[1]


def disease_free_at_defaults(model: Model) -> DiseaseFree:
    """Find the disease-free state at the model's defaults, with any 0 raised so that every flow is active."""
    values = {name: nonzero_default(parameter) for name, parameter in model.parameters.items()}
    parameters = np.array([list(model.inputs(values, model.alpha).values())], dtype=float)
    return disease_free_of(model, parameters, np.array([each.initial for each in model.compartments.values()]))


def nonzero_default(parameter: Parameter) -> float:
    return parameter.default or parameter.slider_range[1] / _SHARE_OF_SLIDER


def disease_free_batches(
    model: Model, parameters: Floats, initial: Floats, orders: Floats | None = None
) -> Iterator[tuple[Integers, DiseaseFree]]:
    """Split rows of parameters into batches that share a reduced system, and solve each batch.

    Parameters
    ----------
    model : Model
    parameters : Floats
        (n_rows, n_inputs).
    initial : Floats
        One start for all rows, or a row of starts for each.
    orders : Floats, optional
        The same for the orders, if they can differ between compartments.

    Yields
    ------
    rows : Integers
        The rows that are in the batch.
    dfe : DiseaseFree
    """
    if _has_declared_roles(model, parameters):
        yield np.arange(len(parameters)), find_disease_free(_declared_system(model), parameters, initial)
        return
    mean_start = _mean_start(initial)
    population = sum(np.abs(mean_start).tolist())
    for rows in _rows_by_zero_pattern(parameters):
        if _has_declared_roles(model, parameters[rows[:1]]):
            yield rows, find_disease_free(_declared_system(model), parameters[rows], _of_rows(initial, rows))
            continue
        typical = parameters[rows[len(rows) // 2]]
        own = parameters[rows], _of_rows(initial, rows), None if orders is None else _of_rows(orders, rows)
        batches = _batches_with_roles(model, find_roles(model, typical, population), *own)
        lacking = _count_without_r0(batches)
        if lacking and (empty := never_filled(model, typical, population, mean_start != 0)):
            roles = find_roles(model, typical, population, empty)
            if roles.infected and _count_without_r0(without_empty := _batches_with_roles(model, roles, *own)) < lacking:
                batches = without_empty
        yield from ((rows[batch], dfe) for batch, dfe in batches)


def _batches_with_roles(
    model: Model, roles: Roles, parameters: Floats, initial: Floats, orders: Floats | None
) -> list[tuple[Integers, DiseaseFree]]:
    """Split rows that share their roles by where the model lives: in shares, on a set of proportions, or anywhere."""
    system = reduce_model(model, roles)
    starts = initial[..., system.columns]
    domains: list[tuple[bool, Sums]] = [(False, ())] * len(parameters)
    if roles.scale_free:
        start, host_groups = _mean_start(starts), [group for group in roles.groups if set(group) - set(roles.infected)]
        if roles.infected and len(host_groups) == 1 and start.any():
            conserves = find_conservation_matrix(system, parameters, np.abs(start).sum()).any(axis=(1, 2))
            domains = [(not each, ()) for each in np.ravel(conserves)]
    else:
        own_orders = None if orders is None else orders[..., system.columns]
        domains = [(False, sums) for sums in find_invariant_sums(system, parameters, starts, own_orders)]
    batches = []
    for in_shares, sums in dict.fromkeys(domains):
        rows = np.array([row for row, own in enumerate(domains) if own == (in_shares, sums)])
        own_roles = without_population_size(system, sums, parameters[rows[0]]) if sums else roles
        reduced = reduce_model(model, own_roles, in_shares, sums) if in_shares or sums else system
        own_starts = _of_rows(initial, rows)[..., reduced.columns]
        batches.append((rows, find_disease_free(reduced, parameters[rows], own_starts)))
    return batches


def _count_without_r0(batches: list[tuple[Integers, DiseaseFree]]) -> int:
    return sum(len(rows) - int(np.count_nonzero(np.isfinite(dfe.r0))) for rows, dfe in batches)


def scenario_batches(
    scenario: Scenario, parameters: Floats, one_order: bool = False
) -> Iterator[tuple[Integers, DiseaseFree]]:
    """Like `disease_free_batches` for other values of a scenario's inputs, but with the starts that those imply.

    With `one_order`, the compartments share an order even if the scenario's do not.
    """
    model, own_parameters, initial = unpack_scenario(scenario)
    orders = None if one_order else unequal_orders(scenario)
    drivers = [name in model.start_drivers for name in model.input_names]
    if not any(drivers) or (parameters == own_parameters)[:, drivers].all() or not _depends_on_start(scenario):
        yield from disease_free_batches(model, parameters, initial, orders)
        return
    _, first_rows, group_of = np.unique(parameters[:, drivers], axis=0, return_index=True, return_inverse=True)
    given = scenario.own_starts
    for group, first in enumerate(first_rows):
        starts = derived_starts(model, dict(zip(model.input_names, parameters[first].tolist(), strict=True)), given)
        members = np.flatnonzero(group_of == group)
        # Only totals count here, and at the far end of a slider a start such as N − I(0) can be negative.
        start = np.array([value if name in model.signed else np.fmax(value, 0) for name, value in starts.items()])
        for rows, dfe in disease_free_batches(model, parameters[members], start, orders):
            yield members[rows], dfe


def _depends_on_start(scenario: Scenario) -> bool:
    """The disease-free state does not, where births and deaths fix it."""
    model, parameters, initial = unpack_scenario(scenario)
    own, other = (disease_free_of(model, parameters, start) for start in (initial, _OTHER_START * initial))
    return not (own.system.linear_without_infection and np.allclose(own.states, other.states, rtol=_SAME_STATE, atol=0))


def _of_rows(values: Floats, rows: Integers) -> Floats:
    """Take some rows of what has a row each, or else all of what they share."""
    return values[rows] if values.ndim > 1 else values


def _mean_start(initial: Floats) -> Floats:
    return np.asarray(initial.mean(axis=0)) if initial.ndim > 1 else initial


def _rows_by_zero_pattern(parameters: Floats) -> Iterator[Integers]:
    """Group rows by which parameters are 0 or 1, because a rate p or 1 − p that vanishes can cut a compartment off."""
    if len(parameters) == 1:
        return iter([np.arange(1)])
    # The extra column keeps a pattern from being empty, and the view lets np.unique compare whole rows as bytes.
    patterns = np.ascontiguousarray(np.pad((parameters == 0) + 2 * (parameters == 1), ((0, 0), (0, 1))), np.uint8)
    pattern_of = np.unique(patterns.view(f"V{patterns.shape[1]}").ravel(), return_inverse=True)[1]
    return (np.flatnonzero(pattern_of == pattern) for pattern in range(pattern_of.max() + 1))


def _has_declared_roles(model: Model, parameters: Floats) -> bool:
    """The tests vouch for a shipped model, but not at a 0 that its sliders cannot reach."""
    return is_shipped(model) and bool(parameters[:, _positive_on_slider(model)].all())


@lru_cache(maxsize=32)
def _positive_on_slider(model: Model) -> Booleans:
    parameters = [model.parameters.get(name) for name in model.input_names]
    return np.array([each is None or each.slider_range[0] > 0 for each in parameters], dtype=bool)


@lru_cache(maxsize=32)
def _declared_system(model: Model) -> ReducedSystem:
    return reduce_model(model, declared_roles(model))


@np.errstate(all="ignore")  # a user's rates can be anything, and NaN is an answer here
def find_disease_free(system: ReducedSystem, parameters: Floats, starts: Floats) -> DiseaseFree:
    """Solve one batch. `starts` is one state of the reduced system for all rows, or one for each."""
    initial, infected, trusted = _mean_start(starts), system.infected, system.roles.trusted
    conservation_matrix = find_conservation_matrix(system, parameters, sum(np.abs(initial).tolist()))
    totals, conserved = np.matvec(conservation_matrix, starts), np.asarray(conservation_matrix.any(axis=(0, 1)))
    if starts.ndim > 1:
        uninfected_start = _without_infection(system, starts, conserved)
    else:
        uninfected_start = _cached_without_infection(system, tuple(initial.tolist()), conserved.tobytes())

    inputs = input_rows(uninfected_start, parameters)
    if trusted:
        at_rest = pseudo_transient(system, inputs, infected, conservation_matrix, totals)
        drift, invaded_later = np.zeros(len(inputs), dtype=np.int64), np.zeros(len(inputs), dtype=bool)
    else:
        uninfected_totals = _totals_without_infection(conservation_matrix, totals, uninfected_start)
        at_rest, drift, invaded_later = _move_to_rest(system, inputs, conservation_matrix, uninfected_totals)

    # Imported cases, for example, leave no state without infection.
    exists = ~system.infected_rates(inputs).any(axis=1) & (at_rest | (not trusted))
    F, V = system.next_generation(system.without_layers(inputs)).swapaxes(0, 1)
    where_it_exists = R0Obstacle.NONE if system.roles.infections else R0Obstacle.NO_MARKED_INFECTION
    obstacles = np.where(exists, where_it_exists, R0Obstacle.NO_DISEASE_FREE_STATE)
    if not trusted and infected.any():
        obstacles[exists & ~at_rest & (drift == STAYS)] = R0Obstacle.NEVER_SETTLES
        from_uninfected = system.jacobian(inputs)[:, infected][:, :, ~infected]
        obstacles = np.where(obstacles == R0Obstacle.NONE, check_assumptions(F, V, from_uninfected), obstacles)
    r0, eigenvector = spectral_radius(F, V, obstacles == R0Obstacle.NONE)
    return DiseaseFree(
        system=system,
        parameters=parameters,
        initial=initial,
        starts=starts if starts.ndim > 1 else starts[None].repeat(len(parameters), axis=0),
        conservation_matrix=conservation_matrix,
        totals=totals,
        states=inputs[:, : len(initial)],
        is_equilibrium=at_rest & exists,
        drift=drift,
        obstacles=obstacles,
        F=F,
        V=V,
        r0=r0,
        eigenvector=eigenvector,
        invaded_later=invaded_later,
    )


@lru_cache(maxsize=64)
def _cached_without_infection(system: ReducedSystem, start: tuple[float, ...], conserved: bytes) -> Floats:
    return _without_infection(system, np.array(start), np.frombuffer(conserved, dtype=bool))


def _without_infection(system: ReducedSystem, initial: Floats, conserved: Booleans) -> Floats:
    """Return the start with the infected, and those who have been, moved to the susceptibles of their group."""
    infected, same_group = system.infected, system.same_group
    susceptible = system.mask(system.roles.susceptible)
    returning = infected | system.mask(system.roles.post_infection)
    if not system.linear_without_infection:  # more people could carry the start over a tipping point
        returning &= conserved
    weights = np.where(susceptible, initial, 0.0)
    for fallback in (susceptible, np.where(infected, 0.0, initial), ~infected):
        weights = np.where(weights @ same_group > 0, weights, fallback)
    shares = weights / np.maximum(weights @ same_group, _NEARLY_ZERO)
    # Where the susceptibles have no equation, as with S = N − I − R, no compartment takes the returning in.
    shares = shares * ((susceptible | conserved) @ same_group)
    return np.asarray(np.where(infected | returning, 0, initial) + shares * ((initial * returning) @ same_group))


def _totals_without_infection(conservation_matrix: Floats, totals: Floats, uninfected_start: Floats) -> Floats:
    """A plain total keeps the start's value. Other laws tie the course of an outbreak, which has not happened here."""
    in_law = conservation_matrix != 0
    in_several_laws = in_law.sum(axis=1, keepdims=True) > 1
    plain = ~((conservation_matrix < 0) | (in_several_laws & in_law)).any(axis=2)
    return np.where(plain, totals, np.matvec(conservation_matrix, uninfected_start))


def _move_to_rest(
    system: ReducedSystem, inputs: Floats, conservation_matrix: Floats, totals: Floats
) -> tuple[Booleans, Integers, Booleans]:
    """Move the states of a user's model, in place, to where they go without infection.

    A state whose population drifts for good is left as it was. The result says for each row whether it is at rest,
    how it drifts, and whether it is invaded later.
    """
    infected, size, starts = system.infected, len(system.infected), inputs.copy()
    occupied = (starts[0, :size] > 0) & ~system.signed
    population = np.abs(starts[0, :size]).sum()
    at_rest, grows, invaded_later = np.zeros((3, len(inputs)), dtype=bool)

    if system.linear_without_infection:
        at_rest = pseudo_transient(system, inputs, infected, conservation_matrix, totals)
    # A linear system has one root, but if that is empty the population may be growing away from it.
    emptied = np.flatnonzero(at_rest & (inputs[:, :size][:, occupied] <= _NEARLY_EMPTY * population).any(axis=1))
    if len(emptied):
        at_rest[emptied] = ~(_relative_growth_rate(system, inputs[emptied], ~infected) > _ZERO_GROWTH)

    if len(rows := np.flatnonzero(~at_rest)):
        ends = starts[rows]
        outcomes = steady_state.integrate_to_steady_state(system, ends)
        grows[rows] = outcomes == steady_state.UNBOUNDED
        invaded_later[rows] = grows[rows] & (infected_growth_rate(system, ends) > 0)
        ends[:, :size][np.abs(ends[:, :size]) < _EMPTY * population] = 0
        at_rest[rows] = pseudo_transient(system, ends, infected, conservation_matrix[rows], totals[rows]) & ~grows[rows]
        inputs[rows] = ends
        if len(cycling := rows[(outcomes == steady_state.UNSETTLED) & ~at_rest[rows]]):
            at_rest[cycling], inputs[cycling, :size] = _root_inside_cycle(
                system, inputs[cycling], conservation_matrix[cycling], totals[cycling]
            )

    # With nobody left to infect, R₀ would be 0 or no number, and say nothing of the outbreak on the way.
    hosts = system.mask(system.roles.susceptible) & occupied
    hosts_extinct = ((inputs[:, :size] @ system.same_group)[:, hosts] <= _EMPTY * population).any(axis=1)
    no_matrices = ~np.isfinite(system.next_generation(inputs)).all(axis=(1, 2, 3))
    shrinks = at_rest & hosts_extinct & (system.linear_without_infection | no_matrices | system.roles.scale_free)
    drift = grows.astype(np.int64) - shrinks
    inputs[drift != STAYS] = starts[drift != STAYS]
    return at_rest & ~shrinks, drift, invaded_later


def _root_inside_cycle(
    system: ReducedSystem, inputs: Floats, conservation_matrix: Floats, totals: Floats
) -> tuple[Booleans, Floats]:
    """From states on a cycle, find the root that it surrounds, which memory may make stable.

    Returns whether each row has one, and the states, which are unchanged where it has none.
    """
    count, states = len(inputs), np.ascontiguousarray(inputs[:, : len(system.infected)])
    problems = RootProblems(inputs, conservation_matrix, totals, states.sum(axis=1))
    roots = RootBuffer(states[:, None].copy(), np.zeros((count, 1), dtype=bool), np.zeros(count, dtype=np.int64))
    log_newton(system.gain_loss_program.with_own_registers(), problems, Guesses(np.arange(count), states), roots)
    return roots.counts > 0, roots.states[:, 0]


def infected_growth_rate(system: ReducedSystem, inputs: Floats) -> Floats:
    """Return how fast a few cases grow at each row of inputs, relative to the rates of the infected; or NaN."""
    return _relative_growth_rate(system, inputs, system.infected)


def _relative_growth_rate(system: ReducedSystem, inputs: Floats, compartments: Booleans) -> Floats:
    """Return the spectral abscissa of a diagonal block of the Jacobian over its largest entry, or NaN."""
    blocks = system.jacobian(inputs)[:, compartments][:, :, compartments]
    finite = np.isfinite(blocks).all(axis=(1, 2)) & compartments.any()
    rates = np.full(len(inputs), np.nan)
    if finite.any():
        largest = np.abs(blocks[finite]).max(axis=(1, 2))
        rates[finite] = np.linalg.eigvals(blocks[finite]).real.max(axis=1) / np.where(largest > 0, largest, 1)
    return rates
