"""GDTM, MSGDTM and LADM."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from models.errors import InputError
from solvers import simulate
from solvers.integrate import METHODS, solve
from tests.support import MODEL_IDS, custom, error, pertussis_rates, scenario, single

SINGLE_SERIES = ["gdtm", "ladm"]
ALL_SERIES = [*SINGLE_SERIES, "msgdtm"]
UNEQUAL = {"S": 1, "E": 0.95, "I": 0.7, "C": 0.85, "R": 0.5}
# I(50) of pertussis-sirv with 8 terms, at h = 0.5, 0.05 and 0.005; computed apart from the product.
MSGDTM_REFERENCE = {
    1: (0.29304464, 0.29304464, 0.29304464),
    0.8: (0.27392038, 0.24688819, 0.22704442),
    0.6: (0.26197296, 0.22006578, 0.19609421),
}


def against_caputo(case, times):
    return error(simulate(case, times).y, simulate(case.replace(method="caputo"), times).y)


@pytest.mark.parametrize("alpha", MSGDTM_REFERENCE)
def test_msgdtm_gives_the_reference_table(alpha):
    for step, expected in zip((0.5, 0.05, 0.005), MSGDTM_REFERENCE[alpha], strict=True):
        run = simulate(scenario(alpha=alpha, method={"name": "msgdtm", "step": step, "terms": 8}), [50])
        assert run["I"][0] == pytest.approx(expected, abs=1e-8)


def test_msgdtm_tends_to_the_classical_model_with_a_faster_clock():
    case, gaps = scenario(alpha=0.7), []
    for step in (0.1, 0.01, 0.001):
        end = 20 * step**0.3 * math.gamma(1.7)
        end = step * round(end / step)
        clock = end * step**-0.3 / math.gamma(1.7)
        classical = solve_ivp(pertussis_rates, (0, clock), [0.8, 0.2, 0, 0], args=(case.parameters,), rtol=1e-10)
        run = simulate(case.replace(method={"name": "msgdtm", "step": step}), [end])
        gaps.append(error(run.y, classical.y[:, -1:]))
    assert gaps[0] > 3 * gaps[1] > 9 * gaps[2]
    assert gaps[2] < 1e-3


def test_msgdtm_reads_a_time_that_rounding_puts_past_a_node_as_that_node():
    case = single("-y", 1, alpha=0.1, method={"name": "msgdtm", "step": 0.001, "terms": 20})
    on_node, past = simulate(case, [0.003, math.nextafter(0.003, 1), 0.005])["y"][:2]
    assert past == on_node


@pytest.mark.parametrize("name", SINGLE_SERIES)
def test_terms_counts_those_after_term_zero(name):
    run = simulate(single("-y", 1, alpha=0.5, method={"name": name, "terms": 2}), [0.09])
    assert run["y"][0] == pytest.approx(1 - 0.3 / math.gamma(1.5) + 0.09, abs=1e-10)


@pytest.mark.parametrize("model", MODEL_IDS)
@pytest.mark.parametrize("name", SINGLE_SERIES)
def test_a_series_approaches_the_solution_near_the_start(name, model):
    case = scenario(model, alpha=0.7, tau=2)
    times = solve(case.replace(method=name)).valid_until * np.array([0.01, 0.05, 0.1])
    errors = [against_caputo(case.replace(method={"name": name, "terms": terms}), times) for terms in (1, 3, 16)]
    assert errors[0] > 3 * errors[1] > 30 * errors[2]
    assert errors[2] < 1e-6


def test_ladm_takes_unequal_orders():
    case = scenario("hbv-seicr", alpha=UNEQUAL, tau=0.5)
    errors = [against_caputo(case.replace(method={"name": "ladm", "terms": n}), [0.01, 0.1]) for n in (2, 6, 16)]
    assert errors[0] > 10 * errors[1] > 1000 * errors[2]
    assert errors[2] < 1e-6


@pytest.mark.parametrize("alpha", [0.05, 0.6, 1])
def test_ladm_keeps_the_source_in_term_zero(alpha):
    """D^α y = 2 − y²: y₀ = 1 + 2tᵅ/Γ(1+α), and y₁ = −I^α y₀²."""
    t, gamma = np.array([1e-15, 1e-3, 0.7]), lambda k: math.gamma(k * alpha + 1)
    expected = 1 + t**alpha / gamma(1) - 4 * t ** (2 * alpha) / gamma(2)
    expected -= 4 * gamma(2) / gamma(1) ** 2 * t ** (3 * alpha) / gamma(3)
    case = single("2 - y*y", 1, alpha=alpha, method={"name": "ladm", "terms": 1})
    assert METHODS["ladm"].uncut(case, t)["y"] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("name", ALL_SERIES)
@pytest.mark.parametrize(
    "rate",
    ["exp(-y)", "log(y)", "sqrt(y)", "y^1.5", "2^(-y)", "y^(y/4)", "sin(y)", "cos(y)", "1/(1+y)", "-y", "y*cos(3*t)"],
)
def test_every_smooth_operation_has_its_series(name, rate):
    assert against_caputo(single(rate, 2, method={"name": name, "terms": 14, "step": 0.08}), [0.1, 0.2]) < 3e-7


def test_ladm_takes_time_in_a_rate_at_any_order():
    case = single(f"t^2 - y + 2*t^1.4/{math.gamma(2.4)}", alpha=0.6, method={"name": "ladm", "terms": 20})
    assert simulate(case, [0.3, 1])["y"] == pytest.approx([0.09, 1], rel=1e-8)


@pytest.mark.parametrize("name", SINGLE_SERIES)
@pytest.mark.parametrize("terms", [2, 8, 20])
def test_a_series_is_marked_where_it_leaves_the_solution(name, terms):
    case = single("-y", 1, alpha=0.5, t_end=50, method={"name": name, "terms": terms})
    until = solve(case).valid_until
    t = np.array([until, 1.03 * until])
    gap = np.abs(solve(case, t)["y"] - [math.exp(x) * math.erfc(math.sqrt(x)) for x in t])
    assert gap[0] <= 0.01 < gap[1]
    assert solve(case.replace(t_end=until / 2)).valid_until is None


def test_a_series_that_converges_to_the_wrong_branch_is_marked():
    """The series is the polynomial (1 − t/2)², which rises again after t = 2."""
    assert solve(single("-sqrt(y + 1e-9)", 1, t_end=4, method="gdtm")).valid_until < 2.3


@pytest.mark.parametrize("name", SINGLE_SERIES)
def test_a_series_is_cut_even_if_the_times_skip_its_failure(name):
    case = single("-y", 1, method={"name": name, "terms": 3})
    with pytest.warns(RuntimeWarning, match=r"t = 1\.6.*y turns negative"):
        assert simulate(case, [1, 100]).t.tolist() == [1]
    assert METHODS[name].uncut(case, np.array([3.0]))["y"] == pytest.approx([1 - 3 + 4.5 - 4.5])


@pytest.mark.parametrize("name", ALL_SERIES)
@pytest.mark.parametrize(("rate", "reason"), [("sqrt(y)", "none at the start"), ("min(y, 1)", "kink")])
def test_a_rate_without_a_series_is_refused(name, rate, reason):
    with pytest.raises(InputError, match=f"method.name: .*{reason}"):
        simulate(single(rate, 0, method=name))


def test_min_of_parameters_is_no_kink():
    text = 'flows = [{ from = "y", rate = "min(k, 1)*y" }]\ncompartments.y.initial = 1\nparameters.k.default = 3'
    assert simulate(custom(text, method="msgdtm"), [1])["y"] == pytest.approx([math.exp(-1)])


@pytest.mark.parametrize("name", ["gdtm", "msgdtm"])
def test_the_transform_needs_one_order_and_no_time(name):
    with pytest.raises(InputError, match=r"method\.name: .*one order"):
        simulate(scenario("hbv-seicr", alpha=UNEQUAL, method=name))
    with pytest.raises(InputError, match=r"method\.name: .*depends on t"):
        simulate(single("t", alpha=0.8, method=name))


@pytest.mark.parametrize("name", SINGLE_SERIES)
def test_a_single_series_takes_an_intervention_only_from_the_start(name):
    change = {"parameters": {"beta": 0.1}}
    with pytest.raises(InputError, match=r"method\.name: .*t = 0\.5"):
        simulate(scenario(method=name, interventions=[{"start": 0.5, **change}]), [1])
    assert against_caputo(scenario(method=name, interventions=[{"start": 0, **change}]), [1]) < 1e-6


def test_ladm_refuses_too_many_terms():
    with pytest.raises(InputError, match=r"method\.terms: .*20 or fewer"):
        simulate(scenario(method={"name": "ladm", "terms": 21}))
