"""The marks and words on the three plots of the first screen."""

import pytest

from dashboard.state.link import pack_definition
from tests.callbacks import trace


def traces(reply, plot):
    return {each["uid"]: each for each in reply["parts"][plot]["figure"]["data"]}


def test_a_rate_of_0_on_a_logarithmic_axis_has_its_own_r0_and_says_so(ask):
    reply = ask("explore", {"explore.along": "phi", "beta": "0.6", "phi": "0"})
    assert reply["parts"]["numbers"]["text"].startswith("R₀ = 11.95")
    assert trace(reply, "reproduction", "now")[1] == pytest.approx([11.95], abs=0.005)
    assert traces(reply, "reproduction")["aside"]["text"][0].endswith("ϕ = 0")


def test_an_invisible_band_has_no_name(ask):
    drawn = traces(ask("explore", {"beta": "0.2"}), "reproduction")
    assert "bistable" in drawn and drawn["names"]["text"] == ["disease-free", "endemic"]


def test_the_band_has_the_verdicts_word_where_the_disease_persists_without_an_equilibrium(ask):
    text = "S' = 0.1 - b S I - 0.1 S; I' = b S I - 0.3 I + 1.4 I^2; b = 0.6; S(0) = 0.9; I(0) = 0.1\ninfected: I"
    keys = {"definition": pack_definition(text)}
    reply = ask("explore", keys | ask("check", keys)["patch"]["set"])
    assert reply["parts"]["regime"]["text"] == "Persists"
    assert "outbreak" not in traces(reply, "reproduction")


def test_a_pane_keeps_its_name_when_its_curve_leaves_the_axis(ask):
    keys = {"explore.scale": "log", "explore.show": "**", "alpha": "1", "t_end": "3000", "beta": "0.05"}
    drawn = traces(ask("explore", keys), "trajectories")
    assert [drawn[f"ends{number}"]["text"][0][-5] for number in range(4)] == list("SIRV")


@pytest.mark.parametrize("alpha", ["0.2", "0.37", "0.6", "0.8"])
def test_the_names_on_the_curves_fit_a_phone(ask, alpha):
    keys = {"alpha": alpha, "t_end": "200", "explore.overlay": "faint", "explore.outcomes": "on"}
    names = traces(ask("explore", keys), "trajectories")["on-curves"]
    assert names["text"]
    for time, text, side in zip(names["x"], names["text"], names["textposition"], strict=True):
        pixels = 255 * (time if side.endswith("left") else 200 - time) / 200
        assert pixels >= 7 * len(text.removeprefix("<b>").removesuffix("</b>"))
