"""Linear stability of equilibria, by Matignon's criterion and by the argument principle.

With one order α, an equilibrium is stable if every eigenvalue of the Jacobian J has |arg λ| > απ/2. This is Matignon's
criterion (Matignon, 1996, as stated by Rostamy and Mottaghi, 2018). A complex pair that crosses the edge of that
sector is the fractional counterpart of a Hopf bifurcation.

With unequal orders there is no sector. The equilibrium is stable if the characteristic function det(diag(s^αᵢ) − J) has
no zero with Re s ≥ 0, and the argument principle counts those zeros from the function's phase along a contour.
A conserved total adds a zero at s = 0, which is divided out. If one is left there even then, the total drifts for good
after a small disturbance, as a power of t, and the equilibrium is unstable too.

Under the Atangana–Baleanu and Caputo–Fabrizio derivatives, y − a·f(y) obeys a Caputo system of order κ, and the same
two tests are applied to that system. `solvers.operators` has the coefficients a, b and κ.
"""

import math
from typing import NamedTuple

import numpy as np

from models.operators import CAPUTO, Operator
from solvers.analysis.equilibria.disease_free import DiseaseFree
from solvers.analysis.structure.conservation import replaced_equations, spans_orders, surviving_laws
from solvers.analysis.structure.probing import input_rows
from solvers.arrays import Booleans, Complexes, Floats, Integers
from solvers.compiler.jit import compiled, compiled_routine
from solvers.compiler.lu import lu_factor
from solvers.operators import coefficient_arrays, is_real

# An artefact passes the test only because a real eigenvalue lies above 1/a, beyond the operator's unstable region.
VERDICTS = ("stable", "marginal", "unstable", "unknown", "artefact")
STABLE, MARGINAL, UNSTABLE, UNKNOWN, ARTEFACT = range(5)

MAX_JACOBIAN_ENTRY = 1e150  # beyond this, products of entries could overflow
_ZERO_EIGENVALUE = 1e-13  # an eigenvalue below this share of the Jacobian's norm is rounding
_MARGIN = 1e-9  # an order this close to the critical one is marginal
_RANK_TOLERANCE = 1e-11  # a singular value below this is 0, where the largest entry of each row is 1
_REGULARIZATION = 1e-12  # added to the diagonal of I − aJ where that is singular

# The contour of the argument principle.
_INNER_FACTOR = 1e-3  # zeros are expected once |s|^α passes this share of the smallest eigenvalue
_OUTER_FACTOR = 4  # no zero has |s|^α beyond this many times n·‖J‖
_DOMINANCE = 20  # with a conserved total, the contour starts where one power of s exceeds the next by e to this
_MIN_ORDER_GAP = 1e-4  # orders that are closer count as this far apart there
_MIN_MODULUS = 1e-100  # keeps the logarithms finite for J = 0

# Steps along the contour, in arg s on the arc and in log|s| on the axis.
_MAX_CONTOUR_STEPS = 20_000
_MAX_PHASE_CHANGE = 0.6  # in radians; a step that turns more is halved, so that no whole turn is missed
_MIN_CONTOUR_STEP = 1e-9  # if a step this short turns too much, a zero lies on the contour
_MAX_ARC_STEP = 0.4
_SLOW_PHASE_CHANGE = 0.03  # after a step that turned less, the longer of the next two limits holds
_MAX_AXIS_STEP, _MAX_QUIET_AXIS_STEP = 0.6, 1.5
_APPROACH_STEPS = 4  # below the expected zeros, a step may cover this part of the distance to them
_ZERO_ON_CONTOUR = -1  # in place of a count


class Stability(NamedTuple):
    """The stability of a batch of equilibria.

    Attributes
    ----------
    eigenvalues : Complexes
        (n_equilibria, n), with NaN in place of the zero that each conserved total causes.
    critical_alpha : Floats
        The common order below which the equilibrium is stable under Caputo's derivative.
    verdicts : Integers
        Indices into VERDICTS.
    singular : Booleans
        Whether there is a zero eigenvalue that no conserved total explains.
    slow_drift : Booleans
        Whether it is unstable only because unequal orders make a total drift, far more slowly than any eigenvalue
        acts. This is False unless `find_slow_drift` was given.
    endless_drift : Booleans
        Whether it is unstable only because unequal orders make a total drift for good. `stability_at` finds this.
    """

    eigenvalues: Complexes
    critical_alpha: Floats
    verdicts: Integers
    singular: Booleans
    slow_drift: Booleans
    endless_drift: Booleans

    def take(self, rows: slice) -> "Stability":
        return Stability._make([column[rows] for column in self])


class _LinearSystems(NamedTuple):
    """The systems D^αᵢ yᵢ = factorᵢ·(Jy)ᵢ with their conservation laws: a batch, or one of its rows."""

    jacobian: Floats
    orders: Floats
    factors: Floats
    conservation_matrix: Floats
    replaced: Integers

    def take(self, rows: Booleans) -> "_LinearSystems":
        return _LinearSystems._make([column[rows] for column in self])


class _Spectra(NamedTuple):
    """What `_apply_matignon` writes for each system. The first four are as in `Stability`."""

    eigenvalues: Complexes
    critical_alpha: Floats
    verdicts: Integers
    singular: Booleans
    smallest_modulus: Floats  # among the eigenvalues that are not 0
    norm: Floats  # the matrix's largest absolute row sum


class _Contours(NamedTuple):
    """Three values of log|s| for each system."""

    inner: Floats  # the radius of the arc around s = 0
    first_zeros: Floats  # from here on, zeros are expected and steps are short
    outer: Floats  # beyond every zero


def stability_at(
    dfe: DiseaseFree,
    rows: Integers,
    states: Floats,
    orders: Floats,
    tau: float,
    operator: Operator = CAPUTO,
    find_slow_drift: bool = False,
) -> Stability:
    """Classify equilibria of a model. Each of the `states` belongs to one of the `rows` of `dfe`.

    The other arguments are those of `classify_stability`.
    """
    conservation_matrix = dfe.conservation_matrix[rows]
    jacobians = dfe.system.jacobian(input_rows(states, dfe.parameters[rows]))
    replaced = replaced_equations(conservation_matrix, states)
    stability = classify_stability(jacobians, orders, tau, replaced, conservation_matrix, operator, find_slow_drift)
    if conservation_matrix.size and not dfe.system.in_shares and (orders != orders[:, :1]).any():
        suspects = ((stability.verdicts == STABLE) | stability.slow_drift) & ~stability.singular
        if len(suspects := np.flatnonzero(suspects & spans_orders(conservation_matrix, orders))):
            laws = surviving_laws(conservation_matrix[suspects], orders[suspects], tau, operator)
            drifting = suspects[_leave_state_open(jacobians[suspects], laws)]
            stability.verdicts[drifting], stability.slow_drift[drifting] = UNSTABLE, False
            stability.endless_drift[drifting] = True
    return stability


def _leave_state_open(jacobians: Floats, laws: Floats) -> Booleans:
    """Whether neighbouring equilibria have the same surviving sums, so that none can take up a change in those."""
    stacked = np.concatenate([jacobians, laws], axis=1)
    stacked /= np.maximum(np.abs(stacked).max(axis=2, keepdims=True), _MIN_MODULUS)
    return np.asarray(np.linalg.svd(stacked, compute_uv=False)[:, -1] < _RANK_TOLERANCE)


def classify_stability(
    jacobians: Floats,
    orders: Floats,
    tau: float,
    replaced: Integers,
    conservation_matrix: Floats | None = None,
    operator: Operator = CAPUTO,
    find_slow_drift: bool = False,
) -> Stability:
    """Classify equilibria by their Jacobians.

    Parameters
    ----------
    jacobians : Floats
        (n_equilibria, n, n).
    orders : Floats
        (n_equilibria, n). The order of each equation.
    tau : float
        The scenario's time scale τ.
    replaced : Integers
        (n_equilibria, n). For each equation, the conservation law that takes its place, or −1.
    conservation_matrix : Floats, optional
        (n_equilibria, n_laws, n).
    operator : Operator
        The fractional derivative.
    find_slow_drift : bool
        Whether to fill in `Stability.slow_drift`, which takes a second contour.

    Returns
    -------
    Stability
    """
    if conservation_matrix is None:
        conservation_matrix = np.zeros((len(orders), 0, orders.shape[1]))
    if operator.is_caputo:
        systems = _LinearSystems(jacobians, orders, tau ** (1 - orders), conservation_matrix, replaced)
        return _caputo_stability(systems, find_slow_drift)

    ones = np.ones(orders.shape)
    classical = _caputo_stability(_LinearSystems(jacobians, ones, ones, conservation_matrix, replaced))
    eigenvalues, slow_drift, known = classical.eigenvalues, classical.slow_drift, classical.verdicts != UNKNOWN
    a, b, kappa = coefficient_arrays(operator, orders)
    a, b = a * tau, b * tau ** (1 - kappa)

    # With one order, λ acts as μ = bλ/(1 − aλ) does in Matignon's criterion, and |arg μ| = |arg(1/λ − a)|.
    with np.errstate(all="ignore"):
        angles = np.abs(np.angle(1 / eigenvalues - a[:, :1]))
    smallest_angle = np.where(np.abs(eigenvalues) > 0, angles, math.pi).min(axis=1, initial=math.pi)
    margins = smallest_angle * (2 / math.pi) - kappa[:, 0]
    verdicts = np.select([margins < -_MARGIN, (margins <= _MARGIN) | classical.singular], [UNSTABLE, MARGINAL], STABLE)
    a_eigenvalues = a[:, :1] * eigenvalues

    # With unequal orders, the Caputo system has the Jacobian bJ(I − aJ)⁻¹.
    if (rows := _has_unequal_orders(orders) & known).any():
        a_jacobians, identity = a[rows, :, None] * jacobians[rows], np.eye(orders.shape[1])
        a_eigenvalues[rows] = np.linalg.eigvals(a_jacobians)
        mass_matrices = identity - a_jacobians
        mass_matrices[np.linalg.det(mass_matrices) == 0] += _REGULARIZATION * identity
        effective = jacobians[rows] @ np.linalg.inv(mass_matrices)
        systems = _LinearSystems(effective, kappa[rows], b[rows], conservation_matrix[rows], replaced[rows])
        unequal = _caputo_stability(systems, find_slow_drift)
        verdicts[rows], slow_drift[rows] = unequal.verdicts, unequal.slow_drift

    beyond_region = (is_real(a_eigenvalues) & (a_eigenvalues.real > 1)).any(axis=1)
    verdicts[beyond_region & (verdicts != UNSTABLE)], slow_drift[beyond_region] = ARTEFACT, False
    return classical._replace(verdicts=np.where(known, verdicts, UNKNOWN))


def _has_unequal_orders(orders: Floats) -> Booleans:
    return np.asarray((orders != orders[:, :1]).any(axis=1))


def _caputo_stability(systems: _LinearSystems, find_slow_drift: bool = False) -> Stability:
    """Apply Matignon's criterion to all systems, and then the argument principle to those with unequal orders."""
    jacobians, orders, factors, conservation_matrix, replaced = systems
    count = len(orders)
    known = np.asarray((np.abs(jacobians) < MAX_JACOBIAN_ENTRY).all(axis=(1, 2)))
    jacobians = np.where(known[:, None, None], jacobians, 0)
    scaled = np.ascontiguousarray(factors[:, :, None] * jacobians)
    eigenvalues, critical_alpha = np.linalg.eigvals(scaled).astype(complex), np.empty(count)
    verdicts, singular = np.empty(count, dtype=np.int64), np.empty(count, dtype=bool)
    spectra = _Spectra(eigenvalues, critical_alpha, verdicts, singular, np.empty(count), np.empty(count))
    _apply_matignon(scaled, replaced, orders[:, 0].copy(), known, spectra)

    slow_drift = np.zeros(count, dtype=bool)
    if (unequal := _has_unequal_orders(orders) & known).any():
        systems = _LinearSystems(jacobians, orders, factors, conservation_matrix, replaced)
        contours = _contours(systems, spectra)
        counts = _unstable_zeros(systems, contours, unequal)
        marginal = (counts == _ZERO_ON_CONTOUR) | singular[unequal]
        verdicts[unequal] = np.where(counts > 0, UNSTABLE, np.where(marginal, MARGINAL, STABLE))
        if find_slow_drift and (suspects := unequal & (verdicts == UNSTABLE) & (replaced >= 0).any(axis=1)).any():
            without_slow_zeros = contours._replace(inner=contours.first_zeros)
            slow_drift[suspects] = _unstable_zeros(systems, without_slow_zeros, suspects) == 0
    return Stability(eigenvalues, critical_alpha, verdicts, singular, slow_drift, np.zeros(count, dtype=bool))


@compiled
def _apply_matignon(jacobians: Floats, replaced: Integers, order: Floats, known: Booleans, spectra: _Spectra) -> None:
    """Clear the eigenvalues that are due to conserved totals or rounding, and fill in the rest of `spectra`."""
    all_eigenvalues, critical_alpha, verdicts, singular, smallest_modulus, norms = spectra
    size = replaced.shape[1]
    for row in range(order.size):
        eigenvalues, norm = all_eigenvalues[row], 0.0
        for i in range(size):
            row_sum = 0.0
            for j in range(size):
                row_sum += abs(jacobians[row, i, j])
            norm = max(norm, row_sum)
            if replaced[row, i] >= 0:  # the smallest eigenvalue that is left is this total's zero
                smallest = i
                for j in range(size):
                    if abs(eigenvalues[j]) < abs(eigenvalues[smallest]) or math.isnan(eigenvalues[smallest].real):
                        smallest = j
                eigenvalues[smallest] = math.nan
        smallest_angle, smallest_modulus[row], norms[row], singular[row] = math.pi, math.inf, norm, False
        for i in range(size):
            modulus = abs(eigenvalues[i])
            if not known[row]:
                eigenvalues[i] = math.nan
            elif modulus <= _ZERO_EIGENVALUE * norm:
                eigenvalues[i], singular[row] = 0.0, True
            elif not math.isnan(modulus):
                smallest_angle = min(smallest_angle, abs(math.atan2(eigenvalues[i].imag, eigenvalues[i].real)))
                smallest_modulus[row] = min(smallest_modulus[row], modulus)
        critical_alpha[row] = smallest_angle * (2 / math.pi) if known[row] else math.nan
        margin = critical_alpha[row] - order[row]
        verdict = UNSTABLE if margin < -_MARGIN else MARGINAL if margin <= _MARGIN or singular[row] else STABLE
        verdicts[row] = verdict if known[row] else UNKNOWN


def _contours(systems: _LinearSystems, spectra: _Spectra) -> _Contours:
    """Choose radii between which all zeros with Re s ≥ 0 lie."""
    orders = systems.orders
    smallest = np.minimum(spectra.smallest_modulus, spectra.norm) + _MIN_MODULUS
    first_zeros = (np.log(_INNER_FACTOR * smallest)[:, None] / orders).min(axis=1)
    outer = (np.log(_OUTER_FACTOR * orders.shape[1] * (spectra.norm + _MIN_MODULUS))[:, None] / orders).max(axis=1)
    # Under a conserved total two powers of s compete near 0. The closer the orders, the smaller |s| before one wins.
    gaps = np.diff(np.sort(orders, axis=1), axis=1)
    smallest_gap = np.where(gaps > 0, np.maximum(gaps, _MIN_ORDER_GAP), 1).min(axis=1, initial=1)
    has_total = (systems.replaced >= 0).any(axis=1)
    inner = np.where(has_total, np.minimum(first_zeros, -_DOMINANCE / smallest_gap), first_zeros)
    return _Contours(inner, first_zeros, outer)


def _unstable_zeros(systems: _LinearSystems, contours: _Contours, rows: Booleans) -> Integers:
    counts = np.empty(rows.sum(), dtype=np.int64)
    _count_zeros(systems.take(rows), _Contours._make(radii[rows] for radii in contours), counts)
    return counts


@compiled
def _count_zeros(systems: _LinearSystems, contours: _Contours, counts: Integers) -> None:
    """Count each characteristic function's zeros in the right half-plane, by the argument principle.

    The path runs on a quarter circle from s = ε to iε, and then up the imaginary axis. Symmetry gives the lower half of
    the contour, and the phase along the outer arc is known. Where the phase jumps, the count is _ZERO_ON_CONTOUR.
    """
    jacobians, orders, factors, conservation_matrix, replaced = systems
    size = orders.shape[1]
    matrix, pivots = np.empty((size, size), np.complex128), np.empty(size, np.int64)
    right_angle = math.pi / 2
    for row in range(counts.size):
        system = _LinearSystems(jacobians[row], orders[row], factors[row], conservation_matrix[row], replaced[row])
        inner, first_zeros, outer = contours.inner[row], contours.first_zeros[row], contours.outer[row]
        distance = winding = 0.0
        step_size = 0.0  # the first pass only takes the phase at s = ε
        last_phase = 1 + 0j
        counts[row] = _ZERO_ON_CONTOUR
        for _ in range(_MAX_CONTOUR_STEPS):
            log_radius = inner + max(distance + step_size - right_angle, 0.0)
            phase = _characteristic_phase(system, log_radius, min(distance + step_size, right_angle), matrix, pivots)
            ratio = phase * last_phase.conjugate()
            phase_change = math.atan2(ratio.imag, ratio.real) if step_size > 0 else 0.0
            if not abs(phase_change) < _MAX_PHASE_CHANGE:
                step_size /= 2
                if step_size < _MIN_CONTOUR_STEP:
                    break
                continue
            distance, winding, last_phase = distance + step_size, winding + phase_change, phase
            if log_radius >= outer:
                # Out there the determinant is the product of the s^αᵢ, whose phase unwinds along the outer arc.
                for i in range(size):
                    winding -= orders[row, i] * right_angle
                    if replaced[row, i] >= 0:
                        winding += _lowest_order(orders[row], conservation_matrix[row, replaced[row, i]]) * right_angle
                counts[row] = int(math.floor(-winding / math.pi + 0.5))  # noqa: RUF046
                break
            if distance < right_angle:
                max_step = _MAX_ARC_STEP
            else:
                max_step = _MAX_AXIS_STEP if abs(phase_change) > _SLOW_PHASE_CHANGE else _MAX_QUIET_AXIS_STEP
                max_step = max(max_step, (first_zeros - log_radius) / _APPROACH_STEPS)
            step_size = min(max(2 * step_size, _MIN_CONTOUR_STEP), max_step) if step_size > 0 else max_step


@compiled_routine
def _characteristic_phase(
    system: _LinearSystems, log_radius: float, angle: float, matrix: Complexes, pivots: Integers
) -> complex:
    """Return a number with the phase of det(diag(s^αᵢ/factorᵢ) − J) at s = exp(log_radius + i·angle)."""
    jacobian, orders, factors, conservation_matrix, replaced = system
    size = orders.size
    for i in range(size):
        # In the sum of a conserved total's rows J cancels. Dividing by the lowest power of s removes the zero at s = 0.
        law = replaced[i]
        lowest_order = _lowest_order(orders, conservation_matrix[law]) if law >= 0 else 0.0
        for j in range(size):
            matrix[i, j] = 0.0 if law >= 0 else -jacobian[i, j]
            weight = conservation_matrix[law, j] if law >= 0 else 1.0 if j == i else 0.0
            if weight != 0:
                power = orders[j] - lowest_order
                modulus = weight * (1 / factors[j]) * math.exp(power * log_radius)
                matrix[i, j] += complex(modulus * math.cos(power * angle), modulus * math.sin(power * angle))
    lu_factor(matrix, pivots, size, np.bool_(True))
    phase = 1 + 0j
    for i in range(size):
        pivot = matrix[i, i].conjugate()  # the diagonal holds reciprocals, whose conjugates have the pivots' phases
        phase *= pivot * ((1.0 if pivots[i] == i else -1.0) / (abs(pivot.real) + abs(pivot.imag)))
    return phase


@compiled_routine
def _lowest_order(orders: Floats, weights: Floats) -> float:
    """Return the lowest order among the compartments of one conserved total."""
    lowest = 1.0
    for i in range(orders.size):
        if weights[i] != 0:
            lowest = min(lowest, orders[i])
    return lowest
