"""The stops of a slider's track."""

import time
from types import SimpleNamespace

import numpy as np
import pytest

from dashboard import compute
from dashboard.server.workload import Workload
from dashboard.state.link import pack_definition, scenario_from_keys, with_slider_at
from dashboard.views.explore import track
from models.errors import InputError
from models.registry import catalog
from solvers import simulate
from tests.callbacks import stops_of, trace
from tests.support import case_text, scenario

PIXEL = 1 / 450  # of a plot's height


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(track, "BUDGET", 60)
    monkeypatch.setattr(compute, "LIGHT_BUDGET", 60)


def part(key, values, kind="first"):
    return "\n".join([key, kind, *map(str, values)])


def stops(ask, keys, key, values):
    return stops_of(ask("track", keys, _value=part(key, values)))


def assert_as_at_rest(ask, keys, key, values):
    """Every curve lies within two pixels of the one at rest, and all else is the same."""
    found = stops(ask, keys, key, values)
    assert list(found) == list(range(len(values)))
    for value, stop in zip(values, found.values(), strict=True):
        rest = ask("explore", keys | {key: str(value)})
        assert all(stop[name] == rest["parts"][name] for name in ("verdict", "regime", "numbers", "cautions"))
        for plot in ("trajectories", "reproduction", "sector"):
            moving, resting = stop[plot]["figure"], rest["parts"][plot]["figure"]
            assert [each["uid"] for each in moving["data"]] == [each["uid"] for each in resting["data"]]
            for each in [each for each in resting["data"] if each["mode"] != "text"]:
                axis = resting["layout"][each.get("yaxis", "y").replace("y", "yaxis")]
                assert_same_line(
                    *(np.array(trace(one, plot, each["uid"]), float) for one in ({"parts": stop}, rest)), axis
                )


def assert_same_line(moving, resting, axis):
    (x, y), (right_x, right_y) = moving, resting
    bottom = axis["range"][0] if axis.get("type") == "log" else -np.inf
    if axis.get("type") == "log":
        y, right_y = (np.log10(np.maximum(each, 1e-300)) for each in (y, right_y))
    lowest = highest = y
    if len(x) != len(right_x):  # a curve in motion has fewer points; where it is steep, half a pixel across counts too
        right_x, right_y = right_x[np.isfinite(right_y)], right_y[np.isfinite(right_y)]
        shifts = np.linspace(-0.5, 0.5, 65) * PIXEL * right_x.max()  # a wave can be narrower than a pixel
        nearby = np.array([np.interp(right_x + shift, x[np.isfinite(y)], y[np.isfinite(y)]) for shift in shifts])
        is_drawn = right_x > shifts[-1]
        lowest, highest, right_y = nearby.min(axis=0)[is_drawn], nearby.max(axis=0)[is_drawn], right_y[is_drawn]
    else:
        assert x == pytest.approx(right_x, abs=PIXEL * np.nanmax(np.abs([0, *right_x])), nan_ok=True)
    lowest, highest, right_y = np.maximum([lowest, highest, right_y], bottom)  # as the axis cuts them off
    assert np.clip(right_y, lowest, highest) == pytest.approx(
        right_y, abs=2 * PIXEL * np.ptp(axis["range"]), nan_ok=True
    )


@pytest.mark.parametrize("model", catalog())
def test_a_stop_is_the_picture_at_rest(ask, model):
    spec = catalog()[model].model
    usual = spec.parameters[spec.transmission].default
    assert_as_at_rest(ask, {"model": model}, spec.transmission, [usual * share for share in (0, 0.3, 0.6, 1, 1.3, 1.7)])
    assert_as_at_rest(ask, {"model": model}, "alpha", [0.3, 0.5, 0.7, 0.8, 0.93, 1])


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"explore.overlay": "family", "explore.scale": "log"}, "sigma"),
        ({"explore.overlay": "faint", "explore.outcomes": "on", "pin.1.model": "pertussis-sirv"}, "sigma"),
        ({"interventions.1.start": "200", "interventions.1.parameters.phi": "0.3"}, "sigma"),
        ({"interventions.1.start": "200", "view": "interventions"}, "interventions.1.parameters.phi"),
        ({}, "initial.I"),
        ({"explore.show": "*R_t"}, "beta"),
        ({"explore.show": "**", "explore.scale": "log", "operator.name": "caputo-fabrizio", "alpha": "0.9"}, "beta"),
        ({"definition": pack_definition(case_text("models/sis-counter.toml"))}, "beta"),
        ({"definition": pack_definition(case_text("models/dengue.eq"))}, "gamma"),
    ],
)
def test_with_all_that_can_be_on_the_plot(ask, keys, key):
    keys = keys | {key: "0.1"}
    ask("explore", keys)  # a model's first request is the helper's
    if "view" in keys:
        (stop,) = stops(ask, keys, key, [0.3]).values()
        assert stop["course"] == ask("explore", keys | {key: "0.3"})["parts"]["course"]
    else:
        assert_as_at_rest(ask, keys, key, [0.05, 0.09, 0.1, 0.105, 0.15, 0.2])


def test_waves_of_one_height_are_dated_by_the_first(ask):
    keys = {"model": "waves-sirs"}
    rest = ask("explore", keys | {"alpha": "1"})["parts"]["course"]
    assert stops(ask, keys, "alpha", [0.9, 1])[1]["course"] == rest
    run = simulate(scenario("waves-sirs", alpha=1))
    first_as_high = run.t[run["I"] > 0.998 * run["I"].max()][0]
    assert float(rest["text"].split()[-2]) == pytest.approx(first_as_high, abs=10)


def test_the_horizon_is_a_slider_too(ask):
    assert_as_at_rest(
        ask, {"interventions.1.start": "50", "interventions.1.parameters.phi": "0.3"}, "t_end", [10, 80, 4000]
    )


def test_a_start_that_sets_the_population_moves_the_curve_of_r0(ask):
    assert_as_at_rest(ask, {"model": "classic-sir"}, "initial.S", [0.3, 0.5, 0.99])


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_curve_of_astronomical_size(ask, scale):
    keys = {"definition": pack_definition("y' = r y; r = 1; y(0) = 1e12"), "t_end": "100", "explore.scale": scale}
    assert trace(ask("explore", keys), "trajectories", "live-0")[1][-1] == pytest.approx(1e12 * np.exp(100), rel=1e-3)
    assert_as_at_rest(ask, keys, "r", [0.5, 1])


def test_a_pin_that_is_far_longer_than_the_plot_keeps_its_times(ask):
    keys = {"pin.1.model": "pertussis-sirv", "t_end": "10"}
    moving = {"parts": stops(ask, keys, "t_end", [10, 11])[0]}
    times, at_rest = (trace(each, "trajectories", "overlay0-1")[0] for each in (moving, ask("explore", keys)))
    assert times == pytest.approx(at_rest, abs=10 * PIXEL / 2)


def test_a_stop_without_transmission_does_not_spoil_the_others(ask):
    text = "U' = -c U Y / n; Y' = c U Y / n - 0.2 Y; U(0) = n - 10; Y(0) = 10; n = 5000; c = 0.5"
    keys = {"definition": pack_definition(text), "explore.along": "n"}
    ask("explore", keys)
    assert_as_at_rest(ask, keys, "c", [0, 0.4, 0.8])


def test_the_curve_of_r0_follows_the_order_where_the_model_cycles_without_infection(ask):
    cycling = """flows = [
        { to = "x", rate = "x*(1 - x/4)" }, { from = "x", to = "y", rate = "x*y/(1 + x)" },
        { from = "x", to = "I", rate = "b*x*I", infection = true },
        { from = "y", rate = "y/2" }, { from = "I", rate = "I" },
    ]
    compartments = { x.initial = 1, y.initial = 1, I = { initial = 0.01, infected = true } }
    parameters.b.default = 0.2"""
    keys = {"definition": pack_definition(cycling), "explore.along": "b"}
    damped, undamped = (ask("explore", keys | {"alpha": order}) for order in ("0.6", "1"))
    assert np.isfinite(trace(damped, "reproduction", "r0")[1]).all()
    assert np.isnan(trace(undamped, "reproduction", "r0")[1]).all()
    assert_as_at_rest(ask, keys, "alpha", [0.6, 0.7, 1])


def test_the_quick_way_to_a_stop_gives_the_same_scenario():
    keys = {"model": "pertussis-sirv", "t_end": "50"}
    for key, text in (("alpha", "0.55"), ("sigma", "1/3")):
        assert with_slider_at(scenario_from_keys(keys), key, text) == scenario_from_keys(keys | {key: text})
        with pytest.raises(InputError):
            with_slider_at(scenario_from_keys(keys), key, "7")


def test_a_class_shares_its_stops_even_when_the_server_is_busy(ask, monkeypatch):
    first = ask("track", _value=part("sigma", [0.111, 0.112], "further"))
    monkeypatch.setattr(compute, "trajectories", None)
    monkeypatch.setattr(Workload, "waiting", lambda _: 2)
    assert ask("track", {"sigma": "0.3"}, _value=part("sigma", [0.111, 0.112], "further")) == first


def test_a_busy_server_computes_only_first_parts(ask, monkeypatch):
    monkeypatch.setattr(Workload, "waiting", lambda _: 2)
    assert ask("track", _value=part("sigma", [0.121, 0.122], "further")) == {"later": True}
    assert len(stops(ask, {}, "sigma", [0.121, 0.122])) == 2


def test_a_dear_part_has_fewer_stops(ask, monkeypatch):
    monkeypatch.setattr(track, "BUDGET", 0)
    assert list(stops(ask, {}, "sigma", np.linspace(0.131, 0.139, 9))) == [0]


def test_a_bad_value_costs_only_its_own_stop(ask):
    assert [bool(stop) for stop in stops(ask, {}, "alpha", [7, 0.7, "x", 0.9]).values()] == [False, True, False, True]
    assert "must be a key" in str(ask("track", _value=part("explore.show", ["I"])))


def test_a_dear_model_of_ones_own_has_fewer_stops_that_are_spread_out(ask, monkeypatch):
    keys, clock = {"definition": pack_definition(case_text("models/sis-counter.toml"))}, [0.0]
    ask("explore", keys)

    def dear(scenarios, prepare=compute.prepare_analyses):
        clock[0] += 3 * len(scenarios)
        prepare(scenarios)

    monkeypatch.setattr(compute, "prepare_analyses", dear)
    monkeypatch.setattr(track, "time", SimpleNamespace(thread_time=lambda: time.thread_time() + clock[0]))
    found = list(stops(ask, keys, "beta", np.linspace(0.21, 0.29, 48)))
    assert len(found) in (19, 20) and max(np.diff(found)) <= 4


def test_two_pins_of_one_name_keep_their_own_keys_in_the_legend(ask):
    pins = {f"pin.{n}.{key}": text for n in "12" for key, text in (("model", "pertussis-sirv"), ("name", "same"))}
    (stop,) = stops(ask, pins, "alpha", [0.5]).values()
    dashes = [each["line"]["dash"] for each in stop["trajectories"]["figure"]["data"] if each.get("name") == "same"]
    assert len(set(dashes)) == 2
