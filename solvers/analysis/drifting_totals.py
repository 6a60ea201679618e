"""Where a run can end when a conserved total spans unequal orders.

If Σ wᵢfᵢ = 0, the Laplace transforms obey Σ wᵢ·s^αᵢ·(Yᵢ − yᵢ(0)/s) = 0. As s → 0 the lowest order outweighs the
others. So the total is not kept, and a run that settles must instead bring the compartments of the lowest order back to
the sum that they started with. The equilibria that do so are the only limits that the run can have.

Under Caputo–Fabrizio a run keeps Σ wᵢyᵢ/αᵢ instead. As an example under Caputo's derivative, take an SIS model with β =
0.0005, from S = 990 and I = 10:

- With the orders 0.7 and 0.9 and γ = 0.2, a limit needs S = 990, but every endemic state has S = 400. I grows for good.
- With the orders 0.9 and 0.7 and γ = 0.2, the run settles at S = 400 and I = 10.
- With those orders and γ = 0.8, R₀ is 0.625. But the total grows until R₀ passes 1, and the run settles at S = 1600.
"""

from typing import NamedTuple

import numpy as np

from models.operators import Operator
from solvers.analysis.equilibria.disease_free import DiseaseFree
from solvers.analysis.equilibria.multistart import MultistartSearch
from solvers.analysis.regimes import (
    BISTABLE,
    DISEASE_FREE,
    ENDEMIC,
    UNDECIDED,
    EquilibriumSet,
    in_disease_free_continuum,
)
from solvers.analysis.stability import STABLE, stability_at
from solvers.analysis.structure.conservation import spans_orders, surviving_laws
from solvers.arrays import Booleans, Floats, Integers

_GUESSES_PER_FACE = 6  # where the equilibria for the start's total lead to no limit


class Limits(NamedTuple):
    """The endemic states in which the runs of a batch can end.

    Attributes
    ----------
    drifts : Booleans
        Whether a row has a total that spans unequal orders. The other fields are about those rows alone.
    exist : Booleans
        Whether it has an endemic limit, stable or not.
    stable_states : Floats
        (n_rows, n_slots, n). The stable ones, with NaN in a slot that is not used.
    """

    drifts: Booleans
    exist: Booleans
    stable_states: Floats

    def of_row(self, row: int) -> Floats | None:
        """Return the stable states of one row, or None if its totals do not drift."""
        states = self.stable_states[row]
        return states[~np.isnan(states[:, 0])] if self.drifts[row] else None


def find_limits(
    dfe: DiseaseFree, equilibria: EquilibriumSet, orders: Floats, tau: float, operator: Operator
) -> Limits | None:
    """Search for the endemic limits of each row, which has its own row of `orders`. None if no total drifts."""
    system, (n_rows, size) = dfe.system, dfe.states.shape
    if not dfe.conservation_matrix.size or system.in_shares or (orders == orders[:, :1]).all():
        return None
    drifts, exist = spans_orders(dfe.conservation_matrix, orders), np.zeros(n_rows, dtype=bool)
    if not len(rows := np.flatnonzero(drifts)):
        return None
    # If the susceptibles never come back, no total has an endemic state.
    rows = rows[equilibria.has_endemic[rows] | ~in_disease_free_continuum(dfe, rows, dfe.states[rows])]
    if not len(rows):
        return Limits(drifts, exist, np.empty((n_rows, 0, size)))

    laws = surviving_laws(dfe.conservation_matrix, orders, tau, operator)
    with np.errstate(all="ignore"):
        search = MultistartSearch(dfe._replace(conservation_matrix=laws, totals=np.matvec(laws, dfe.starts)))
        search.start_near(equilibria.states)
        search.start_at_random(rows[~(search.roots.states[rows] @ system.infected > 0).any(axis=1)], _GUESSES_PER_FACE)
    states = search.roots.states[:, : search.roots.counts.max()]
    row, slot = np.nonzero((states @ system.infected > 0) & drifts[:, None])
    exist[row] = True
    stable = np.zeros(states.shape[:2], dtype=bool)
    if len(row):
        stable[row, slot] = stability_at(dfe, row, states[row, slot], orders[row], tau, operator).verdicts == STABLE
    return Limits(drifts, exist, np.where(stable[:, :, None], states, np.nan))


def regimes_with_drift(regimes: Integers, limits: Limits, leaving: Integers) -> Integers:
    """Correct the regimes where the total can drift to one at which the disease persists, though R₀ < 1 at the start.

    In the rows `leaving`, the drift makes the disease-free state unstable, so that a few cases do not fade.
    """
    settles = ~np.isnan(limits.stable_states).all(axis=(1, 2))
    persists = settles & np.isin(np.arange(len(regimes)), leaving) & ((regimes == DISEASE_FREE) | (regimes == BISTABLE))
    return np.where(persists, ENDEMIC, np.where(limits.exist & (regimes == DISEASE_FREE), UNDECIDED, regimes))
