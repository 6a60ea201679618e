"""Ranges, chances, bands and correlations as the page asks for them."""

import csv
import io
import time

import numpy as np
import pytest

from dashboard import compute, sampling
from dashboard.panels import HANDLERS
from dashboard.server.cache import Results
from dashboard.state.link import pack_definition, scenario_from_keys
from fracepi import sample
from tests.callbacks import unpacked, with_model
from tests.support import scenario

SIGMA = {"vary.sigma.low": "0.05", "vary.sigma.high": "0.15"}
FEW = {"sample.runs": "64"}
HUMP = """flows = [{ from = "S", to = "I", rate = "4*k*(1-k)*S*I", infection = true }, { from = "I", rate = "g*I + c" }]
compartments = { S.initial = 1, I = { initial = 0.01, infected = true } }
parameters = { k.default = 0.5, g.default = 0.1, c.default = 0 }
t_end = 30"""


def words(reply):
    return [
        part["props"].get("text") or part["props"].get("children") for part in reply["parts"]["chances"]["children"]
    ]


def rows(reply):
    return list(csv.reader(io.StringIO(reply["file"]["text"].removeprefix("\ufeff"))))


def test_the_verdict_gives_the_chances_and_the_interval(ask):
    expected = ["Of 1024 runs:", "disease-free 39 %", "bistable 20 %", "endemic 41 %"]
    *chances, r0 = words(ask("chances", SIGMA))
    assert chances == expected and r0.startswith("median R₀ = 0.92") and r0.endswith("to 1.32)")


def test_during_an_intervention_its_own_values_have_no_range(ask):
    change = {"interventions.1.start": "5", "interventions.1.parameters.sigma": "0.05", "page.period": "1"}
    assert words(ask("chances", {"vary.sigma.percent": "90"} | FEW | change))[1:] == [
        "disease-free 100 %",
        "R₀ = 0.507",
    ]


def test_the_bands_and_their_file_are_pythons_for_the_same_link(ask):
    keys = SIGMA | FEW | {"sample.seed": "3", "explore.show": "I"}
    spread = sample(scenario(vary={"sigma": (0.05, 0.15)}), runs=64, seed=3)
    bands = ask("bands", keys)["parts"]["trajectories"]["bands"]
    outer, _, median = bands["data"]
    assert bands["keys"] == with_model(keys) and unpacked(median["y"]) == pytest.approx(spread.quantile("I", 0.5), 1e-5)
    assert unpacked(outer["y"])[::-1][: len(spread.t)] == pytest.approx(spread.quantile("I", 0.975), 1e-5)
    header, *lines = rows(ask("bands-csv", keys))
    assert header == spread.rows()[0] and np.array(lines, float) == pytest.approx(np.array(spread.rows()[1:]), 1e-5)
    assert [line[0] for line in rows(ask("bands-csv", keys | {"_export.spacing": "500"}))[1:]] == [
        "0.0",
        "500.0",
        "1000.0",
    ]
    assert [float(line[0]) for line in rows(ask("runs-csv", keys))[1:]] == spread.inputs["sigma"].tolist()
    assert rows(ask("correlations-csv", keys))[1][:3] == ["R0", "sigma", "1.0"]
    names = {}
    exec(ask("snippet", keys)["parts"]["snippet"]["children"], names)  # noqa: S102
    assert np.array_equal(names["spread"]["I"], spread["I"])


def test_an_output_has_bands_too(ask):
    keys = {"definition": pack_definition(f'{HUMP}\noutputs.lost = "g*I"'), "vary.k.percent": "20"}
    layer = ask("bands", keys | FEW | {"explore.show": "lost"})["parts"]["trajectories"]["bands"]
    expected = 0.1 * sample(scenario_from_keys(keys), runs=64).quantile("I", 0.5)
    assert unpacked(layer["data"][-1]["y"]) == pytest.approx(expected, rel=1e-5)


def test_failures_and_a_relation_that_turns_are_told(ask):
    keys = {"definition": pack_definition(HUMP), "vary.k.low": "0.05", "vary.k.high": "0.95", "vary.g.percent": "20"}
    keys |= {"sample.runs": "128"}
    notes = ask("correlations", keys)["parts"]["correlation-notes"]["items"]
    assert notes[0] == "R₀ is not monotone in k (it rises and falls)."
    draining = keys | {"vary.c.low": "0", "vary.c.high": "0.005"}
    parts = ask("bands", draining)["parts"]
    assert (
        "of 128 runs failed" in parts["band-notes"]["items"][0]
        and "failed" in parts["trajectories"]["bands"]["caption"]
    )
    assert "I turns negative" in ask("correlations", draining)["parts"]["correlation-cautions"]["items"][0]


class _NoStore(dict):
    set = dict.__setitem__


def in_helper(name, keys, seconds):
    with compute.working_on(compute.Job(Results(_NoStore()), heavy=True, due=time.monotonic() + seconds)):
        return HANDLERS[name].reply(with_model(keys))["parts"]


def test_what_the_server_cannot_do_is_said_in_place(client, monkeypatch):
    assert "no bands" in in_helper("bands", SIGMA, -1)["band-notes"]["items"][0]
    assert "too long" in in_helper("chances", SIGMA, -1)["chances"]["children"][0].text
    assert (
        "too long" in in_helper("correlations", SIGMA, -1)["correlations"]["figure"]["layout"]["annotations"][0]["text"]
    )
    monkeypatch.setattr(sampling, "MAX_VALUES", 50_000)
    assert in_helper("bands", SIGMA, 600)["band-notes"]["items"][0].startswith("Only 32 of the 1024 runs")


@pytest.mark.parametrize(
    ("name", "keys", "ends"),
    [
        ("sigma", {}, "0.08 to 0.12"),
        ("sigma", {"vary.sigma.percent": "50"}, "0.05 to 0.15"),
        ("phi", {}, "0.025 to 0.1, log"),
        ("phi", {"phi": "0"}, "0 to "),
        ("alpha", {"alpha": "1"}, "0.8 to 1"),
        ("alpha.I", {"alpha.I": "0.5"}, "0.4 to 0.6"),
        ("initial.V", {}, "0 to 0.1"),
    ],
)
def test_a_new_range_lies_around_the_value_and_is_log_uniform_on_a_log_slider(ask, name, keys, ends):
    given = scenario_from_keys(with_model(ask("range", keys, _value=name)["patch"]["set"])).vary
    assert list(given) == [name] and str(given[name]).startswith(ends)


def test_a_wrong_range_in_a_link_is_named_and_the_others_open(ask):
    reply = ask(
        "open", _link="vary.sigma.low=0.2&vary.sigma.high=0.1&vary.beta.percent=5&vary.x.percent=1&sample.seed=-1"
    )
    assert [key for key in reply["patch"]["set"] if "." in key] == ["vary.beta.percent"]
    assert "vary.sigma.high: must not be below the low end, 0.2" in reply["notices"][0]


def test_a_link_in_another_spelling_reaches_the_controls(ask):
    keys = ask("open", _link="parameters.beta=0.3&vary.I.percent=5&vary.parameters.mu.percent=6")["patch"]["set"]
    assert keys.keys() - {"model", "alpha"} == {"beta", "vary.initial.I.percent", "vary.mu.percent"}
