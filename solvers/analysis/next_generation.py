"""The basic reproduction number R₀, as the spectral radius of the next-generation matrix FV⁻¹.

At the disease-free state, F is the Jacobian of the new infections with respect to the infected compartments, and V is
that of all their other transitions, so that the infected block of the Jacobian is F − V. R₀ decides whether a few
cases grow only if F ≥ 0, V is an M-matrix, and no uninfected compartment feeds an infected one. A user's model may
break any of these, so they are checked.

The method is that of van den Driessche and Watmough (2002), as outlined by Demirci (2022).

F holds the marked flows, less any loss that is written into one (as in βSI − γI), and any other flow by which the
infected bring in the uninfected.
"""

import math
from enum import IntEnum

import numpy as np

from solvers.arrays import Booleans, Floats, Integers
from solvers.compiler.jit import compiled
from solvers.compiler.lu import lu_factor, lu_solve

_SIGN_TOLERANCE = 1e-11  # an entry of the wrong sign is rounding below this share of the largest in its column
_RELAPSE_TOLERANCE = 1e-3  # times that, for an entry by which the uninfected feed the infected
_SINGULAR = 1e-14  # V is singular if an eigenvalue or its determinant is this small, relative to its entries
_DISTINCT = 1e-4  # where the squared relative gap of two eigenvalues is less, the quadratic formula loses digits


class R0Obstacle(IntEnum):
    """Why there is no R₀. With any obstacle after the first, there is still a state whose eigenvalues can be taken."""

    NONE = 0
    NO_DISEASE_FREE_STATE = 1
    NO_MARKED_INFECTION = 2
    NEGATIVE_F = 3
    V_POSITIVE_OFF_DIAGONAL = 4
    V_NEGATIVE_EIGENVALUE = 5  # the infected grow without any new infection
    V_SINGULAR = 6  # nobody leaves, and nobody is infected at first order
    RELAPSE = 7  # an uninfected compartment feeds an infected one, so F − V does not decide stability
    NOT_DIFFERENTIABLE = 8
    NEVER_SETTLES = 9  # even without infection the model does not stay at the state


def check_assumptions(F: Floats, V: Floats, from_uninfected: Floats) -> Integers:
    """Return for each row the first `R0Obstacle` that its matrices show.

    `from_uninfected` is the block of the Jacobian with a row for each infected compartment and a column for each other.
    """
    V = np.ascontiguousarray(V)
    eigenvalues = V[:, 0] if V.shape[1] == 1 else np.linalg.eigvals(np.where(np.isfinite(V), V, 0)).real
    obstacles = np.empty(len(F), dtype=np.int64)
    _find_obstacles(
        np.ascontiguousarray(F), V, np.ascontiguousarray(from_uninfected), eigenvalues.min(axis=1), obstacles
    )
    return obstacles


@compiled
def _find_obstacles(F: Floats, V: Floats, from_uninfected: Floats, lowest: Floats, obstacles: Integers) -> None:
    """`lowest` is the lowest real part of each V's eigenvalues."""
    size = F.shape[1]
    for row in range(F.shape[0]):
        finite, infinite_incidence, has_incidence, negative_f, positive_v = True, False, False, False, False
        largest = largest_of_v = 0.0
        for j in range(size):
            in_column = 0.0
            for i in range(size):
                finite &= math.isfinite(F[row, i, j]) and math.isfinite(V[row, i, j])
                infinite_incidence |= F[row, i, j] == math.inf
                has_incidence |= F[row, i, j] != 0
                in_column = max(in_column, abs(F[row, i, j]) + abs(V[row, i, j]))
                largest_of_v = max(largest_of_v, abs(V[row, i, j]))
            for i in range(size):
                negative_f |= F[row, i, j] < -_SIGN_TOLERANCE * in_column
                positive_v |= i != j and V[row, i, j] > _SIGN_TOLERANCE * in_column
            largest = max(largest, in_column)
        relapses = False
        for i in range(size):
            for j in range(from_uninfected.shape[2]):
                relapses |= abs(from_uninfected[row, i, j]) > _RELAPSE_TOLERANCE * _SIGN_TOLERANCE * largest

        if not finite:  # an infinite incidence is no obstacle, and gives R₀ = ∞
            obstacle = R0Obstacle.NONE if infinite_incidence else R0Obstacle.NOT_DIFFERENTIABLE
        elif negative_f:
            obstacle = R0Obstacle.NEGATIVE_F
        elif positive_v:
            obstacle = R0Obstacle.V_POSITIVE_OFF_DIAGONAL
        elif lowest[row] < -_SINGULAR * largest_of_v:
            obstacle = R0Obstacle.V_NEGATIVE_EIGENVALUE
        elif lowest[row] <= _SINGULAR * largest_of_v and not has_incidence:
            obstacle = R0Obstacle.V_SINGULAR
        else:
            obstacle = R0Obstacle.RELAPSE if relapses else R0Obstacle.NONE
        obstacles[row] = obstacle.value


def spectral_radius(F: Floats, V: Floats, defined: Booleans, r0_only: bool = False) -> tuple[Floats, Floats]:
    """Compute R₀ for a batch.

    Parameters
    ----------
    F, V : Floats
        (n_rows, n_infected, n_infected).
    defined : Booleans
        The rows that have no obstacle.
    r0_only : bool
        Whether the eigenvector may be left with equal entries, which can be much quicker.

    Returns
    -------
    r0 : Floats
        NaN where it is not defined. It is infinite where F is, as with incidence βS√I, or where V is singular.
    eigenvector : Floats
        (n_rows, n_infected). The leading eigenvector of V⁻¹F, which has the eigenvalues of FV⁻¹. It says how a small
        endemic state is spread over the infected compartments. Where there is none, its entries are equal.
    """
    n_rows, size = F.shape[:2]
    eigenvector = np.ones((n_rows, size))
    if size == 1:
        with np.errstate(all="ignore"):
            ratio = np.where(F[:, 0, 0] == 0, 0, np.abs(F[:, 0, 0] / V[:, 0, 0]))
        return np.where(defined, ratio, np.nan), eigenvector
    r0, matrices, pending = np.full(n_rows, np.nan), np.array(F, order="C"), np.array(defined)
    if size and _solve_generations(matrices, np.array(V, order="C"), pending, r0_only, r0, eigenvector):
        values, vectors = np.linalg.eig(matrices[pending])
        r0[pending] = np.abs(values).max(axis=1)
        leading = np.abs(vectors[np.arange(len(values)), :, values.real.argmax(axis=1)])
        eigenvector[pending] = np.where(r0[pending, None] > 0, leading, 1)
    return r0, eigenvector / eigenvector.sum(axis=1, keepdims=True)


@compiled
def _solve_generations(F: Floats, V: Floats, pending: Booleans, r0_only: bool, r0: Floats, eigenvector: Floats) -> bool:
    """Overwrite F with V⁻¹F in the `pending` rows, and settle those that need no eigenvalue solver.

    They are the rows where a matrix is not finite or V is singular, and those where all new infections enter one
    compartment, so that the matrix has rank one. Return whether any row is still pending.
    """
    size, any_pending = F.shape[1], False
    pivots, column = np.empty(size, np.int64), np.empty(size)
    for row in range(F.shape[0]):
        if not pending[row]:
            continue
        pending[row], finite, entry_points, diagonal_product = False, True, 0, 1.0
        for i in range(size):
            is_entered = False
            for j in range(size):
                finite &= math.isfinite(F[row, i, j]) and math.isfinite(V[row, i, j])
                is_entered |= F[row, i, j] != 0
                if F[row, i, j] == math.inf:
                    r0[row] = math.inf
            entry_points += is_entered
            diagonal_product *= abs(V[row, i, i])
        if not finite:
            continue
        r0[row] = math.inf if entry_points else 0.0  # this value remains where V is singular
        lu_factor(V[row], pivots, size, np.bool_(True))
        determinant, trace = 1.0, 0.0
        for j in range(size):
            determinant /= abs(V[row, j, j])
            for i in range(size):
                column[i] = F[row, i, j]
            lu_solve(V[row], pivots, size, column)
            for i in range(size):
                F[row, i, j] = column[i]
                finite &= math.isfinite(column[i])
            trace += column[j]
        if not (finite and determinant > _SINGULAR * diagonal_product):
            continue
        if entry_points == 2 and r0_only:  # the two eigenvalues that are not 0 follow from the traces of A and A²
            gap_squared = -trace * trace
            for i in range(size):
                for j in range(size):
                    gap_squared += 2 * F[row, i, j] * F[row, j, i]
            if gap_squared > _DISTINCT * trace * trace:
                r0[row] = (abs(trace) + math.sqrt(gap_squared)) / 2
                continue
        if entry_points > 1:
            pending[row] = any_pending = True
            continue
        r0[row] = abs(trace)
        for i in range(size if trace else 0):
            eigenvector[row, i] = 0.0
            for j in range(size):
                eigenvector[row, i] += abs(F[row, i, j])
    return any_pending
