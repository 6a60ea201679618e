"""Where a model lives: proportions, empty compartments, drifting totals, and what R_C is taken along."""

import math

import numpy as np
import pytest

from dashboard.figures.bifurcation import bifurcation_figure
from dashboard.figures.bifurcation_notes import explain_threshold
from solvers import analyze, simulate
from solvers.analysis.long_run import paths_from_several_starts
from solvers.analysis.regimes import REGIMES
from solvers.analysis.stability import VERDICTS
from solvers.analysis.sweeps.bifurcation import bifurcation_diagram
from solvers.analysis.sweeps.parameter_sweep import ORDER, sweep_equilibria
from solvers.analysis.sweeps.regime_map import KINDS, map_regimes
from solvers.analysis.sweeps.threshold_curves import threshold_curves
from tests import generated_domains
from tests.support import case_text, custom, scenario

PATCHES = """
s1' = b - b s1 - β s1 i1 + γ i1 + d s1 i1 + m (s2 - s1)
i1' = β s1 i1 - (b + γ + d) i1 + d i1^2 + m (i2 - i1)
s2' = b - b s2 - β s2 i2 + γ i2 + d s2 i2 + m (s1 - s2)
i2' = β s2 i2 - (b + γ + d) i2 + d i2^2 + m (i1 - i2)
b = 0.02, β = 0.2, γ = 0.15, d = 0.1, m = 0.01
s1(0) = 0.9, i1(0) = 0.1, s2(0) = 1
infected: i1, i2
"""


def case(name, more="", **fields):
    return custom(case_text(f"models/{name}.eq") + more, **fields)


@pytest.mark.parametrize("seed", [1, 4, 15, 32])
@pytest.mark.parametrize("family", generated_domains.FAMILIES)
def test_generated_models(family, seed):
    assert family(seed) == "right"


@pytest.mark.parametrize("beside", ["", "D^α D = d i", "D^α M = (b - d i) M\nM(0) = 1000"])
def test_proportions_are_judged_where_they_add_up(beside):
    result = analyze(case("model-in-proportions", beside))
    assert (result.R0, result.regime, result.basis) == (pytest.approx(20 / 27), "disease-free", "equilibrium")
    (point,) = result.equilibria
    assert point.amounts == pytest.approx({"s": 1, "i": 0}) and point.eigenvalues == pytest.approx([-0.07])
    assert result.to_dict()["proportions"] == [["s", "i"]] and result.conserved == ()
    assert len(result.notes) == 1 and "s + i = 1" in result.notes[0]


def test_patches_keep_their_sums_together():
    result = analyze(custom(PATCHES))
    assert (result.regime, result.proportions) == ("disease-free", (("s1", "i1"), ("s2", "i2")))


def test_long_runs_stay_on_a_set_that_repels():
    result = analyze(case("model-in-proportions", parameters={"beta": 0.9}, alpha=1))
    (point,) = result.endemic  # d·i > b there
    assert point.stable and point.state["i"] == pytest.approx(0.63 / 0.8)
    assert set(result.fates) == {"settles endemic"}
    for path in paths_from_several_starts(result):
        assert path.fate == "settles endemic" and path.run.y.sum(axis=0) == pytest.approx(1)


def test_sweeps_stay_on_the_set():
    chosen, betas = case("model-in-proportions"), np.linspace(0.05, 0.9, 12)
    diagram = bifurcation_diagram(chosen, "beta", betas)
    assert [(event.kind, event.value) for event in diagram.events] == [("invasion", pytest.approx(0.27))]
    assert all(branch.states.sum(axis=1) == pytest.approx(1) for branch in diagram.branches)
    grid = map_regimes(chosen, ("beta", "d"), betas, np.linspace(0, 0.3, 6))
    expected = np.where(betas > 0.17 + grid.y[:, None], "endemic", "disease-free")
    assert (np.array(KINDS)[grid.kinds] == expected).all()


def test_a_run_that_is_off_the_set_is_not_confined():
    missed = analyze(case("model-in-proportions", initial={"s": 1}))
    assert missed.proportions == () and any("adds up to 1.05" in note for note in missed.notes)
    unequal = case("model-in-proportions", alpha={"s": 0.8, "i": 0.9})
    assert analyze(unequal).proportions == ()
    assert REGIMES[sweep_equilibria(unequal, {ORDER: np.array([0.9])}).regimes[0]] == "disease-free"


@pytest.mark.parametrize("marks", ["", "infected: I", "infected: I, P"])
def test_a_compartment_that_stays_empty_leaves_r0(marks):
    chosen = case("switched-off-compartment", marks)
    result = analyze(chosen)
    assert (result.R0, result.regime, result.counters) == (pytest.approx(2), "endemic", ("R",))
    assert result.equilibria[0].state["P"] == 0 and any("P stays empty" in note for note in result.notes)
    assert threshold_curves(chosen, "beta", np.array([0.1, 0.2, 1])).r0 == pytest.approx([0.4, 0.8, 4])
    assert not np.isfinite(analyze(chosen.replace(initial={"P": 0.01})).R0 or np.nan)


def test_a_state_whose_total_drifts_for_good_is_not_stable():
    chosen = case("unequal-sis")
    result = analyze(chosen)
    assert [point.verdict for point in result.endemic] == ["unstable"] and result.settles_at == ()
    assert "drift" in result.sentence and len(result.notes) == 1
    assert VERDICTS[sweep_equilibria(chosen, {"g": np.array([0.2])}).verdicts[0, 1]] == "unstable"
    early, late = simulate(chosen.replace(t_end=1e8), [100, 1e8])["I"]
    assert early == pytest.approx(1517, abs=0.5)
    assert late == pytest.approx(10 + 590 * 1e8**0.2 / math.gamma(1.2), rel=1e-4)


@pytest.mark.parametrize(
    ("g", "operator", "limit"),
    [
        (0.2, "caputo", {"S": 400, "I": 10}),
        (0.8, "caputo", {"S": 1600, "I": 10}),
        (0.2, "atangana-baleanu", {"S": 400, "I": 10}),
        (0.2, "caputo-fabrizio", {"S": 400, "I": 10 + 590 * 0.4}),
    ],
)
def test_a_run_settles_where_its_lowest_order_is_back_at_the_start(g, operator, limit):
    chosen = case("unequal-sis", alpha={"S": 1, "I": 0.4}, parameters={"g": g}, operator={"name": operator}, t_end=1e9)
    result, run = analyze(chosen), simulate(chosen, [1e9])
    assert result.settles_at == (pytest.approx(limit),) and result.regime == "endemic" and "persists" in result.sentence
    assert {name: run[name][0] for name in limit} == pytest.approx(limit, rel=2e-3)
    assert REGIMES[sweep_equilibria(chosen, {"g": np.array([g])}).regimes[0]] == "endemic"


def test_the_caution_on_balance_needs_a_flow_between_two_orders():
    chosen = case("unequal-host-vector")
    (on_cycle,) = analyze(chosen).notes
    assert "one step of the cycle" in on_cycle
    note, _ = analyze(chosen.replace(alpha=dict(chosen.alpha) | {"Rh": 0.9})).notes
    assert "population balance" in note


def test_r_c_is_taken_along_the_one_contact_rate_in_r0():
    chosen = case("relapse-by-contact")
    result = analyze(chosen)
    assert (result.R_C, result.to_dict()["R_C_along"]) == (pytest.approx(0.4686, abs=5e-5), "b1")
    curves = threshold_curves(chosen, "b1", np.array([0.05, 0.11, 0.13, 0.3]))
    assert curves.r_c == pytest.approx(result.R_C)
    assert [REGIMES[each] for each in curves.regimes] == ["disease-free", "disease-free", "bistable", "endemic"]


def test_r_c_names_no_parameter_for_two_contact_rates_or_a_formula():
    two_rates = case_text("models/relapse-by-contact.eq").replace("b1 U1", "(b1 + b2) U1") + "b2 = 0.01"
    for chosen in (custom(two_rates), scenario()):
        result = analyze(chosen)
        assert result.R_C < 1 and result.R_C_along is None


@pytest.mark.parametrize(
    ("chosen", "name", "r_c", "words"),
    [
        (scenario, "beta", 0.8078, "R₀ and R_C meet at 0.8558"),
        (lambda: case("relapse-by-contact"), "b1", 0.4686, "lies at R_C = 0.4686"),
    ],
)
def test_the_diagram_marks_r_c_on_both_axes(chosen, name, r_c, words):
    result = analyze(chosen := chosen())
    diagram = bifurcation_diagram(chosen, name)
    for against_r0, scale in ((True, 1), (False, chosen.parameters[name] / result.R0)):
        _, line = bifurcation_figure(chosen, name, diagram, result, against_r0)["layout"]["shapes"]
        assert line["x0"] == pytest.approx(r_c * scale, rel=2e-4)
    assert words in explain_threshold(diagram, result, name)
