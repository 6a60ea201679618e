"""Equilibria and R₀ where variables or parameters are negative."""

import math

import numpy as np
import pytest

from fracepi import analyze, bifurcation, fit, read_table, simulate
from tests.support import custom

SIR = """S' = μ − B S I − μ S
I' = B S I − (γ + μ) I
R' = γ I − μ R
μ = 0.02, γ = 0.2, β = 0.6, S(0) = 0.99, I(0) = 0.01
"""
PLAIN = 0.6 / 0.22


@pytest.mark.parametrize(
    ("more", "r0", "endemic"),
    [
        ("B = β e^x\nx' = −x/10 − 2 I\nsigned: x", PLAIN, 1),
        ("B = β e^x\nx' = a − x\na = −0.5, x(0) = 1\nsigned: x, a", PLAIN * math.exp(-0.5), 1),
        ("B = β e^x\nx' = −2 − x\nx(0) = −3\nsigned: x", PLAIN * math.exp(-2), 0),
        ("B = β (1 − x/2)\nx' = x − x³ + I/10\nx(0) = −0.5\nsigned: x", PLAIN * 1.5, 3),
        ("B = β\nx' = −x − I\nx(0) = −3\nsigned: x", PLAIN, 1),
        ("B = c (1 + a I/(0.1 + I)) + β\na = −0.5, c = −0.1\nsigned: a, c", 0.5 / 0.22, 1),
    ],
)
def test_a_long_run_ends_at_an_equilibrium_that_was_found(more, r0, endemic):
    s = custom(SIR + more, t_end=5000)
    result, end = analyze(s), simulate(s, times=[5000]).y[:, 0]
    assert (result.R0, len(result.endemic), result.notes) == (pytest.approx(r0), endemic, ())
    (reached,) = (point for point in result.equilibria if np.allclose(list(point.state.values()), end, atol=1e-6))
    assert reached.stable
    (invasion,) = (event for event in bifurcation(s, "beta", (0.05, 2)).events if event.kind == "invasion")
    assert pytest.approx(1, abs=1e-6) == analyze(s.replace(parameters={"beta": invasion.value})).R0


def test_seasons_by_an_oscillator_leave_no_state_at_which_to_take_r0():
    s = custom(SIR + "B = β (1 + x/5)\nx' = y/10\ny' = −x/10\nx(0) = 1\nsigned: x, y")
    assert (analyze(s).regime, analyze(s).R0) == ("undecided", None)
    damped = custom(s.definition.replace("y' = −x/10", "y' = −x/10 − y/20"))
    found = [analyze(damped).R0, analyze(s.replace(alpha=0.9)).R0]
    assert found == pytest.approx([PLAIN, PLAIN])


def test_the_three_equilibria_of_lorenz():
    s = custom("x' = 10 (y − x)\ny' = x (28 − z) − y\nz' = x y − 8 z/3\nx(0) = −2\nsigned: x, y")
    points = sorted(analyze(s).equilibria, key=lambda point: point.state["x"])
    assert [point.state["x"] for point in points] == pytest.approx([-(72**0.5), 0, 72**0.5])
    assert points[0].critical_alpha == pytest.approx(0.9941, abs=1e-4)


def test_negative_values_can_be_fitted():
    s = custom("D^α x = a − 0.3 x\nx(0) = −2, a = −1, α = 0.8\nsigned: x, a")
    rows = "".join(f"\n{t},{x}" for t, x in enumerate(simulate(s, times=range(1, 21))["x"], 1))
    guess = s.replace(parameters={"a": 0.5}, initial={"x": 1})
    best = fit(read_table("day,y" + rows), guess, columns={"y": "x"}, free={"a": (-3, 3), "x": (-5, 5)}).best.scenario
    assert (best.parameters["a"], best.initial["x"]) == pytest.approx((-1, -2), abs=1e-5)
