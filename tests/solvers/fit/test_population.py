import pytest

from fracepi import fit, read_table, simulate
from tests.support import scenario


def test_a_fitted_start_keeps_the_population():
    truth = scenario(
        "classic-sir", alpha=1, parameters={"beta": 0.5, "gamma": 0.2}, initial={"S": 9900, "I": 100, "R": 0}
    )
    rows = "".join(f"\n{t},{r}" for t, r in enumerate(simulate(truth, times=range(1, 41))["R"], 1))
    guess = scenario("classic-sir", alpha=1)
    result = fit(read_table("day,y" + rows), guess, columns={"y": "R"}, free=["beta", "gamma", "I"], population=10000)
    assert result.best.scenario.initial == pytest.approx(truth.initial, rel=1e-5)
    assert result.best.scenario.parameters == pytest.approx(truth.parameters, rel=1e-5)
