import json

import pytest

import fracepi
from fracepi.cli import main
from tests.planning import VACCINATION
from tests.support import scenario

SHORT = scenario(alpha=1, t_end=200)
FLAGS = ["--controls", "phi=0:0.5", "--cost", "I + 5*phi^2"]


@pytest.fixture
def saved(tmp_path):
    (tmp_path / "short.json").write_text(json.dumps(SHORT.to_dict()))
    return str(tmp_path / "short.json")


def test_a_plan_in_python():
    plan = fracepi.optimize(SHORT, **VACCINATION, periods=20, budget=("phi*S", 0.8))
    assert plan.spent <= 0.8 and len(plan.schedule["phi"]) == 20 and plan.times[-1] == 200
    assert fracepi.simulate(plan.scenario)["I"].max() == pytest.approx(plan.peak, rel=1e-3)
    assert "Doing nothing" in repr(plan) and "<table>" in plan._repr_html_()
    assert plan.plot().data[-1].y[0] == pytest.approx(plan.schedule["phi"][0])
    assert plan.to_pandas()["phi"].loc[10] == plan.schedule["phi"][1]


def test_a_budget_that_cannot_be_met_warns():
    with pytest.warns(RuntimeWarning, match="meets the budget"):
        assert not fracepi.optimize(SHORT, **VACCINATION, budget=("I", 1)).converged


def test_the_command_prints_a_plan_that_run_solves(saved, tmp_path, capsys):
    assert main(["optimize", saved, *FLAGS]) == 0
    (tmp_path / "plan.json").write_text(text := capsys.readouterr().out, "utf-8")
    found = json.loads(text)
    assert found["status"] == "converged" and found["cost"] == pytest.approx(45.18303, rel=1e-5)
    assert main(["optimize", saved, *FLAGS, "--scenario-only"]) == 0
    assert json.loads(capsys.readouterr().out) == found["scenario"]
    assert main(["run", str(tmp_path / "plan.json"), "--times", "200"]) == 0
    assert float(capsys.readouterr().out.splitlines()[1].split(",")[2]) == pytest.approx(found["aftermath"]["first"])


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        (["--budget", "I<=1"], 1, "meets the budget of 1"),
        (["--budget", "0.8"], 2, "--budget: “0.8” must have the form"),
        (["--controls", "phi=0.5"], 2, "--controls: write bounds"),
        (["--controls", "fi"], 2, "--controls fi: is not a parameter"),
        (["--cost", "I +"], 2, "--cost: ends with"),
        (["--periods", "0"], 2, "--periods: must be at least 1"),
    ],
)
def test_the_command_says_what_is_wrong(saved, capsys, flags, code, words):
    assert main(["optimize", saved, *flags]) == code
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("name", ["φ", "ϕ", "phi", None])
def test_typed_equations_are_planned_in_their_own_symbols(name):
    text = "S' = μ - 0.4 S I - φ S - μ S\nI' = 0.4 S I - (0.1 + μ) I\nR' = 0.1 I + φ S - μ R\nS(0) = 0.99\nI(0) = 0.01"
    typed = fracepi.Scenario.from_dict({"definition": f"{text}\nμ = 0.01\nφ = 0.002"})
    plan = fracepi.optimize(typed, name and {name: (0, 1)}, f"I + {name or 'phi'}²", 2, (f"{name or 'phi'}*S", 9))
    assert list(plan.schedule) == ["phi"] and plan.doses == plan.spent > 0
    assert typed.replace(schedule={"φ": {"end": 100, "values": list(plan.schedule["φ"])}}) == plan.scenario
