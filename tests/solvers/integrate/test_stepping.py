"""PECE, NSFD and RK4, and what every fixed-step method shares."""

import math
import re

import numpy as np
import pytest
from scipy.special import binom

from models.errors import InputError
from models.registry import get_model
from solvers import simulate
from solvers.integrate import METHODS, solve
from solvers.integrate.method import MAX_STEPS, WORK_LIMIT
from tests.support import MODEL_IDS, custom, error, pertussis_rates, random_parameters, scenario, single

STEPPING = ["msgdtm", "pece", "nsfd", "rk4"]
OFF_GRID = [7.013, 19.377, 33.3331, 39.99]
LOCKDOWN = [{"start": 10.137, "end": 23.871, "parameters": {"beta": 0.1}}]


def measured_order(case, name, step, **method):
    truth = simulate(case, OFF_GRID).y
    coarse, fine = (
        error(simulate(case.replace(method={"name": name, "step": h, **method}), OFF_GRID).y, truth)
        for h in (step, step / 8)
    )
    return math.log(coarse / fine, 8)


@pytest.mark.parametrize("interventions", [[], LOCKDOWN])
@pytest.mark.parametrize(
    ("name", "alpha", "step", "order"),
    [
        ("pece", 1, 0.2, 2),
        ("pece", 0.8, 0.1, 1.8),
        ("pece", 0.5, 0.05, 1.5),
        ("pece", {"S": 0.5, "I": 0.5, "R": 1, "V": 0.9}, 0.05, 1.5),
        ("nsfd", 1, 0.1, 1),
        ("nsfd", 0.6, 0.1, 1),
        ("nsfd", {"S": 0.5, "I": 0.7, "R": 1, "V": 0.9}, 0.1, 1),
        ("rk4", 1, 2.5, 4),
    ],
)
def test_measured_order_between_nodes_and_across_edges(name, alpha, step, order, interventions):
    case = scenario(alpha=alpha, tau=3, interventions=interventions)
    assert measured_order(case, name, step) == pytest.approx(order, abs=0.25)


def test_msgdtm_is_a_taylor_method_at_order_one():
    assert measured_order(scenario(alpha=1, interventions=LOCKDOWN), "msgdtm", 0.5, terms=3) == pytest.approx(
        3, abs=0.25
    )


@pytest.mark.parametrize(("name", "alpha"), [("pece", 0.7), ("nsfd", 0.7), ("rk4", 1), ("msgdtm", 1)])
def test_rates_may_depend_on_time(name, alpha):
    case = single(f"t^2 - y + 2*(t+1e-12)^{2 - alpha}/{math.gamma(3 - alpha)}", alpha=alpha, t_end=1, method=name)
    assert simulate(case, [0.5, 1])["y"] == pytest.approx([0.25, 1], rel=2e-3)


def test_pece_equals_the_textbook_sums():
    alpha, h, count = 0.6, 0.5, 60
    case = scenario(alpha=alpha, method={"name": "pece", "step": h})
    y = [np.array([0.8, 0.2, 0, 0])]
    for n in range(count):
        f, lag = np.array([pertussis_rates(0, state, case.parameters) for state in y]), n - np.arange(n + 1.0)
        guess = y[0] + h**alpha / math.gamma(alpha + 1) * ((lag + 1) ** alpha - lag**alpha) @ f
        a = (lag + 2) ** (alpha + 1) + lag ** (alpha + 1) - 2 * (lag + 1) ** (alpha + 1)
        a[0] = n ** (alpha + 1) - (n - alpha) * (n + 1) ** alpha
        y.append(y[0] + h**alpha / math.gamma(alpha + 2) * (a @ f + pertussis_rates(0, guess, case.parameters)))
    assert error(simulate(case, h * np.arange(count + 1)).y, np.transpose(y)) < 1e-7


def test_nsfd_has_grunwald_letnikov_memory():
    alpha, h = 0.6, 3.0
    text = 'flows = [{ to = "y", rate = "2" }, { from = "y", rate = "y" }]\ncompartments.y.initial = 0'
    y = simulate(custom(text, alpha=alpha, method={"name": "nsfd", "step": h}), h * np.arange(30))["y"]
    weights = (-1) ** np.arange(30) * binom(alpha, np.arange(30))
    assert np.convolve(weights, y - y[0])[1:30] / h**alpha == pytest.approx(2 - y[1:], abs=1e-12)


@pytest.mark.parametrize("model", MODEL_IDS)
def test_nsfd_stays_non_negative_at_any_step(model):
    rng = np.random.default_rng(4)
    for step in (1e-2, 1, 1e2, 1e4, 1e8):
        parameters = random_parameters(get_model(model), rng)
        method = {"name": "nsfd", "step": step}
        run = solve(scenario(model, alpha=rng.uniform(0.2, 1), parameters=parameters, t_end=40 * step, method=method))
        assert run.failure is None
        assert run.y.min() >= 0


def test_nsfd_keeps_the_total_and_seeds_no_infection():
    method = {"name": "nsfd", "step": 50}
    assert simulate(scenario(method=method)).y.sum(axis=0) == pytest.approx(1, abs=1e-12)
    assert not simulate(scenario("classic-sir", initial={"I": 0}, t_end=1e5, method=method))["I"].any()


def test_nsfd_does_not_hide_a_model_that_drains_an_empty_compartment():
    assert "y turns negative" in solve(single("-1", 0, method="nsfd")).failure


@pytest.mark.parametrize("name", ["msgdtm", "pece", "rk4"])
def test_a_diverging_run_is_cut_and_says_so(name):
    case = scenario("hbv-seicr", alpha=1, method={"name": name, "step": 1})
    with pytest.warns(RuntimeWarning, match="stopped at t = .*shorter step"):
        run = simulate(case)
    assert run.t[-1] < 10
    assert -0.01 < run.y.min() < run.y.max() < 10
    assert not len(solve(case, [99]).t)


@pytest.mark.parametrize("name", STEPPING)
def test_true_growth_is_not_taken_for_divergence(name):
    assert simulate(single("y", 1, t_end=10, method=name))["y"][-1] == pytest.approx(math.exp(10), rel=0.02)


def test_growth_that_only_the_method_has_is_cut():
    run = solve(single("-y", 1, method={"name": "rk4", "step": 4}))
    assert "far beyond" in run.failure
    assert run.t.tolist() == [0, 4]


def test_rk4_is_refused_with_memory():
    with pytest.raises(InputError, match=r"method\.name: .*α = 1"):
        simulate(scenario(alpha=0.99, method="rk4"))


@pytest.mark.parametrize("name", STEPPING)
def test_a_step_beyond_the_work_limit_is_refused_with_one_that_fits(name):
    case = scenario(alpha=1 if name == "rk4" else 0.8, method={"name": name, "step": 1e-6})
    with pytest.raises(InputError, match=r"method\.step: .*work limit") as refusal:
        simulate(case)
    offered = float(re.search(r"a step of (\S+) or more", refusal.value.reason)[1])
    assert simulate(case.replace(method={"name": name, "step": offered})).t[-1] == case.t_end


@pytest.mark.parametrize("name", STEPPING)
def test_the_default_step_is_always_within_the_limit(name):
    flows = ", ".join(f'{{ from = "c{i % 24}", rate = "exp(-c{i % 23}/{i + 1})*c{i % 24}" }}' for i in range(150))
    large = f"flows = [{flows}]\n" + "\n".join(f"compartments.c{i}.initial = 1" for i in range(24))
    method = {"name": name, "terms": 60}
    for t_end in (1e-9, 1, 1e12):
        for case in (custom(large, alpha=0.01, t_end=t_end, method=method), scenario(t_end=t_end, method=method)):
            steps = t_end / METHODS[name].step(case)
            assert steps <= MAX_STEPS
            assert METHODS[name].work(case, steps) <= WORK_LIMIT


@pytest.mark.parametrize("name", [name for name in METHODS if name != "caputo"])
def test_times_in_any_order_and_a_bounded_plot_grid(name):
    case = scenario(alpha=1, t_end=2, method={"name": name, "step": 1e-4})
    grid, run = simulate(case), simulate(case, [2, 0, 1e-7, 2])
    assert (grid.method, grid.t[0], grid.t[-1]) == (name, 0, 2)
    assert 100 < len(grid.t) <= 2000
    assert (np.diff(grid.t) > 0).all()
    assert run["I"] == pytest.approx([grid["I"][-1], 0.2, 0.2, grid["I"][-1]], rel=1e-6)
