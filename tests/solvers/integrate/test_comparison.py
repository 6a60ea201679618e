import math

import numpy as np
import pytest

from solvers.integrate import solve
from solvers.integrate.comparison import error_by_step, error_by_time
from tests.support import error, scenario, single


def test_error_by_time_peaks_at_the_error_of_the_run():
    case = scenario(method={"name": "pece", "step": 2})
    run = solve(case)
    curve = error_by_time(case, run)
    assert curve.error[0] == 0
    assert curve.error.max() == pytest.approx(error(run.y, solve(scenario(), run.t).y))


def test_error_by_time_is_against_the_true_solution():
    case = single("-y", 2, t_end=1, method={"name": "gdtm", "terms": 1})
    curve = error_by_time(case, solve(case))
    assert curve.error == pytest.approx(np.exp(-curve.t) - (1 - curve.t), abs=1e-6)


def test_an_empty_compartment_has_no_error():
    case = scenario(initial={"I": 0}, method="pece")
    assert 0 < error_by_time(case, solve(case)).error.max() < 1e-3


def test_the_ladder_shows_the_order():
    rungs = error_by_step(scenario(t_end=200, method={"name": "pece", "step": 0.25}))
    assert [rung.step for rung in rungs if rung.chosen] == [0.25]
    assert math.log2(rungs[-2].error / rungs[-1].error) == pytest.approx(1.8, abs=0.1)


def test_the_ladder_shows_that_msgdtm_does_not_converge():
    errors = [rung.error for rung in error_by_step(scenario(method={"name": "msgdtm", "step": 0.5}))]
    assert errors[2:] == sorted(errors[2:])
    assert errors[-1] > 0.5


def test_steps_without_an_error_say_why():
    diverging = error_by_step(scenario("hbv-seicr", alpha=1, method={"name": "rk4", "step": 0.2}))
    assert (diverging[0].error, diverging[-1].problem) == (None, None)
    assert "stopped" in diverging[0].problem
    assert "Left out" in error_by_step(scenario(alpha=1, method={"name": "rk4", "step": 0.01}))[-1].problem
    assert all("α = 1" in rung.problem for rung in error_by_step(scenario(method="rk4")))
    assert all("no solution" in rung.problem for rung in error_by_step(single("y*y", 1, method="rk4")))


def test_a_method_without_a_step_has_no_ladder():
    assert error_by_step(scenario(method="ladm")) == ()
