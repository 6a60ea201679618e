"""All equilibria of a batch of parameters, and the regime that follows from them.

The regime is endemic where a few cases grow, which is where R₀ > 1. Below that it is bistable if endemic equilibria
exist all the same, as they do after a backward bifurcation, and otherwise it is disease-free. A state that lacks
the scenario's predators, say, and that a few of them would upset, is no such equilibrium.
"""

from dataclasses import dataclass

import numpy as np

from models.operators import CAPUTO, Operator
from solvers.analysis.equilibria.disease_free import DiseaseFree, infected_growth_rate
from solvers.analysis.equilibria.endemic_branch import EndemicBranch, follow_endemic_branch
from solvers.analysis.equilibria.log_newton import RootBuffer
from solvers.analysis.equilibria.multistart import MultistartSearch
from solvers.analysis.next_generation import R0Obstacle
from solvers.analysis.stability import ARTEFACT, UNSTABLE, classify_stability
from solvers.analysis.structure.conservation import NOT_REPLACED
from solvers.analysis.structure.probing import input_rows
from solvers.analysis.transmission import transmission_parameter
from solvers.arrays import Booleans, Floats, Integers

REGIMES = ("disease-free", "bistable", "endemic", "undecided")
DISEASE_FREE, BISTABLE, ENDEMIC, UNDECIDED = range(4)
UNDEFINED = -1  # there is no disease-free state

ON_THE_THRESHOLD = 1e-12  # an R₀ this close to 1 is 1
WHOLE_POPULATION = 1 - 1e-9  # an infected share from here on is everyone

_GOLDEN_RATIO = 0.6180339887498949  # its multiples modulo 1 are evenly spread, and fall in with no period
_SAME_AMOUNT, _SAME_SHARE = 1e-6, 1e-12  # two states are one within these shares of each amount and of the population
_RANK_TOLERANCE = 1e-14  # a relative singular value below this is 0
# A real part below these shares of the matrix's size is rounding.
_ZERO_GROWTH = 1e-12  # in the infected block
_ZERO_GROWTH_WITH_RELAPSE = 1e-11  # in the whole Jacobian
_ZERO_GROWTH_WITHOUT_INFECTION = 1e-9  # in the uninfected block


@dataclass(frozen=True)
class SearchOptions:
    """How hard to search a user's model for equilibria that are not on the endemic branch.

    Attributes
    ----------
    random_rows : int
        How many rows of the batch get random guesses.
    guesses_per_face : int
        How many each of those gets on each invariant face.
    neighbours : Integers, optional
        (n_rows, any number). The rows next to each row, or −1. Roots are passed on to these as guesses.
    seeds : Floats, optional
        (n_rows, any number, n). Rough states to start from as well.
    """

    random_rows: int = 1
    guesses_per_face: int = 16
    neighbours: Integers | None = None
    seeds: Floats | None = None


@dataclass(frozen=True)
class EquilibriumSet:
    """The equilibria of each row of a batch.

    Attributes
    ----------
    states : Floats
        (n_rows, n_slots, n), with NaN in a slot that is not used. Slot 0 is for the disease-free state that the start
        leads to, and the others follow in order of their infected total.
    endemic : Booleans
        (n_rows, n_slots). Whether a state has any infected.
    has_endemic : Booleans
        Whether a row has such a state. Below R₀ = 1, one that is `out_of_reach` does not count.
    endemic_continuum : Booleans
        Whether a row's endemic states form a continuum.
    complete : Booleans
        Whether nothing hints at a state that was missed.
    branch : EndemicBranch
        The branch along the gain.
    """

    states: Floats
    endemic: Booleans
    has_endemic: Booleans
    endemic_continuum: Booleans
    complete: Booleans
    branch: EndemicBranch


def find_equilibria(dfe: DiseaseFree, options: SearchOptions, find_fold: bool = False) -> EquilibriumSet:
    """Follow the endemic branch of each row, and for a user's model search for other equilibria too.

    With `find_fold`, the branch's fold is located if `backward_bifurcation.critical_r0` has a use for it.
    """
    system, n_rows = dfe.system, len(dfe.states)
    find_fold = find_fold and (system.roles.trusted or transmission_parameter(system.model) is None)
    branch = follow_endemic_branch(dfe, find_fold=find_fold)
    others = branch.states[:, : branch.counts.max()]
    continuum, complete = np.zeros(n_rows, dtype=bool), branch.complete
    if not system.roles.trusted:
        with np.errstate(all="ignore"):
            search = MultistartSearch(dfe)
            search.start_near(others)
            if options.seeds is not None:
                search.start_near(options.seeds)
            search.start_at_random(evenly_spread_rows(n_rows, options.random_rows), options.guesses_per_face)
            if options.neighbours is not None:
                search.start_from_neighbours(options.neighbours)
            others, continuum = _other_equilibria(dfe, search.roots)
        complete = ~search.overflowed
    disease_free = np.where(dfe.is_equilibrium[:, None], dfe.states, np.nan)
    states = np.concatenate([disease_free[:, None], others], axis=1)
    endemic = states @ system.infected > 0
    counted = endemic.copy()
    if not system.roles.trusted:
        rows, slots = np.nonzero(endemic & (dfe.r0 < 1)[:, None])
        counted[rows, slots] = ~out_of_reach(dfe, rows, states[rows, slots])
    return EquilibriumSet(states, endemic, np.asarray(counted.any(axis=1)), continuum, complete, branch)


def lacking(dfe: DiseaseFree, rows: Integers, states: Floats) -> Booleans:
    """The compartments that are empty in each state, though the disease-free state of its row has them."""
    return np.asarray((states == 0) & (dfe.states[rows] > 0) & ~dfe.system.signed)


def out_of_reach(dfe: DiseaseFree, rows: Integers, states: Floats) -> Booleans:
    """Whether each state lacks something that the scenario has, such as predators, and that would grow there.

    Such a state lies on a face that the run never enters, and repels it at every order.
    """
    absent, repels = lacking(dfe, rows, states), np.zeros(len(rows), dtype=bool)
    if len(some := np.flatnonzero(absent.any(axis=1))):
        jacobians = dfe.system.jacobian(input_rows(states[some], dfe.parameters[rows[some]]))
        blocks = np.where(absent[some, :, None] & absent[some, None, :] & np.isfinite(jacobians), jacobians, 0)
        repels[some] = np.linalg.eigvals(blocks).real.max(axis=1) > _ZERO_GROWTH * np.abs(blocks).max(axis=(1, 2))
    return repels


def evenly_spread_rows(n_rows: int, wanted: int) -> Integers:
    """Pick up to `wanted` rows that are evenly spread along a line, and also over a grid of any width."""
    if wanted >= n_rows:
        return np.arange(n_rows)
    return np.unique((np.arange(wanted) * _GOLDEN_RATIO % 1 * n_rows).astype(np.int64))


def _other_equilibria(dfe: DiseaseFree, roots: RootBuffer) -> tuple[Floats, Booleans]:
    """Sort a search's roots by infected total, without the known disease-free state or any of a continuum of such.

    Also returns whether the endemic states of each row form a continuum.
    """
    infected = dfe.system.infected
    n_slots = int((~np.isnan(roots.states[:, :, 0])).sum(axis=1).max())
    states, in_continuum = roots.states[:, :n_slots], roots.in_continuum[:, :n_slots]
    levels = states @ infected  # NaN marks a root to drop

    row, slot = np.nonzero((levels == 0) & (infected.any() | dfe.is_equilibrium[:, None]))
    uninfected, known = states[row, slot], dfe.states[row]
    tolerance = _SAME_AMOUNT * np.abs(known) + _SAME_SHARE * np.abs(known).sum(axis=1, keepdims=True)
    is_known = (np.abs(uninfected - known) <= tolerance).all(axis=1) & dfe.is_equilibrium[row]
    dropped = is_known | in_continuum[row, slot] | in_disease_free_continuum(dfe, row, uninfected)
    levels[row[dropped], slot[dropped]] = np.nan
    if dfe.system.in_shares:  # if all are infected and infect nobody, they are the last of a population, not a disease
        all_infected = levels >= WHOLE_POPULATION * states.sum(axis=2)
        levels[all_infected & _is_shrinking(dfe, states) & (dfe.r0 < 1)[:, None]] = np.nan

    order = np.lexsort((states.sum(axis=2), levels), axis=1)
    ordered = np.take_along_axis(np.where(np.isnan(levels)[:, :, None], np.nan, states), order[:, :, None], axis=1)
    endemic_continuum = np.asarray((in_continuum & (levels > 0)).any(axis=1))
    return ordered[:, : (~np.isnan(levels)).sum(axis=1).max()], endemic_continuum


def _is_shrinking(dfe: DiseaseFree, states: Floats) -> Booleans:
    n_rows, n_slots, size = states.shape
    inputs = input_rows(states.reshape(-1, size), dfe.parameters.repeat(n_slots, axis=0))
    return np.asarray(dfe.system.growth_rate(inputs)[:, 0].reshape(n_rows, n_slots) < 0)


def in_disease_free_continuum(dfe: DiseaseFree, rows: Integers, states: Floats) -> Booleans:
    """Whether each disease-free state can be moved without changing f or a conserved total, to first order."""
    uninfected = ~dfe.system.infected
    jacobians = dfe.system.jacobian(input_rows(states, dfe.parameters[rows]))
    blocks = jacobians[:, uninfected][:, :, uninfected]
    if not blocks.size:
        return np.zeros(len(rows), dtype=bool)
    finite = np.asarray(np.isfinite(blocks).all(axis=(1, 2)))
    blocks = np.where(finite[:, None, None], blocks, 0)
    largest = _largest_rates(dfe, jacobians, blocks)[:, None, None]
    weights = dfe.conservation_matrix[rows][:, :, uninfected]
    stacked = np.concatenate([blocks / np.where(largest > 0, largest, 1), weights], axis=1)
    return np.asarray(finite & (np.linalg.svd(stacked, compute_uv=False)[:, -1] <= _RANK_TOLERANCE))


def _largest_rates(dfe: DiseaseFree, jacobians: Floats, blocks: Floats) -> Floats:
    """Measure each block. In shares or proportions the death rates cancel, and it may hold only their rounding."""
    is_diluted = dfe.system.in_shares or dfe.system.sums
    return np.asarray(np.abs(np.nan_to_num(jacobians if is_diluted else blocks)).max(axis=(1, 2)))


def unstable_without_infection(
    dfe: DiseaseFree, rows: Integers, orders: Floats, tau: float = 1, operator: Operator = CAPUTO
) -> Booleans:
    """Whether the model leaves its disease-free state even without infection, as for a cycle of predators and prey.

    Each of the `rows` has its own row of `orders`, and is judged at the highest of them.
    """
    system = dfe.system
    if system.linear_without_infection or system.roles.trusted:
        return np.zeros(len(rows), dtype=bool)
    present = ((dfe.states[rows] > 0) | system.signed) & dfe.is_equilibrium[rows, None]
    jacobians = system.jacobian(input_rows(dfe.states[rows], dfe.parameters[rows]))
    blocks = np.where(present[:, :, None] & present[:, None, :], jacobians, 0)
    highest = np.repeat(orders.max(axis=1, keepdims=True), present.shape[1], axis=1)
    replaced = np.full(present.shape, NOT_REPLACED)
    stability = classify_stability(blocks, highest, 1.0 if operator.is_caputo else tau, replaced, operator=operator)
    eigenvalues, largest = np.nan_to_num(stability.eigenvalues), _largest_rates(dfe, jacobians, blocks)
    growing = eigenvalues.real.max(axis=1) > _ZERO_GROWTH_WITHOUT_INFECTION * largest
    unstable = np.isin(stability.verdicts, (UNSTABLE, ARTEFACT)) & growing
    # Two signed variables can form an oscillator that stands in for the seasons, unless memory damps it.
    imaginary = np.abs(eigenvalues.real) < _ZERO_GROWTH_WITHOUT_INFECTION * np.abs(eigenvalues.imag)
    oscillating = imaginary.any(axis=1) & (highest[:, 0] == 1) & system.signed.any()
    return np.asarray(unstable | oscillating)


def regimes_by_r0(r0: Floats, has_endemic: Booleans) -> Integers:
    """Return indices into REGIMES, or UNDEFINED where R₀ is NaN. `has_endemic` says where an endemic state exists."""
    return np.where(np.isnan(r0), UNDEFINED, np.where(r0 > 1, ENDEMIC, np.where(has_endemic, BISTABLE, DISEASE_FREE)))


def classify_regimes(dfe: DiseaseFree, has_endemic: Booleans) -> Integers:
    """Like `regimes_by_r0`, but where there is no R₀, the eigenvalues of the disease-free state decide."""
    system, regimes = dfe.system, regimes_by_r0(dfe.r0, has_endemic)
    if system.model.infected_readings:
        return np.full_like(regimes, UNDECIDED)
    if not dfe.obstacles.any() and not dfe.invaded_later.any():
        return regimes
    rows = np.flatnonzero((dfe.obstacles > R0Obstacle.NO_DISEASE_FREE_STATE) & system.infected.any())
    if len(rows):
        inputs = input_rows(dfe.states[rows], dfe.parameters[rows])
        growth = infected_growth_rate(system, inputs)
        relapsing = dfe.obstacles[rows] == R0Obstacle.RELAPSE  # so the infected block is not enough
        jacobians = system.jacobian(inputs[relapsing])
        if len(jacobians) and np.isfinite(jacobians).all():
            abscissa = np.linalg.eigvals(jacobians).real.max(axis=1) / np.abs(jacobians).max(axis=(1, 2))
            growth[relapsing] = np.where(abscissa > _ZERO_GROWTH_WITH_RELAPSE, abscissa, -1)
        below_threshold = np.where(has_endemic[rows], BISTABLE, DISEASE_FREE)
        cases = [growth > _ZERO_GROWTH, growth < -_ZERO_GROWTH]
        regimes[rows] = np.select(cases, [ENDEMIC, below_threshold], UNDECIDED)
    regimes[dfe.obstacles == R0Obstacle.NEVER_SETTLES] = UNDECIDED
    return np.where(dfe.invaded_later & (regimes != UNDEFINED), ENDEMIC, regimes)
