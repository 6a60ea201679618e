"""The threshold R_C of a backward bifurcation: the value of R₀ below which no endemic equilibrium is left.

At R₀ = 1 the endemic branch meets the disease-free state in a transcritical bifurcation. If that is backward, the
branch first runs towards lower R₀ and turns at a fold, so bringing R₀ below 1 does not end an established epidemic.

R_C is the model file's formula, if it has one that agrees with its flows. Otherwise it is R₀ at the lowest fold along
the parameter that `transmission` finds, or along the gain on new infections if there is no such parameter.
"""

from functools import lru_cache

import numpy as np

from models.model import Model
from models.registry import is_shipped
from solvers.analysis.equilibria.arclength import FOLD_BELOW, NOT_STARTED, continue_branches
from solvers.analysis.equilibria.disease_free import DiseaseFree, disease_free_at_defaults, nonzero_default
from solvers.analysis.equilibria.endemic_branch import follow_endemic_branch
from solvers.analysis.equilibria.multistart import MultistartSearch
from solvers.analysis.regimes import EquilibriumSet, SearchOptions, evenly_spread_rows, regimes_by_r0
from solvers.analysis.structure.probing import input_rows, probe_states
from solvers.analysis.structure.reduced_system import ReducedSystem
from solvers.analysis.transmission import transmission_parameter, with_transmission_parameter
from solvers.arrays import Floats

_JUST_BELOW_ONE = 0.999  # the R₀ at which to look for states that the present values do not have
_MAX_THRESHOLD = 1 - 1e-9  # a fold above this is the threshold R₀ = 1 itself

# Relative tolerances.
_CONSISTENCY_TOLERANCE = 1e-7  # by which R_C may lie on the wrong side of R₀, given whether endemic states exist
_SAME_R0, _SAME_PARAMETER = 1e-10, 1e-6  # between the fold and the present values
_SAME_RATES = 1e-12  # between doubling the gain and doubling the transmission parameter
_FORMULA_TOLERANCE = 1e-6  # between a file's formula and R₀ at a fold

_FORMULA_SAMPLES = 60  # the sets of parameters at which a formula is checked
_SAMPLE_SPREAD = 0.5  # the standard deviation of their logarithms
_SAMPLE_ORDERS = (0.5, 1)  # their range of orders, for rates that read the order


def critical_r0(dfe: DiseaseFree, equilibria: EquilibriumSet, options: SearchOptions) -> Floats:
    """Compute R_C for each row of a batch.

    Parameters
    ----------
    dfe : DiseaseFree
    equilibria : EquilibriumSet
        From `find_equilibria` with `find_fold`.
    options : SearchOptions
        For a user's model, which is searched again just below R₀ = 1.

    Returns
    -------
    Floats
        NaN where the threshold is 1, or where no value of R₀ marks it.
    """
    has_formula = formula_holds(dfe.system.model)
    if dfe.system.roles.trusted:
        return critical_r0_by_formula(dfe) if has_formula else _r0_at_first_fold(dfe, equilibria)
    with np.errstate(all="ignore"):
        r_c = critical_r0_by_formula(dfe) if has_formula else _r0_at_lowest_fold(dfe, equilibria, options)
    below_r0, above_r0 = r_c <= dfe.r0 * (1 + _CONSISTENCY_TOLERANCE), r_c >= dfe.r0 * (1 - _CONSISTENCY_TOLERANCE)
    consistent = (dfe.r0 >= 1) | np.where(equilibria.has_endemic, below_r0, above_r0)
    return np.where(consistent, as_threshold(r_c), np.nan)


def as_threshold(r_c: Floats) -> Floats:
    """Put NaN where a user's model gives a value that is no threshold of its own."""
    return np.where((r_c != 0) & (r_c < _MAX_THRESHOLD), r_c, np.nan)


def formula_and_condition(dfe: DiseaseFree) -> Floats:
    """Evaluate the file's formula for R_C and its condition, as the two columns of the result."""
    assert dfe.system.threshold is not None
    return dfe.system.threshold(input_rows(dfe.states, dfe.parameters))


def critical_r0_by_formula(dfe: DiseaseFree) -> Floats:
    """Evaluate the file's formula, with NaN where its condition is not positive."""
    value, condition = formula_and_condition(dfe).T
    return np.where((condition > 0) & np.isfinite(value) & dfe.is_equilibrium, value, np.nan)


def formula_holds(model: Model) -> bool:
    """Whether to use the file's formula for R_C. An edited model may still carry the formula of its original."""
    return model.threshold is not None and (is_shipped(model) or formula_agrees_with_continuation(model))


@lru_cache(maxsize=32)
def formula_agrees_with_continuation(model: Model) -> bool:
    """Check at random parameters that the formula gives the right regime, and that it equals R₀ at each fold."""
    parameters = _sample_parameters(model, _FORMULA_SAMPLES)
    dfe = disease_free_at_defaults(model).at(parameters)
    by_continuation = regimes_by_r0(dfe.r0, follow_endemic_branch(dfe).counts > 0)
    if not np.array_equal(by_continuation, regimes_by_r0(dfe.r0, critical_r0_by_formula(dfe) < dfe.r0)):
        return False
    if dfe.system.transmission_index is None:
        return True
    folds = follow_endemic_branch(dfe, dfe.system.transmission_index).fold
    if not np.isfinite(folds).any():
        return True
    parameters[:, _transmission_column(model)] = folds
    at_folds = dfe.at(parameters[np.isfinite(folds)])
    return np.allclose(critical_r0_by_formula(at_folds), at_folds.r0, rtol=_FORMULA_TOLERANCE, atol=0)


def _r0_at_first_fold(dfe: DiseaseFree, equilibria: EquilibriumSet) -> Floats:
    """Return R₀ at the fold of the endemic branch, which is the only branch of a shipped model.

    The fold along the gain is known already. The branch is followed again only where that does not give the answer.
    """
    system, column, gain_at_fold = dfe.system, _transmission_column(dfe.system.model), equilibria.branch.fold
    if column is None:
        return dfe.r0 * gain_at_fold
    no_transmission = dfe.parameters[:, column] == 0
    if _transmission_acts_as_gain(system):
        r_c = dfe.r0 * gain_at_fold
        again = (np.isnan(r_c) | (dfe.r0 == 0)) & no_transmission
    else:
        r_c, again = np.full(len(dfe.r0), np.nan), np.isfinite(gain_at_fold) | no_transmission
    if again.any():
        transmitting = _with_transmission(dfe, dfe.parameters[again])
        r_c[again] = _r0_at(transmitting, follow_endemic_branch(transmitting, system.transmission_index).fold)
    return r_c


def _r0_at_lowest_fold(dfe: DiseaseFree, equilibria: EquilibriumSet, options: SearchOptions) -> Floats:
    """Take the endemic branch, and any branch through a state that exists now or just below R₀ = 1."""
    dfe = with_transmission_parameter(dfe)
    system, size = dfe.system, dfe.states.shape[1]
    if system.transmission_index is None:
        kappa_index, folds = system.gain_index, equilibria.branch.fold.copy()
    else:
        if not dfe.parameters[:, _transmission_column(system.model)].all():
            dfe = _with_transmission(dfe, dfe.parameters)
        kappa_index, folds = system.transmission_index, follow_endemic_branch(dfe, system.transmission_index).fold

    present = input_rows(dfe.states, dfe.parameters)
    just_below = present.copy()
    just_below[:, kappa_index] *= _JUST_BELOW_ONE / dfe.r0
    wanted = np.isfinite(just_below[:, kappa_index]) & (just_below[:, kappa_index] > 0)
    # With one face to be endemic on, a fold of the endemic branch explains two states, and only a third needs more.
    if (system.faces & system.infected).any(axis=1).sum() == 1 and len(present) > 1:
        wanted &= equilibria.endemic.sum(axis=1) > np.where(np.isfinite(folds), 2, dfe.r0 > 1)
    search, random_rows = MultistartSearch(dfe, just_below), evenly_spread_rows(len(present), options.random_rows)
    search.start_at_random(random_rows[wanted[random_rows]], options.guesses_per_face // 2)
    if options.neighbours is not None:
        search.start_from_neighbours(options.neighbours)

    for inputs, states in ((present, equilibria.states), (just_below, search.roots.states)):
        rows, slots = np.nonzero((states @ system.infected > 0) & wanted[:, None])
        starts = inputs[rows]
        starts[:, :size] = states[rows, slots]
        found = continue_branches(
            system, starts, dfe.conservation_matrix[rows], dfe.totals[rows], kappa_index, FOLD_BELOW
        )
        has_fold = (found.status != NOT_STARTED) & np.isfinite(found.fold_log_kappa)
        np.fmin.at(folds, rows[has_fold], np.exp(found.fold_log_kappa[has_fold]))
    if system.transmission_index is None:
        return np.asarray(dfe.r0 * folds)

    # If R₀ is another strain's, it does not move with this parameter, and no value of it marks the fold.
    r_c = _r0_at(dfe, folds)
    parameter_moved = ~np.isclose(folds, present[:, kappa_index], rtol=_SAME_PARAMETER, atol=0)
    return np.where(np.isclose(r_c, dfe.r0, rtol=_SAME_R0, atol=0) & parameter_moved, np.nan, r_c)


def _with_transmission(dfe: DiseaseFree, parameters: Floats) -> DiseaseFree:
    """Replace a transmission parameter of 0 by its default. The fold along it is the same from any other value."""
    model, parameters = dfe.system.model, parameters.copy()
    column = _transmission_column(model)
    assert column is not None
    parameters[parameters[:, column] == 0, column] = list(model.parameters.values())[column].default or 1
    return dfe.at(parameters)


def _r0_at(dfe: DiseaseFree, transmission: Floats) -> Floats:
    """Return each row's R₀ at another value of the transmission parameter, or NaN where that value is NaN."""
    r0, known = np.full(len(transmission), np.nan), np.isfinite(transmission)
    if known.any():
        parameters = dfe.parameters[known]
        parameters[:, _transmission_column(dfe.system.model)] = transmission[known]
        r0[known] = dfe.at(parameters).r0
    return r0


def _transmission_column(model: Model) -> int | None:
    name = transmission_parameter(model)
    return list(model.parameters).index(name) if name else None


@lru_cache(maxsize=32)
def _transmission_acts_as_gain(system: ReducedSystem) -> bool:
    """Whether the transmission parameter scales all contagions and nothing else, so that one branch serves both."""
    population = sum(abs(compartment.initial) for compartment in system.model.compartments.values()) or 1
    by_gain = input_rows(population * probe_states(len(system.infected), 1)[0], _sample_parameters(system.model, 2))
    by_parameter = by_gain.copy()
    by_gain[:, system.gain_index] *= 2
    by_parameter[:, system.transmission_index] *= 2
    return np.allclose(system.rates(by_gain)[:, 0], system.rates(by_parameter)[:, 0], rtol=_SAME_RATES, atol=0)


def _sample_parameters(model: Model, count: int) -> Floats:
    """Scatter `count` rows of inputs about the defaults, in the same way each time."""
    parameters = model.parameters.values()
    factors = np.random.default_rng(0).lognormal(0, _SAMPLE_SPREAD, (count, len(parameters)))
    defaults = [nonzero_default(parameter) for parameter in parameters]
    rows = np.minimum(defaults * factors, [parameter.bounds.high for parameter in parameters])
    return np.column_stack([rows, np.tile(np.linspace(*_SAMPLE_ORDERS, count)[:, None], len(model.orders_read))])
