"""What stands between the model and the data, and what is reported beside the estimates."""

import numpy as np
import pytest
from scipy import optimize, stats

from models.errors import InputError, Question
from models.table import read_table
from solvers import simulate
from solvers.fit import FitSettings, build_problem, example, fit
from tests.solvers.fit.test_fit import DAYS, TRUTH, inflow, problem, school_loss
from tests.solvers.fit.test_settings import predicted
from tests.support import case_text, custom, scenario

SIRD = """
flows = [
    { from = "S", to = "I", rate = "b*S*I", infection = true },
    { from = "I", to = "D", rate = "d*I" },
    { from = "I", rate = "0.1*I" },
    { from = "I", rate = "0.2*I" },
]
compartments = { S.initial = 0.99, I = { initial = 0.01, infected = true }, D = {} }
parameters = { b.default = 0.9, d.default = 0.05 }"""


def from_file(name, start, free, **settings):
    chosen = FitSettings.from_dict({"columns": {"cases": "new infections"}, "free": dict.fromkeys(free), **settings})
    return build_problem(read_table(case_text(f"tables/{name}.csv").encode()), start, chosen)


def new_cases(truth):
    return -np.diff(simulate(truth, range(31))["S"])


@pytest.mark.parametrize(
    ("target", "times_the_deaths"), [("I->D", 1), ("D", 1), ("I →", 6), ("flow 3", 2), ("flow 4", 4)]
)
def test_any_flow_can_be_counted(target, times_the_deaths):
    start = custom(SIRD).replace(alpha=0.8, tau=2)
    dead = times_the_deaths * simulate(start, range(31))["D"]
    for kind, expected in (("cumulative", dead[1:]), ("new", np.diff(dead))):
        assert predicted(problem(DAYS, start, {"b": None}, f"{kind} {target}")) == pytest.approx(expected, rel=1e-4)


def test_a_reported_share_and_a_background_are_found():
    free = {"beta": None, "reporting": None, "background": None}
    result = fit(problem(0.3 * new_cases(TRUTH) + 7, TRUTH.replace(parameters={"beta": 1}), free, "new infections"))
    assert result.best.values == pytest.approx(
        {"parameters.beta": 0.7, "reporting.1": 0.3, "background.1": 7}, rel=1e-4
    )
    held = problem(DAYS, TRUTH, {"beta": None}, "new infections", reporting=0.3, background=7)
    assert predicted(held) == pytest.approx(0.3 * new_cases(TRUTH) + 7, rel=1e-5)


@pytest.mark.parametrize("free", [["change"], ["interventions.1.start", "interventions.1.beta"]])
def test_an_interventions_date_and_size_are_found(free):
    counts = new_cases(TRUTH.replace(interventions=[{"start": 8.4, "parameters": {"beta": 0.21}}]))
    start = TRUTH.replace(interventions=[{"start": 14, "parameters": {"beta": 0.5}}][: len(free) - 1])
    (change,) = fit(problem(counts, start, dict.fromkeys(free), "new infections")).best.scenario.interventions
    assert (change.start, change.parameters["beta"]) == pytest.approx((8.4, 0.21), rel=1e-3)


def test_the_negative_binomial_matches_its_likelihood():
    counts = np.random.default_rng(2).negative_binomial(3, 0.1, len(DAYS))
    result = fit(problem(counts, inflow("a", a=1), {"a": None}, "new infections", loss="negbin"))
    likeliest = optimize.minimize_scalar(
        lambda k: -2 * stats.nbinom.logpmf(counts, k, k / (k + counts.mean())).sum(), bounds=(0.1, 100)
    )
    assert result.estimates[0].value == pytest.approx(counts.mean(), rel=1e-5)
    assert (result.shape, result.best.aic) == pytest.approx((likeliest.x, likeliest.fun + 4), rel=1e-4)
    low, high = (edge[-1] for edge in result.best.series[0].count_band)
    bare = stats.nbinom.ppf([0.025, 0.975], result.shape, result.shape / (result.shape + counts.mean()))
    assert bare[0] - 1 <= low <= bare[0] and bare[1] <= high <= 1.1 * bare[1]


def test_the_bands_match_those_of_linear_regression():
    values = 3 * DAYS + np.random.default_rng(2).standard_normal(len(DAYS))
    (series,) = fit(problem(values, inflow("a", a=1), {"a": None})).best.series
    slope = values @ DAYS / (DAYS @ DAYS)
    unit = stats.t.ppf(0.975, 29) * np.linalg.norm(values - slope * DAYS) / 29**0.5
    leverage = 30**2 / (DAYS @ DAYS)
    assert series.curve_band[1][-1] - 30 * slope == pytest.approx(unit * leverage**0.5, rel=1e-3)
    assert series.count_band[1][-1] - 30 * slope == pytest.approx(unit * (1 + leverage) ** 0.5, rel=1e-3)


def test_the_interval_of_r0_ends_where_an_independent_profile_meets_the_cutoff():
    ready = example()
    settings = ready.settings.model_copy(update={"free": {"beta": None, "gamma": None}})
    built = build_problem(read_table(ready.raw), ready.scenario, settings)
    result = fit(built)
    assert result.R0.value == pytest.approx(1.66923 / 0.44345, rel=1e-4)
    for end in (result.R0.low, result.R0.high):
        least = optimize.minimize_scalar(lambda g, r0=end: school_loss(built, r0 * g, g), (0.4, 0.5), tol=1e-4).fun
        assert least / result.best.loss - 1 == pytest.approx(stats.f.ppf(0.95, 1, 12) / 12, rel=0.02)


def test_a_population_puts_any_model_in_people():
    counted = problem(DAYS + 4, scenario("classic-sir"), {"I": None}, population=1000)
    assert (counted.scenario.initial, counted.scale) == (pytest.approx({"S": 995, "I": 5, "R": 0}), 1)
    in_shares = problem(DAYS + 4, custom(SIRD), {"b": None}, population=1000)
    assert (in_shares.scenario.initial["I"], in_shares.scale) == (0.01, 1000)


def test_a_population_that_is_too_small_is_the_one_caution():
    result = fit(problem(new_cases(TRUTH), scenario("classic-sir"), {"beta": None, "alpha": None}))
    assert result.memory == "undecided" and not result.usable
    (caution,) = [each.text for each in result.findings[1:] if each.warning]
    assert caution.endswith("Give the real population.")


def test_a_months_count_covers_that_month():
    start = scenario("classic-sir", alpha=1, initial={"S": 1e12, "I": 1000}, parameters={"beta": 0.1, "gamma": 0.1})
    (series,) = fit(from_file("monthly_100_per_day", start, ["I"])).best.series
    assert series.fitted[:3] == pytest.approx([3100, 2800, 3100], rel=1e-5)


def test_weeks_are_not_days_and_a_shifted_hour_is_no_gap():
    start = scenario("classic-sir", alpha=1, initial={"S": 300, "I": 2})
    by_week, by_date = (from_file(name, start, ["beta"]) for name in ("one_year", "one_year_as_dates"))
    assert by_week == by_date and fit(by_week).estimates[0].value == pytest.approx(0.195, abs=5e-4)
    assert from_file("clock_change", start, ["beta"]).times == (1, 2, 3, 4, 5, 6)
    assert from_file("season_weeks", start, ["beta"]).times == tuple(range(7, 57, 7))
    settings = FitSettings.from_dict({"columns": {"n": "I"}, "free": {"beta": None}})
    assert build_problem(read_table(b"week,n\n1,2\n2,3\n3,4"), start, settings).times == (7, 14, 21)
    with pytest.raises(Question, match="first_time: the times start at 30"):
        build_problem(read_table(b"week,n\n30,2\n35,3\n36,4\n37,5"), start, settings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"target": "new R->S"}, "columns: .* Choose from S->I, I->R"),
        ({"target": "I->R"}, "Write “new I->R”"),
        ({"holdout": 29}, "holdout: leaves too little"),
        ({"holdout": -1}, "holdout: must be at least 0"),
        ({"reporting": 2}, "reporting: must be at most 1"),
        ({"population": 100, "scale": 3}, "population: sets the scale too"),
        ({"free": {"change.time": None}}, "fitted together"),
        ({"free": {"interventions.1.start": None}}, "the scenario does not have"),
    ],
)
def test_bad_settings_name_their_field(changes, message):
    with pytest.raises(InputError, match=message):
        problem(**{"values": DAYS, "start": TRUTH, "free": {"beta": None}, **changes})
