"""Ranges in scenarios, files and links."""

import numpy as np
import pytest

from dashboard.state.link import scenario_from_keys, scenario_to_keys
from models.errors import InputError
from models.ranges import every_range
from models.scenario_file import read_scenario, write_scenario
from tests.support import custom, scenario

OWN_ALPHA = """
flows = [{ from = "low", rate = "alpha*low*tau" }]
compartments.low.initial = 1
parameters = { alpha.default = 2, tau.default = 1 }"""


def test_every_form_of_a_range_is_saved_in_one_form_and_in_the_models_order():
    vary = {"I": "±10 %", "sigma": np.array([0.05, 0.15]), "parameters.mu": ["1/30", "0,1", "log"], "alpha": "5%"}
    saved = scenario(vary=vary).to_dict()["vary"]
    assert list(saved.items()) == [
        ("alpha", {"percent": 5, "scale": "linear"}),
        ("sigma", {"low": 0.05, "high": 0.15, "scale": "linear"}),
        ("mu", {"low": 1 / 30, "high": 0.1, "scale": "log"}),
        ("initial.I", {"percent": 10, "scale": "linear"}),
    ]


@pytest.mark.parametrize(
    "given",
    [
        scenario(vary={"sigma": (0.05, 0.15), "mu": (1 / 30, 0.1, "log"), "alpha.I": (0.5, 1), "S": "0%"}),
        scenario(vary=every_range(scenario().spec, 20)),
        custom(OWN_ALPHA, vary={"alpha": "5%", "parameters.alpha": (1, 3), "tau": (0, 1), "alpha.low": (0.5, 1)}),
    ],
)
def test_ranges_travel_in_files_and_links(given):
    assert read_scenario(write_scenario(given).encode()) == given
    assert scenario_from_keys(scenario_to_keys(given)) == given
    assert given.replace(t_end=5).vary == given.vary and hash(given) != hash(given.replace(vary=None))


def test_a_scenario_without_ranges_is_saved_as_before():
    assert "vary" not in scenario(vary={}).to_dict()
    assert scenario_to_keys(scenario()) == {"model": "pertussis-sirv", "alpha": "0.8"}


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ([("sigma", (0, 1))], "vary: must be a table"),
        ({"sigmaa": (0, 1)}, "vary.sigmaa: is not a parameter.*Did you mean sigma?"),
        ({"parameters.I": (0, 1)}, "vary.parameters.I: is not a parameter"),
        ({"sigma": 0.1}, "vary.sigma: must be two ends"),
        ({"sigma": "01"}, "vary.sigma: must be two ends"),
        ({"sigma": (0.2, 0.1)}, "vary.sigma.high: must not be below the low end, 0.2"),
        ({"sigma": (0, 2)}, "vary.sigma.high: must be at most 1"),
        ({"beta": (-1, 2)}, "vary.beta.low: must not be negative"),
        ({"beta": (0, float("nan"))}, "vary.beta.high: must be a finite number"),
        ({"beta": (0, 1, "log")}, "vary.beta.low: must be above 0 on a log scale"),
        ({"beta": (0, 1, "normal")}, "vary.beta.scale: must be 'linear' or 'log'"),
        ({"beta": "120%"}, "vary.beta.percent: must be at most 100"),
        ({"beta": {"low": 0}}, "vary.beta.high: is required"),
        ({"beta": {"low": 0, "high": 1, "percent": 5}}, "vary.beta.percent: stands in place"),
        ({"alpha": (0, 1)}, "vary.alpha.low: must be at least 0.01"),
        ({"I": (0, 1), "initial.I": (0, 1)}, "vary.initial.I: is a second range"),
    ],
)
def test_a_bad_range_is_named(vary, message):
    with pytest.raises(InputError, match=message):
        scenario(vary=vary)
