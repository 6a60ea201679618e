import numpy as np
import pytest

from models.registry import get_model
from solvers import analyze
from solvers.analysis.regimes import REGIMES
from solvers.analysis.stability import VERDICTS
from solvers.analysis.sweeps.bifurcation import bifurcation_diagram
from solvers.analysis.sweeps.critical_controls import CriticalValue, find_critical_controls
from solvers.analysis.sweeps.parameter_sweep import ABSENT, ORDER, axis_values, sweep_equilibria
from solvers.analysis.sweeps.threshold_curves import threshold_curves
from tests.support import MODEL_IDS, scenario


def events(chosen, name):
    return [(event.kind, event.value, event.r0) for event in bifurcation_diagram(chosen, name).events]


def near(kind, value, r0):
    return (kind, pytest.approx(value, rel=1e-7), pytest.approx(r0, rel=1e-7))


def test_folds_and_invasion():
    assert events(scenario(), "sigma") == [near("fold", 0.0891305519, 0.8314923809), near("invasion", 0.1094277017, 1)]
    assert events(scenario(), "beta") == [
        near("fold", 0.3713671458, 0.8557514374),
        near("invasion", 0.4 / 0.92173090395, 1),
    ]


def test_the_formula_meets_r0_at_each_fold():
    folds = [(name, *at) for name in scenario().parameters for kind, *at in events(scenario(), name) if kind == "fold"]
    assert {name for name, _, _ in folds} >= {"sigma", "beta", "phi", "mu"}
    for name, value, r0 in folds:
        assert pytest.approx(r0, rel=1e-6) == analyze(scenario(parameters={name: value})).R_C


def test_the_verdict_changes_where_the_critical_order_is_the_present_one():
    assert events(scenario("waves-sirs"), ORDER) == [near("stability", 0.74595322241, 1.8181818182)]
    changes = [value for kind, value, _ in events(scenario("waves-sirs"), "phi") if kind == "stability"]
    assert changes
    for phi in changes:
        point = analyze(scenario("waves-sirs", parameters={"phi": phi})).equilibria[-1]
        assert point.critical_alpha == pytest.approx(0.8, abs=1e-6)


def test_the_two_branches_meet_at_the_fold():
    diagram = bifurcation_diagram(scenario(), "sigma")
    lower, upper = (branch for branch in diagram.branches if branch.endemic and branch.values[0] < 0.1)
    assert (lower.verdict, upper.verdict) == ("unstable", "stable")
    assert lower.states[0] == pytest.approx(upper.states[0], abs=1e-3)
    assert lower.states[-1, 1] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("model", MODEL_IDS)
def test_sweeps_agree_with_single_analyses(model):
    chosen, name = scenario(model), get_model(model).sweep
    values = axis_values(chosen, name, 12)
    points, curves = sweep_equilibria(chosen, {name: values}), threshold_curves(chosen, name, values)
    for row, value in enumerate(values):
        single = analyze(chosen.replace(parameters={name: value}))
        assert REGIMES[points.regimes[row]] == REGIMES[curves.regimes[row]] == single.regime
        assert [VERDICTS[v] for v in points.verdicts[row] if v != ABSENT] == [p.verdict for p in single.equilibria]
        assert curves.r_c[row] == pytest.approx(np.nan if single.R_C is None else single.R_C, nan_ok=True)


@pytest.mark.parametrize("model", MODEL_IDS)
def test_every_parameter_has_a_diagram_without_spurious_events(model):
    for name in get_model(model).parameters:
        diagram = bifurcation_diagram(scenario(model), name)
        assert diagram.branches
        assert len(diagram.events) <= 4
        assert model == "waves-sirs" or all(event.kind != "stability" for event in diagram.events)


def test_what_it_would_take():
    found = {remedy.parameter: remedy for remedy in find_critical_controls(scenario())}
    assert found["sigma"].stops_invasion == CriticalValue(True, pytest.approx(0.1094277017, rel=1e-7), "below")
    assert found["sigma"].ends_epidemic == CriticalValue(False, pytest.approx(0.0891305519, rel=1e-7), "below")
    assert found["eta"].stops_invasion == CriticalValue(True)
    assert found["eta"].ends_epidemic == CriticalValue(False)
    for factor, regime in ((1.0001, "disease-free"), (0.9999, "bistable")):
        assert analyze(scenario(parameters={"phi": found["phi"].ends_epidemic.value * factor})).regime == regime


def test_without_a_fold_both_goals_need_the_same():
    campaign = next(remedy for remedy in find_critical_controls(scenario("hbv-sir")) if remedy.parameter == "mu1")
    needed = CriticalValue(False, pytest.approx(1 - 0.98 / 1.0878587196, rel=1e-6), "above")
    assert campaign.stops_invasion == needed and campaign.ends_epidemic == needed
