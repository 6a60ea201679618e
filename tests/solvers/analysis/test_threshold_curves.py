"""The curves of R₀ and R_C: their shortcut along the transmission parameter, and the stretches of each regime."""

import numpy as np
import pytest

from models.registry import catalog
from models.scenario import Scenario
from solvers import analyze
from solvers.analysis.next_generation import spectral_radius
from solvers.analysis.regimes import BISTABLE, DISEASE_FREE, ENDEMIC, UNDECIDED, UNDEFINED
from solvers.analysis.sweeps.parameter_sweep import axis_values
from solvers.analysis.sweeps.regime_stretches import regime_stretches
from solvers.analysis.sweeps.threshold_curves import ThresholdCurves, threshold_curves
from solvers.analysis.sweeps.transmission_curves import transmission_curves
from tests.support import case_text, scenario


def assert_shortcut_holds(own, transmission, name):
    values = axis_values(own, name, 15)
    shortcut = transmission_curves(own, transmission, name, values)
    rates = shortcut.low + np.array([0, 0.01, 0.13, 0.4]) * (shortcut.high - shortcut.low)
    for rate, quick in zip(rates, shortcut.at(own, rates), strict=True):
        full = threshold_curves(own.replace(parameters={transmission: rate}), name, values)
        assert quick.regimes.tolist() == full.regimes.tolist(), (name, rate)
        assert np.array([quick.r0, quick.r_c]) == pytest.approx(np.array([full.r0, full.r_c]), nan_ok=True)


@pytest.mark.parametrize("model", catalog())
def test_the_shortcut_holds_along_every_parameter_of_a_shipped_model(model):
    own = scenario(model)
    for name in set(own.parameters) - {own.spec.transmission}:
        assert_shortcut_holds(own, own.spec.transmission, name)


def test_it_is_taken_for_a_users_model_only_where_it_holds():
    text = "S' = 0.1 - b S I - 0.1 S - v S{}; I' = b S I - 0.3 I; b = 0.5; v = 0.05; S(0) = 0.9; I(0) = 0.1"
    assert_shortcut_holds(Scenario.from_dict({"definition": text.format("")}), "b", "v")
    moves_the_state = Scenario.from_dict({"definition": text.format(" - 0.1 b S")})
    assert transmission_curves(moves_the_state, "b", "v", np.linspace(0, 1, 5)) is None


def test_a_point_on_the_threshold_of_a_forward_bifurcation_is_not_bistable():
    own = Scenario.from_dict({"definition": case_text("models/vaccination-by-imitation.eq")})
    assert BISTABLE not in threshold_curves(own, "mu", axis_values(own, "mu", 41)).regimes


def test_r0_alone_is_the_same_for_two_ways_into_infection():
    rng = np.random.default_rng(0)
    F, V = rng.random((50, 3, 3)) * [[1], [0], [1]], np.eye(3) - 0.3 * rng.random((50, 3, 3))
    F[0], V[0] = np.diag([2, 0, 2 + 1e-9]), np.eye(3)  # two strains that are all but equal
    expected = np.abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max(axis=1)
    assert spectral_radius(F, V, np.ones(50, bool), r0_only=True)[0] == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("r0", "r_c", "regimes", "stretches"),
    [
        ([0.5, 0.9, 1.3], 0.8, [DISEASE_FREE, BISTABLE, ENDEMIC], [0, 0.375, DISEASE_FREE, 0.375, 0.625, BISTABLE]),
        ([0.2, 1.2], 0.8, [DISEASE_FREE, ENDEMIC], [0, 0.6, DISEASE_FREE, 0.6, 0.8, BISTABLE]),
        ([1.2, 0.2], 0.8, [ENDEMIC, DISEASE_FREE], [0, 0.2, ENDEMIC, 0.2, 0.4, BISTABLE]),
        ([0.2, 1.2], np.nan, [DISEASE_FREE, ENDEMIC], [0, 0.8, DISEASE_FREE]),
        ([0.2, 1.2], 1.1, [DISEASE_FREE, ENDEMIC], [0, 0.8, DISEASE_FREE]),
        ([np.inf, 0.5], np.nan, [ENDEMIC, DISEASE_FREE], [0, 1, ENDEMIC]),
        ([np.nan, 2, np.nan], np.nan, [UNDEFINED, ENDEMIC, UNDECIDED], [0.25, 0.75, ENDEMIC]),
    ],
)
def test_a_regime_ends_where_the_curves_cross(r0, r_c, regimes, stretches):
    curves = ThresholdCurves(np.arange(len(r0)), np.array(r0), np.full(len(r0), r_c), np.array(regimes))
    *earlier, last = regime_stretches(curves)
    assert np.ravel(earlier) == pytest.approx(stretches) and last[1:] == (1, regimes[-1])


@pytest.mark.parametrize("incidence", ["b S I / 763", "b S I / N", "b S I / (S + I)"])
@pytest.mark.parametrize("births", ["", " + 0.6 S"])
def test_without_transmission_nothing_invades_however_fast_the_others_leave(incidence, births):
    text = f"S' = -{incidence} - v S{births}; I' = {incidence} - g I; R' = g I + v S; b = 3; g = 0.4; v = 0.5"
    own = Scenario.from_dict({"definition": text + "; S(0) = 762; I(0) = 1"})
    found = analyze(own.replace(parameters={"b": 0}))
    assert (found.R0, found.regime) == (0, "disease-free"), found.sentence
    assert threshold_curves(own, "b", np.linspace(0, 10, 41)).regimes[0] == DISEASE_FREE
