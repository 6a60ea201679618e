"""The runs of a slider's stops, which are solved together and sampled for drawing."""

import numpy as np
import pytest

from models.registry import catalog
from solvers import simulate
from solvers.integrate.caputo import batch
from solvers.integrate.caputo.neighbours import CHORD_TOLERANCE, solve_neighbours
from solvers.integrate.peak import peak_of
from tests.support import scenario

ORDERS = (0.15, 0.6, 0.95)
CLOSURE = [{"start": 30, "end": 300, "parameters": {"beta": 0.05}}]


@pytest.mark.parametrize("model", catalog())
def test_the_points_are_on_the_solution_and_the_lines_near_it(model):
    scenarios = [scenario(model, alpha=alpha) for alpha in ORDERS]
    runs = solve_neighbours(scenarios)
    for own, run in zip(scenarios, [runs[place] for place in range(len(ORDERS))], strict=True):
        middles, exact = (run.t[2:] + run.t[1:-1]) / 2, simulate(own, times=run.t)
        peaks = exact.y.max(axis=1, keepdims=True)
        assert run.t[-1] == own.t_end and (np.diff(run.t) > 0).all()
        assert (np.abs(run.y - exact.y) <= 0.1 * CHORD_TOLERANCE * peaks).all()
        chords = (run.y[:, 2:] + run.y[:, 1:-1]) / 2
        assert (np.abs(chords - simulate(own, times=middles).y) <= 2 * CHORD_TOLERANCE * peaks).all()


def test_the_peak_is_dated_to_three_digits():
    scenarios = [scenario("pertussis-sirv", alpha=alpha) for alpha in (0.6, 0.8, 1)]
    for own, run in zip(scenarios, solve_neighbours(scenarios).values(), strict=True):
        time, height = peak_of(own, run)
        dense = simulate(own, times=np.linspace(0.9, 1.1, 2001) * time)
        assert (time, height) == pytest.approx((dense.t[dense["I"].argmax()], dense["I"].max()), rel=1e-3)


def test_a_jump_has_its_time_twice():
    own = scenario("pertussis-sirv", alpha=0.8, operator="atangana-baleanu", interventions=CLOSURE)
    runs, alone = solve_neighbours([own, own.replace(alpha=1)]), simulate(own)
    for time in (0, 30, 300):
        assert runs[0].y[:, runs[0].t == time] == pytest.approx(alone.y[:, alone.t == time], rel=1e-4)
    assert [int((np.diff(run.t) == 0).sum()) for run in runs.values()] == [3, 0]


def test_a_run_without_room_for_its_steps_is_left_out_and_spoils_no_other(monkeypatch):
    scenarios = [scenario("waves-sirs", alpha=alpha) for alpha in (0.3, 1, 0.4)]
    whole = solve_neighbours(scenarios)
    monkeypatch.setattr(batch, "_RECORDED_STEPS", 50)
    runs = solve_neighbours(scenarios)
    assert list(whole) == [0, 1, 2] and list(runs) == [0, 2]
    assert np.array_equal(runs[2].y, whole[2].y)


def test_nothing_is_solved_without_time():
    own = scenario("pertussis-sirv")
    assert solve_neighbours([own, own.replace(alpha=0.5)], has_time=lambda: False) == {}


def test_scenarios_that_differ_in_more_than_their_values_keep_their_own_settings():
    own = scenario("pertussis-sirv")
    scenarios = [own, own.replace(t_end=5), own.replace(interventions=CLOSURE), scenario("classic-sir")]
    runs = solve_neighbours([*scenarios, own.replace(method="gdtm")])
    for each, run in zip(scenarios, runs.values(), strict=True):
        assert run.y[:, -1] == pytest.approx(simulate(each).y[:, -1], rel=1e-4)
