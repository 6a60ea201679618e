"""The other derivatives through the Python interface and the command line."""

import json

import numpy as np
import pytest

from fracepi import analyze, bifurcation, fit, regime_map, simulate
from fracepi.cli import main
from tests.support import scenario


@pytest.mark.parametrize(("name", "target"), [("atangana-baleanu", "new"), ("caputo-fabrizio", "I")])
def test_a_fit_recovers_the_values_under_its_operator(name, target):
    truth = scenario("classic-sir", alpha=0.7, parameters={"beta": 0.9, "gamma": 0.2}, operator=name)
    run = simulate(truth, np.arange(41.0))
    values = -np.diff(run["S"]) if target == "new" else run["I"][1:]
    table = "t,x\n" + "".join(f"{day},{value!r}\n" for day, value in enumerate(values.tolist(), 1))
    guess = truth.replace(alpha=0.9, parameters={"beta": 0.5, "gamma": 0.1})
    result = fit(table, guess, {"x": target}, ["beta", "gamma", "alpha"], rivals=False)
    assert list(result.best.values.values()) == pytest.approx([0.9, 0.2, 0.7], rel=1e-4)
    assert result.best.scenario.operator == truth.operator and truth.operator.label in result.findings[0].text
    assert ("no long memory" in result.findings[0].text) == (name == "caputo-fabrizio")
    assert all(
        truth.operator.label in result.plot(each).layout.title.text for each in ("curves", "residuals", "profile")
    )


def test_every_result_names_the_operator():
    chosen = scenario("waves-sirs", operator="atangana-baleanu")
    run, *others = simulate(chosen), analyze(chosen), bifurcation(chosen, "phi"), regime_map(chosen, "phi", "beta")
    for result in (run, *others):
        assert "Atangana–Baleanu" in repr(result) and "Atangana–Baleanu" in result.plot().layout.title.text
    assert all("atangana-baleanu" in json.dumps(result.to_dict()) for result in others)
    assert "Atangana–Baleanu" in chosen._repr_html_()


def test_the_command_line_names_the_operator(tmp_path, capsys):
    path = tmp_path / "scenario.json"
    path.write_text(json.dumps({"model": "classic-sir", "alpha": 0.5, "operator": {"name": "caputo-fabrizio"}}))
    assert main(["run", str(path)]) == 0
    printed = capsys.readouterr()
    assert printed.out.splitlines()[2].startswith("0.0,0.879170665") and "Caputo–Fabrizio" in printed.err
    assert main(["fit", "--example", "--operator", "atangana-baleanu", "--no-rivals"]) == 0
    assert "Atangana–Baleanu" in json.loads(capsys.readouterr().out)["findings"][0]["text"]
    assert main(["fit", "--example", "--operator", "riesz"]) == 2 and "riesz" in capsys.readouterr().err
