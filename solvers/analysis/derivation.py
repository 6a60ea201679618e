"""The analysis of a scenario from its equations alone, without any simulation.

This module runs the numerical steps in turn, and assembles their arrays into an `Analysis`. It is quick enough to
follow a slider. `verification` then checks the result for a user's model against long runs.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.registry import catalog
from models.remarks import suspected_errors
from models.scenario import Scenario
from solvers.analysis import cautions
from solvers.analysis.backward_bifurcation import critical_r0, formula_and_condition, formula_holds
from solvers.analysis.drifting_totals import find_limits, regimes_with_drift
from solvers.analysis.equilibria.disease_free import (
    STAYS,
    DiseaseFree,
    disease_free_batches,
    infected_growth_rate,
    scenario_disease_free,
    unpack_scenario,
)
from solvers.analysis.findings import Equilibrium, finite_or_none
from solvers.analysis.host_vector import host_vector_note
from solvers.analysis.next_generation import R0Obstacle
from solvers.analysis.regimes import (
    DISEASE_FREE,
    REGIMES,
    UNDECIDED,
    UNDEFINED,
    SearchOptions,
    classify_regimes,
    find_equilibria,
    in_disease_free_continuum,
    unstable_without_infection,
)
from solvers.analysis.results import Analysis
from solvers.analysis.stability import UNKNOWN, VERDICTS, Stability, stability_at
from solvers.analysis.structure.classification import MAX_FACES, Roles
from solvers.analysis.structure.probing import input_rows
from solvers.analysis.transmission import transmission_parameter
from solvers.analysis.who_is_infected import ask_who_is_infected
from solvers.arrays import Floats, Integers
from solvers.compiler.sliding import ANALYSIS_EMPTYING_TIME
from solvers.operators import critical_order

_THOROUGH_GUESSES = 120  # on each face, once there is a hint that a state was missed
_ZERO_GROWTH = 1e-12  # a population's growth rate below this share of the largest eigenvalue is rounding
_MANY_CASES = 0.1  # the share of the population in each infected compartment at which nonlinear incidence is sought
_R0_OF_LAYER = 1e3 * ANALYSIS_EMPTYING_TIME  # at most this much of R₀ comes from the time that cases spend in a layer
_FIRST_ROW = np.zeros(1, dtype=np.int64)


class _Solution(NamedTuple):
    """The numerical results for one set of parameters."""

    dfe: DiseaseFree  # a batch of one row
    states: Floats  # a row for each equilibrium
    stability: Stability
    regime: int
    obstacle: R0Obstacle
    r_c: float
    r_c_condition: float  # NaN without a formula
    amounts: list[list[float]]  # those of the state at which R₀ is taken, and then of each equilibrium
    eigenvalues: list[list[complex]]  # the model's own, of each equilibrium
    complete: bool
    endemic_continuum: bool
    limits: Floats | None  # the stable endemic states that the run can reach, if unequal orders make a total drift


def derive(scenario: Scenario, seeds: Floats | None = None) -> Analysis:
    """Analyse a scenario as `analyze` does, but without the check by long runs.

    Parameters
    ----------
    scenario : Scenario
    seeds : Floats, optional
        (any number, n_compartments). Rough states from which to search for equilibria as well.

    Returns
    -------
    Analysis
    """
    dfe = scenario_disease_free(scenario)
    orders = np.array([scenario.orders])[:, dfe.system.columns]
    own_seeds = None if seeds is None else seeds[None, :, dfe.system.columns]
    (solution,) = _solve(dfe, SearchOptions(seeds=own_seeds), orders, scenario)
    if _needs_thorough_search(solution):
        (solution,) = _solve(dfe, SearchOptions(guesses_per_face=_THOROUGH_GUESSES, seeds=own_seeds), orders, scenario)
    return _assemble(scenario, solution)


def derive_each(scenarios: Sequence[Scenario]) -> list[Analysis]:
    """Derive several scenarios in one batch, which is quicker than one by one.

    Returns
    -------
    list of Analysis
        In any order, and without those that need more than the batch does. It is empty unless the scenarios have one
        model, and differ only in its parameters and orders.
    """
    model, _, initial = unpack_scenario(first := scenarios[0])
    shared = (model, first.initial, first.tau, first.operator.name)
    if any((s.spec, s.initial, s.tau, s.operator.name) != shared for s in scenarios):
        return []
    parameters = np.array([list(scenario.inputs.values()) for scenario in scenarios])
    orders, analyses = np.array([scenario.orders for scenario in scenarios]), []
    unequal = orders if np.ptp(orders, axis=1).any() else None
    if unequal is None and (parameters == parameters[0]).all():  # they differ only in the stability of their equilibria
        batches = [(np.arange(len(scenarios)), scenario_disease_free(first))]
    else:
        batches = list(disease_free_batches(model, parameters, initial, unequal))
    for rows, dfe in batches:
        solutions = _solve(dfe, SearchOptions(random_rows=len(dfe.r0)), orders[rows][:, dfe.system.columns], first)
        solved = zip(rows.tolist(), solutions, strict=True)
        analyses += [_assemble(scenarios[row], each) for row, each in solved if not _needs_thorough_search(each)]
    return analyses


def _needs_thorough_search(solution: _Solution) -> bool:
    return not solution.dfe.system.roles.trusted and not _indices_sum_to_one(solution)


def _solve(dfe: DiseaseFree, options: SearchOptions, orders: Floats, scenario: Scenario) -> Iterator[_Solution]:
    """Solve a batch at the scenario's τ and operator, and yield a solution for each row of `orders`.

    Each of those has its own row of `dfe`, unless that has just one for all.
    """
    equilibria, n_points, system = find_equilibria(dfe, options, find_fold=True), len(orders), dfe.system
    row_of_point = np.arange(n_points) % len(dfe.r0)
    points, slots = np.nonzero(~np.isnan(equilibria.states[row_of_point, :, 0]))
    rows = row_of_point[points]
    states, tau, operator = equilibria.states[rows, slots], scenario.tau, scenario.operator
    stability = stability_at(dfe, rows, states, orders[points], tau, operator, find_slow_drift=True)
    unsettled = unstable_without_infection(dfe, row_of_point, orders, tau, operator)
    regimes = np.where(unsettled, UNDECIDED, classify_regimes(dfe, equilibria.has_endemic))
    limits = find_limits(dfe, equilibria, orders, tau, operator)
    if limits is not None:
        regimes = regimes_with_drift(regimes, limits, points[stability.endless_drift & (slots == 0)])
    r_c = critical_r0(dfe, equilibria, options).tolist()
    conditions = formula_and_condition(dfe)[:, 1] if formula_holds(system.model) else np.full(len(r_c), np.nan)
    inputs, size = input_rows(states, dfe.parameters[rows]), states.shape[1]
    disease_free = system.without_layers(input_rows(dfe.states, dfe.parameters))[:, :size].tolist()
    amounts = system.without_layers(inputs)[:, :size].tolist()
    eigenvalues = _own_eigenvalues(stability, system.emptied(inputs).sum(axis=1))
    offsets = np.searchsorted(points, np.arange(n_points + 1)).tolist()
    for point, row in enumerate(row_of_point.tolist()):
        own = slice(offsets[point], offsets[point + 1])
        yield _Solution(
            dfe=dfe.row(row),
            states=states[own],
            stability=stability.take(own),
            regime=regimes.item(point),
            obstacle=R0Obstacle.NEVER_SETTLES if unsettled.item(point) else R0Obstacle(dfe.obstacles.item(row)),
            r_c=r_c[row],
            r_c_condition=conditions.item(row),
            amounts=[disease_free[row], *amounts[own]],
            eigenvalues=eigenvalues[own],
            complete=equilibria.complete.item(row),
            endemic_continuum=equilibria.endemic_continuum.item(row),
            limits=None if limits is None else limits.of_row(row),
        )


def _own_eigenvalues(stability: Stability, layers: Integers) -> list[list[complex]]:
    """Sort the eigenvalues of each equilibrium. Each layer adds one far below all others, which is not the model's."""
    counts = (~np.isnan(stability.eigenvalues)).sum(axis=1).tolist()  # NaN is sorted last
    spectra = np.sort(stability.eigenvalues, axis=1).tolist()
    return [spectrum[first:last] for spectrum, first, last in zip(spectra, layers.tolist(), counts, strict=True)]


def _indices_sum_to_one(solution: _Solution) -> bool:
    """Test by the index theorem whether the equilibria can be complete. It passes where the theorem does not apply.

    In a bounded system, the signs of det(−J) add up to 1 over the equilibria that nothing absent can invade.
    """
    dfe, states, stability = solution.dfe, solution.states, solution.stability
    if stability.singular.any() or (stability.verdicts == UNKNOWN).any():
        return True
    index_sum = 0
    jacobians = dfe.system.jacobian(input_rows(states, dfe.parameters[0]))
    for state, jacobian, eigenvalues in zip(states, jacobians, stability.eigenvalues, strict=True):
        absent = (state == 0) & ~dfe.system.signed
        invasion_block = jacobian[absent][:, absent]
        if not invasion_block.size or np.linalg.eigvals(invasion_block).real.max() <= 0:
            index_sum += (-1) ** int((eigenvalues.real > 0).sum())
    return index_sum == 1


def _assemble(scenario: Scenario, solution: _Solution) -> Analysis:
    dfe, regime, obstacle = solution.dfe, solution.regime, solution.obstacle
    system, roles, model = dfe.system, dfe.system.roles, scenario.spec
    has_state, has_formula = obstacle != R0Obstacle.NO_DISEASE_FREE_STATE, formula_holds(model)
    r0 = dfe.r0.item(0) if obstacle == R0Obstacle.NONE and not model.infected_readings else None
    r_c = None if r0 is None else finite_or_none(solution.r_c)
    if cleared_at_once := r0 is not None and r0 < _R0_OF_LAYER and _clears_cases_at_once(dfe):
        r0, r_c = 0.0, None
    fades = r0 == 0 or (r0 is not None and regime == DISEASE_FREE)

    continuum = bool(
        dfe.is_equilibrium.item(0)
        and solution.stability.singular.item(0)
        and in_disease_free_continuum(dfe, _FIRST_ROW, dfe.states)[0]
    )
    isolated = not (continuum or solution.endemic_continuum)
    complete = (solution.complete or (continuum and math.isfinite(dfe.r0[0]))) and len(roles.faces) <= MAX_FACES
    conserved = () if system.in_shares else _conserved_totals(dfe)

    growth_rates = _population_growth_rates(solution)
    in_shares = any(growth_rates)
    drift = int(np.sign(growth_rates[0])) if system.in_shares and dfe.is_equilibrium[0] else dfe.drift.item(0)

    explanation = cautions.explain_obstacle(dfe, obstacle)
    limits = None if solution.limits is None else solution.limits.tolist()
    drift_decides = "" if limits is None else cautions.DRIFT_DECIDES
    equilibria = tuple(_equilibrium(scenario, solution, index, rate) for index, rate in enumerate(growth_rates))
    has_endemic = any(point.level for point in equilibria)
    on_orders = cautions.note_on_orders(scenario, dfe, solution.stability, solution.limits, has_endemic)
    applies = {
        on_orders: bool(on_orders),
        cautions.NOT_ISOLATED: not isolated,
        explanation: bool(explanation) and regime != UNDECIDED,
        cautions.CLEARED_AT_ONCE: cleared_at_once,
        cautions.MAY_BE_INCOMPLETE: not complete,
        cautions.STALE_FORMULA: model.threshold is not None and not has_formula,
    }
    notes = [note for note in applies if applies[note]]
    if not roles.trusted:
        on_r0 = cautions.notes_on_r0(dfe, in_shares, drift, min(scenario.orders), scenario.operator)
        on_domain = cautions.notes_on_domain(scenario, dfe, solution.states)
        if regime == DISEASE_FREE:
            notes += cautions.notes_on_states_out_of_reach(dfe, solution.states)
        notes = [*suspected_errors(scenario.definition or catalog()[model.id].text)[:1], *notes, *on_domain, *on_r0]

    analysis = Analysis(
        scenario=scenario,
        R0=r0,
        R_C=r_c,
        R_C_source=None if r_c is None else "formula" if has_formula else "fold",
        R_C_condition=finite_or_none(solution.r_c_condition),
        regime=None if regime == UNDEFINED else REGIMES[regime],
        equilibria=equilibria,
        F=(dfe.F[0] + 0.0).tolist() if has_state else [],  # the sum turns −0 into 0
        V=(dfe.V[0] + 0.0).tolist() if has_state else [],
        conserved=conserved,
        isolated=isolated,
        complete=complete,
        notes=tuple(notes),
        infected=roles.infected,
        counters=tuple(name for name in model.compartments if name not in (*roles.kept, *roles.empty)),
        disease_free=_named(roles, solution.amounts[0]) if has_state else None,
        basis="shares" if in_shares else "equilibrium" if dfe.drift.item(0) == STAYS else "start",
        drift=drift,
        nonlinear=r0 == 0 and not (roles.trusted or cleared_at_once) and _has_nonlinear_incidence(dfe),
        takes_off=_takes_off(dfe) if continuum or (fades and not roles.trusted) else None,
        doubt=(ask_who_is_infected(scenario) or explanation or drift_decides) if regime == UNDECIDED else "",
        R_C_along=None if r_c is None or has_formula else transmission_parameter(model),
        proportions=system.sums,
        settles_at=None if limits is None else tuple(dict(zip(roles.kept, each, strict=True)) for each in limits),
    )
    on_cycle = host_vector_note(analysis)
    return replace(analysis, notes=(*notes, on_cycle)) if on_cycle else analysis


def _named(roles: Roles, amounts: list[float]) -> dict[str, float]:
    """Name a state's amounts, and add 0 for each compartment that stays empty."""
    return dict(zip(roles.kept, amounts, strict=True)) | dict.fromkeys(roles.empty, 0.0)


def _equilibrium(scenario: Scenario, solution: _Solution, index: int, growth_rate: float) -> Equilibrium:
    system, stability, eigenvalues = solution.dfe.system, solution.stability, solution.eigenvalues[index]
    amounts = _named(system.roles, solution.amounts[index + 1])
    level = sum(amounts[name] for name in system.roles.infected)
    critical_alpha = stability.critical_alpha.item(index)
    if not scenario.operator.is_caputo and not math.isnan(critical_alpha):
        critical_alpha = critical_order(scenario.operator, [scenario.tau * value for value in eigenvalues])
    return Equilibrium(
        kind="endemic" if level > 0 else "disease-free",
        state={name: amounts.get(name) for name in system.model.compartments},
        eigenvalues=tuple(eigenvalues),
        critical_alpha=critical_alpha,
        verdict=VERDICTS[stability.verdicts.item(index)],
        level=level,
        growth=growth_rate,
    )


def _population_growth_rates(solution: _Solution) -> list[float]:
    """Return the population's growth rate at each equilibrium, which is 0 unless the system is in shares."""
    dfe = solution.dfe
    if not dfe.system.in_shares:
        return [0.0] * len(solution.states)
    rates = dfe.system.growth_rate(input_rows(solution.states, dfe.parameters[0]))[:, 0]
    rounding = _ZERO_GROWTH * np.nanmax(np.abs(solution.stability.eigenvalues), initial=0)
    return [rate if abs(rate) > rounding else 0.0 for rate in rates.tolist()]


def _conserved_totals(dfe: DiseaseFree) -> tuple[tuple[str, ...], ...]:
    """Name the compartments of each conservation law that has no negative weight, and is the model's own."""
    names = dfe.system.roles.kept
    laws = [weights for weights in dfe.conservation_matrix[0].tolist() if max(weights) > 0 and min(weights) >= 0]
    groups = (tuple(name for name, weight in zip(names, weights, strict=True) if weight) for weights in laws)
    return tuple(group for group in groups if group not in dfe.system.sums)


def _clears_cases_at_once(dfe: DiseaseFree) -> bool:
    """Whether a flow of fixed size, such as `r (I > 0)`, keeps an infected compartment empty."""
    return bool(dfe.system.emptied(input_rows(dfe.states, dfe.parameters))[0, dfe.system.infected].any())


def _has_nonlinear_incidence(dfe: DiseaseFree) -> bool:
    """Whether many cases cause new infections. With R₀ = 0, a few do not."""
    system, state = dfe.system, dfe.states[0]
    seeded = np.where(system.infected, _MANY_CASES * (np.abs(state).sum() or 1), state)
    _, _, new_infections = system.rates(system.without_layers(input_rows(seeded, dfe.parameters)))[0]
    return bool(new_infections.any())


def _takes_off(dfe: DiseaseFree) -> bool:
    """Whether a few cases grow among the susceptibles of the start itself."""
    system = dfe.system
    state = np.where(system.infected, 0, dfe.initial)
    # As many susceptibles take the place of the infected, so that one case in a thousand does not count as immunity.
    weights = (dfe.states[0] if dfe.r0[0] else dfe.initial) * system.mask(system.roles.susceptible)
    state += weights / (weights.sum() or 1) * dfe.initial[system.infected].sum()
    return bool(infected_growth_rate(system, input_rows(state, dfe.parameters))[0] > 0)
