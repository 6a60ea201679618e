"""Plans whose least cost was worked out apart from the project."""

from math import gamma

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from models import Scenario
from tests.planning import integral, planned
from tests.support import case_id, custom, reference

*PERTUSSIS, HEPATITIS = reference("plans")


def solved(case):
    question = {field: case[field] for field in ("controls", "cost", "periods")}
    return planned(Scenario.from_dict(case["scenario"]), **question)


@pytest.mark.parametrize("case", PERTUSSIS, ids=case_id)
def test_pertussis(case):
    plan = solved(case)
    assert plan.converged and plan.cost == pytest.approx(case["least_cost"], rel=2e-6)
    assert plan.schedule["phi"] == pytest.approx(case["schedule"]["phi"], abs=1e-3)
    assert integral(plan.scenario, lambda run, p: run["I"] + 5 * p["phi"] ** 2) == pytest.approx(plan.cost, rel=2e-6)


def hepatitis_cost(schedule, steps=2000):
    """By the implicit product midpoint rule."""
    p, alpha, step = HEPATITIS["scenario"]["parameters"], 0.95, 20 / steps
    weights = np.diff(np.append(0, np.arange(steps) + 0.5) ** alpha) * step**alpha / gamma(alpha + 1)
    rates, state, total = np.zeros((steps, 2)), (100, 90), 0
    for n in range(steps):
        campaign, treatment = (schedule[name][20 * n // steps] for name in ("mu1", "mu2"))
        past = np.array([100, 90]) + weights[n:0:-1] @ rates[:n]
        for _ in range(5):
            S, I = state
            new = p["a"] * (1 - campaign) * S * I / (1 + p["c"] * I)
            rates[n] = p["Lambda"] - new - (p["d0"] + p["nu"]) * S, new - (p["d0"] + p["d1"] + p["b"] + treatment) * I
            state = past + weights[0] * rates[n]
        total += step * (state[1] + 20 * campaign**2 + 200 * treatment**2)
    return total


def test_hepatitis_has_a_cheaper_minimum_than_the_reference():
    """The reference holds the campaign at its bound for three days. Two are cheaper, by a solver of this test's own."""
    plan = solved(HEPATITIS)
    assert hepatitis_cost(HEPATITIS["schedule"]) == pytest.approx(HEPATITIS["least_cost"], rel=1e-6)
    assert plan.converged and hepatitis_cost(plan.schedule) == pytest.approx(plan.cost, rel=1e-6)
    assert plan.cost < 0.9981 * HEPATITIS["least_cost"]


@pytest.mark.parametrize(
    ("text", "bounds"),
    [
        ('flows = [{ to = "x", rate = "-x - v" }]\ncompartments.x.initial = 1\nparameters.v.default = 0', (0, 1)),
        ("D^α x = −x + v\nx(0) = 1\nv = 0\nsigned: x, v", (-2, 2)),
    ],
    ids=["toml", "signed equations"],
)
@pytest.mark.parametrize(("alpha", "least"), [(1, 0.1929258), (0.9, 0.1795446), (0.8, 0.1670928)])
def test_agrawal(alpha, least, text, bounds):
    plan = planned(custom(text, alpha=alpha, t_end=1), controls={"v": bounds}, cost="(x^2 + v^2)/2")
    assert plan.converged and plan.cost == pytest.approx(least, rel=2e-6)
    assert (plan.infections, plan.peak, plan.doses, plan.aftermath) == (None,) * 4


def test_lenhart_and_workman():
    text = """flows = [
        { to = "S", rate = "0.525*N - 0.5*S - u*S" }, { from = "S", to = "E", rate = "0.001*S*I", infection = true },
        { from = "E", rate = "E" }, { to = "I", rate = "0.5*E - 0.8*I" }, { to = "N", rate = "0.025*N - 0.2*I" }]
    parameters.u.default = 0
    [compartments]
    S.initial = 1000
    E = { initial = 100, infected = true }
    I = { initial = 50, infected = true }
    N.initial = 1165"""
    plan = planned(custom(text, t_end=20), controls={"u": (0, 0.9)}, cost="0.1*I + u^2")
    assert plan.converged and plan.cost == pytest.approx(24.19266, rel=2e-6)


def test_britton_and_leskela_spend_a_budget_in_one_block():
    text = """flows = [{ from = "S", to = "I", rate = "0.5*(1-u)*S*I", infection = true }, { from = "I", rate = "I/4" }]
    compartments = { S.initial = 0.99, I = { initial = 0.01, infected = true } }
    parameters.u.default = 0"""
    plan = planned(custom(text), controls={"u": (0, 0.5)}, cost="0.5*(1-u)*S*I", periods=100, budget=("u", 10))
    efforts, state = plan.schedule["u"], [0.99, 0.01]
    assert plan.converged and plan.cost == pytest.approx(0.594903, rel=1e-4)
    assert 9.999 < efforts.sum() <= 10 + 1e-8 and (efforts[15:34] == 0.5).all() and not efforts[:14].any()

    def rates(_, y, u):
        return [-0.5 * (1 - u) * y[0] * y[1], 0.5 * (1 - u) * y[0] * y[1] - y[1] / 4]

    for effort in efforts:
        state = solve_ivp(rates, (0, 1), state, args=(effort,), rtol=1e-10, atol=1e-13).y[:, -1]
    assert [plan.cost, plan.infections] == pytest.approx([0.99 - state[0]] * 2, rel=1e-6)
    assert plan.nothing.schedule["u"] == [0] and plan.cost_per_averted is None
