import base64

import orjson
import pytest

from dashboard.views.fit.guessing import likeliest_target
from dashboard.views.fit.opening import answer
from models.registry import get_model

DAILY = "day,new cases\n" + "".join(f"{day},{20 - abs(day - 10)}\n" for day in range(1, 21))


def after(ask, name, keys, **more):
    """The keys as the page would have them."""
    patch = ask(name, keys, **more)["patch"]
    clear = patch["clear"] or {"names": [], "prefixes": []}
    kept = {k: v for k, v in keys.items() if k not in clear["names"] and not k.startswith(tuple(clear["prefixes"]))}
    return {key: text for key, text in (kept | patch["set"]).items() if text is not None}


def test_the_examples_population_and_choices_do_not_outlive_it(ask):
    keys = after(ask, "fit-paste", after(ask, "fit-example", {}), _value=DAILY)
    assert "How large is the population" in str(ask("fit-start", keys))
    assert "but the data reach 20" in str(ask("fit-start", keys | {"_fit.population": "5"}))
    problem = orjson.loads(after(ask, "fit-start", keys | {"_fit.population": "1000"})["_fit.problem"])
    assert sum(problem["scenario"]["initial"].values()) == pytest.approx(1000)
    assert (problem["series"][0]["target"], problem["loss"]) == ("new infections", "negative-binomial")
    assert "initial.I" in [free["name"] for free in problem["free"]]


def test_a_model_that_the_user_has_touched_stays(ask):
    assert after(ask, "fit-paste", {}, _value=DAILY)["model"] == "classic-sir"
    assert "model" not in after(ask, "fit-paste", {"beta": "0.3"}, _value=DAILY)


def test_changing_an_answer_drops_those_that_followed(ask):
    rows = [f"{day},{place},{day}" for place in ("A,x", "A,y", "B,z") for day in (1, 2)]
    keys = after(ask, "fit-open", {}, _file=base64.b64encode("\n".join(["day,land,town,n", *rows]).encode()).decode())
    for column, value, shown in (("land", "A", "which “town”"), ("town", "y", "2 rows"), ("land", "B", "2 rows")):
        keys = after(ask, "fit-reread", keys, _value=answer("where", value, column))
        assert shown in str(ask("fit-data", {key: text for key, text in keys.items() if key != "_fit.file"}))
    keys = after(ask, "fit-reread", keys, _value=answer("separator", "tab"))
    assert "Read it automatically again" in str(ask("fit-data", keys))
    assert "which “land”" in str(ask("fit-data", after(ask, "fit-reread", keys)))


@pytest.mark.parametrize("text", ["", "AAAA", "eJyrVkpJLElUsqquBQAVmwO8", "²"])
def test_a_damaged_reading_is_refused(ask, text):
    for name in ("fit-data", "fit-setup", "fit-start"):
        assert ask(name, {"_fit.reading": text})["problem"]["kind"] == "input"


@pytest.mark.parametrize(
    ("column", "values", "target"),
    [
        ("new cases", range(9), "new infections"),
        ("cases", range(9), "cumulative infections"),
        ("cases", [1, 5, 9, 7, 3, 2, 1], "new infections"),
        ("in_bed", [1, 5, 2], "I"),
        ("Recovered", range(9), "R"),
        ("deaths", [1, 5, 2], "new I->R"),
        ("cumDeaths", [1, 2], "cumulative I->R"),
    ],
)
def test_the_guess_at_what_a_column_counts(column, values, target):
    assert likeliest_target(get_model("classic-sir"), column, tuple(values)) == target
