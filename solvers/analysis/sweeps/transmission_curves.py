"""The threshold curves at many values of the transmission parameter, for little more than the cost of one.

That parameter does not move the disease-free states, so they are found once, and only F and V are evaluated again. Nor
does it move a fold along itself, so R_C stays as it is unless a formula gives it. A user's model need not behave so.
Its curves are therefore computed in full at the ends and the middle of the slider, and the shortcut must match them.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models.registry import is_shipped
from models.scenario import Scenario
from solvers.analysis.backward_bifurcation import as_threshold, critical_r0_by_formula, formula_holds
from solvers.analysis.equilibria.disease_free import DiseaseFree, scenario_batches
from solvers.analysis.regimes import UNDECIDED, regimes_by_r0
from solvers.analysis.sweeps.parameter_sweep import parameter_rows
from solvers.analysis.sweeps.threshold_curves import ThresholdCurves, curves_from_points, threshold_curves_each
from solvers.arrays import Floats, Integers

_TOLERANCE = 1e-6  # relative
_LOWEST_SHARE = 1e-3  # of the slider's upper end; with no transmission at all, a user's model can be another


@dataclass(frozen=True)
class TransmissionCurves:
    """The shortcut for the curves along `name`. It holds from `low` to `high`, at which they are the `known` ones."""

    transmission: str
    name: str
    low: float
    high: float
    known: ThresholdCurves

    def at(self, scenario: Scenario, transmissions: Floats) -> list[ThresholdCurves]:
        """The curves of the scenario with each of these values of its transmission parameter."""
        values, count = self.known.values, len(transmissions)
        r0, r_c = np.empty((count, len(values))), np.tile(self.known.r_c, (count, 1))
        scenario = scenario.replace_unchecked(parameters={self.transmission: self.high})
        for rows, dfe in _disease_free_along(scenario, self.name, values.tobytes()):
            varied = dfe.with_contact_rates(scenario.spec.input_names.index(self.transmission), transmissions)
            r0[:, rows] = varied.r0.reshape(count, -1)
            if formula_holds(scenario.spec):
                by_formula = critical_r0_by_formula(varied).reshape(count, -1)
                r_c[:, rows] = by_formula if dfe.system.roles.trusted else as_threshold(by_formula)
        undecided = self.known.regimes == UNDECIDED
        r0[:, undecided] = r_c[:, undecided] = np.nan
        return curves_from_points(values, r0, r_c, np.where(undecided, UNDECIDED, regimes_by_r0(r0, r_c < r0)))


@lru_cache(maxsize=4)
def _disease_free_along(scenario: Scenario, name: str, values: bytes) -> list[tuple[Integers, DiseaseFree]]:
    """The parts of a slider's track ask for the same, one after another."""
    return list(scenario_batches(scenario, parameter_rows(scenario, {name: np.frombuffer(values)})))


def transmission_curves(scenario: Scenario, transmission: str, name: str, values: Floats) -> TransmissionCurves | None:
    """Find the shortcut over the slider of `transmission`, for the curves at these `values` of `name`, if it holds."""
    model = scenario.spec
    low, high = model.parameters[transmission].slider_range
    if transmission in model.start_drivers:
        return None
    low = low if is_shipped(model) else low or _LOWEST_SHARE * high
    probes = np.array([high]) if is_shipped(model) else np.linspace(low, high, 3)
    scenarios = [scenario.replace_unchecked(parameters={transmission: value}) for value in probes.tolist()]
    in_full = threshold_curves_each(scenarios, name, values)
    shortcut = TransmissionCurves(transmission, name, low, high, in_full[-1])
    return shortcut if is_shipped(model) or all(map(_agree, shortcut.at(scenario, probes), in_full)) else None


def _agree(one: ThresholdCurves, other: ThresholdCurves) -> bool:
    return np.array_equal(one.regimes, other.regimes) and np.allclose(
        [one.r0, one.r_c], [other.r0, other.r_c], rtol=_TOLERANCE, atol=0, equal_nan=True
    )
