"""Events at fixed times. y grows at the rate k, which starts at 1, so its value tells when k was what."""

import pytest

from solvers import simulate
from tests.sbml_files import event, opened, parameter, rate_rule, rule, species

BASE = parameter("y", 0), parameter("k", 1), parameter("T", 2), parameter("U", 6), rate_rule("y", "k")
CASES = {
    "from a time": ([event("time >= 4", k="3")], 22),
    "after a time": ([event("4 < time", k="3")], 22),
    "at a time": ([event("time == 4", y="0")], 6),
    "a window only starts it": ([event("time > T && time < U", k="0")], 2),
    "an empty window": ([event("time > U && time < T", k="0")], 10),
    "two windows": ([event("(time > 1 && time < 2) || time > 5", y="y + 100")], 210),
    "windows that overlap": ([event("(time > 1 && time < 7) || time > 5", y="y + 100")], 110),
    "a scaled time": ([parameter("weeks"), rule("weeks", "time/7"), event("weeks >= 1", k="0")], 7),
    "a time that is a sum, which rounds": ([event("time - 1 > 7.7", k="0")], 8.7),
    "a second window at a time that rounds": ([event("time < 2 || time > 9.9 + 0.05", y="y + 100")], 110),
    "a variable that counts the days": ([parameter("d", 1), rate_rule("d", "T"), event("d >= 9", k="0")], 4),
    "too many orders to write out": (
        [each for n in range(1, 8) for each in (parameter(f"T{n}", n), event(f"time >= T{n}", k="2*k"))],
        127 + 3 * 128,
    ),
    "a switch that is off": ([event("T == 1 && time > 4", k="0")], 10),
    "a delay": ([event("time >= T", delay="3", k="0")], 5),
    "a delay that outlasts its trigger": ([event("time > 1 && time < 2", delay="3", persistent=False, k="0")], 10),
    "the time of the trigger": ([event("time >= 2", delay="3", k="time")], 15),
    "the time of the deed": ([event("time >= 2", delay="3", from_trigger=False, k="time")], 30),
    "true before the start": ([event("time >= 0", k="2")], 10),
    "false before the start": ([event("time >= 0", initial=False, k="2")], 20),
    "just after the start": ([event("time > 0", y="5")], 15),
    "always true, and false before the start": ([event("T > 1", initial=False, y="5")], 15),
    "each builds on the last": ([event("time >= U", k="k + 1"), event("time >= T", k="3*k")], 30),
    "together, from the same state": ([event("time >= 5", y="2*y"), event("time >= 5", k="y")], 35),
    "together, by priority": ([event("time >= 5", priority="1", k="0"), event("time >= 5", priority="2", k="9")], 5),
    "together, in turn": ([event("time >= 5", from_trigger=False, y=f) for f in ("y + 1", "2*y")], 17),
    "a jump by a switched value": ([event("time >= 1", k="0"), event("time >= 5", y="y + 7 + k")], 8),
}


@pytest.mark.parametrize("name", CASES)
def test_an_event(name):
    parts, expected = CASES[name]
    assert simulate(opened(*BASE, *parts), [10])["y"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("values", "expected"),
    [({"T": 8}, 6 + 2 * 2 + 6 * 2), ({"k": 2}, 4 + 6 * 4 + 7 * 4), ({"U": 20}, 2 + 3 * 8), ({"T": 6}, 6 + 2 * 4)],
)
def test_sliders_can_move_and_reorder_events(values, expected):
    chosen = opened(*BASE, event("time >= T", k="3*k"), event("time >= U", k="k + 1"), parameters=values)
    assert simulate(chosen, [10])["y"] == pytest.approx(expected)


def test_the_horizon_reaches_the_last_event():
    assert 900 < opened(*BASE, event("time >= 900", k="0")).t_end < 5000


def test_an_event_that_only_a_species_rule_reads_is_kept():
    chosen = opened(*BASE, species("seen"), rule("seen", "T*y"), event("time >= 4", T="5"))
    assert simulate(chosen, [1, 10])["seen"] == pytest.approx([2, 50])
