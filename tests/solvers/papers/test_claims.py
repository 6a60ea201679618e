import math
from functools import cache

import numpy as np
import pytest

from models.definition import parse_definition
from models.errors import InputError
from models.registry import catalog, get_model
from solvers import analyze
from solvers.integrate import METHODS
from solvers.papers import comparisons, printed_r0_note, reproduction_text
from solvers.papers.printed import agrees
from tests.support import MODEL_IDS, custom, scenario

PAPERS = [model for model in MODEL_IDS if get_model(model).paper]
TEMPLATE = catalog()["classic-sir"].text + '\n[paper]\norders = [1]\nmethod.name = "rk4"\n'


@cache
def rows_of(model):
    return {row.label: row for row in comparisons(get_model(model))}


def own_paper(text):
    return comparisons(parse_definition(TEMPLATE + text), TEMPLATE + text)


def seicr_gap(table, order):
    """Times, and the printed table less the three-term series."""
    paper = get_model("hbv-seicr").paper
    values = paper.tables[table].values
    t = np.array(values.times, dtype=float)
    series = METHODS["ladm"].uncut(scenario("hbv-seicr", alpha=order, method={"name": "ladm", "terms": 2}), t)
    return t, np.array(values.printed, dtype=float)[:, paper.orders.index(order)] - series[values.of]


@pytest.mark.parametrize(
    ("printed", "value", "expected"),
    [
        ("0.123", 0.12251, True),
        ("0.123", 0.12399, True),
        ("0.123", 0.12249, False),
        ("0.123", 0.124, False),
        ("0.1230", 0.1232, False),
        ("-0.123", -0.12399, True),
        ("-0.123", 0.123, False),
        ("1", 1.3, False),
        ("0", 0.0, True),
        ("+", 0.1, True),
        ("-", 0.1, False),
        ("-", 0.0, False),
        ("0.5", math.nan, False),
        ("stable", 1.0, False),
    ],
)
def test_agreement_follows_the_printed_digits(printed, value, expected):
    assert agrees(printed, value) == expected


@pytest.mark.parametrize("model", PAPERS)
def test_exactly_the_rows_that_differ_have_a_reason(model):
    paper, rows = get_model(model).paper, rows_of(model).values()
    assert all(row.agrees == (row.reason is None) for row in rows)
    # No reason is left in the file for a row that has come to agree.
    written = [claim.reason for claims in (paper.claims, *(t.claims for t in paper.tables)) for claim in claims]
    written += [r for t in paper.tables if t.values for r in (t.values.method_reason, t.values.solution_reason)]
    assert sorted(filter(None, written)) == sorted(row.reason for row in rows if row.reason)


def test_the_pertussis_table_differs_in_one_digit():
    table = [row for label, row in rows_of("pertussis-sirv").items() if label.startswith("Table 2")]
    assert len(table) == 25
    assert [(row.printed, round(row.value, 7)) for row in table if not row.agrees] == [("0.2456951", 0.2456959)]


@pytest.mark.parametrize(
    ("model", "label", "value"),
    [
        ("hbv-svir", "Table 2: index of ω", -0.3555),
        ("hbv-svir", "Theorem 4.1: the total that the model keeps", 1.7460),
        ("hbv-sir", "R₀", 1.0879),
        ("hbv-sir", "Equation 9: R₀ at μ₁ = 0.15", 0.9436),
        ("hbv-seiir", "R₀ at r = 0.8", 3.4434),
        ("hbv-seiir", "R₀ at r = 1", 4.3039),
        ("hbv-seiir", "Theorem 3: its largest eigenvalue", 0.0149),
        ("hbv-seicr", "R₀", 9.6703),
        ("hbv-seicr", "Theorem 3.1: the largest eigenvalue", 0.3503),
        ("hbv-seicr", "Table 3: E(1) at α = 1", 0.0031),
    ],
)
def test_known_discrepancies(model, label, value):
    row = rows_of(model)[label]
    assert (row.agrees, round(row.value, 4)) == (False, value)


def test_only_msgdtm_converges_faster_at_a_smaller_order():
    found = [row.recomputed for label, row in rows_of("pertussis-sirv").items() if label.startswith("Figure 4")]
    assert found == ["α = 0.6", "α = 1"]


def test_the_reasons_for_svir_hold():
    p, rows = scenario("hbv-svir").parameters, rows_of("hbv-svir")
    mu, gamma, sigma, varphi = p["mu"], p["gamma"], p["sigma"], p["varphi"]
    factor = (mu + gamma + mu * varphi) / ((mu + gamma) * (mu + sigma) + mu * varphi)
    for name in "SVR":
        row = rows[f"Section 4.2: disease-free {name}"]
        assert row.value == pytest.approx(float(row.printed) * factor, rel=1e-5)
    row = rows["Section 6: the coefficient S(2) at α = 1"]
    assert float(row.printed) - row.value == pytest.approx((1 - p["omega"]) * p["Pi"] / 2, abs=1e-6)
    row = rows["Section 6: the coefficient S(1) at α = 0.85"]
    assert -row.value * math.gamma(1.85) == pytest.approx(float(row.printed[1:]), abs=1e-6)


def test_the_reasons_for_seiir_hold():
    p, row = scenario("hbv-seiir").parameters, rows_of("hbv-seiir")["R₀ at r = 0.8"]
    beta, d, q2, r0, births = p["beta"], p["d"], p["q2"], float(row.printed), p["r"] + p["p"]
    acute, chronic = p["q1"] + q2 + d, p["theta"] + d
    assert row.value == pytest.approx(r0 * (1 + beta / acute * (1 + q2 / chronic)), rel=1e-6)
    assert chronic / q2 * acute / beta * (r0 - 1) + r0 * (chronic / q2 + 1) > 0  # the sign of a₀
    assert acute * ((beta + d) * chronic + q2 * births) >= births * (acute + beta) * (chronic + r0 * q2)  # condition 9


def test_the_reasons_for_the_seicr_threshold_hold():
    report = analyze(scenario("hbv-seicr"))
    births = np.diag([0, 0, 0.0121 * 0.11])
    rest = births - np.array(report.F) + np.array(report.V)
    assert np.trace(births @ np.linalg.inv(rest)) == pytest.approx(-0.00312, abs=1e-5)
    rest[0, 2] *= -1
    assert np.trace(births @ np.linalg.inv(rest)) == pytest.approx(0.00265856, abs=1e-8)
    reason = rows_of("hbv-seicr")["Theorem 3.1: first eigenvalue"].reason
    assert all(f"{value.real:+.4g}".replace("-", "−") in reason for value in report.equilibria[0].eigenvalues)


def test_the_reasons_for_the_seicr_tables_hold():
    nu, loss = 0.0121, 0.02 + 0.5 * 0.3 + 0.0121
    first = 0.5 * 0.3 * (nu - 0.0070672)  # −ρθ·C₀·S₁, by its coefficient of t
    second = loss * loss * nu  # −(ρ(I₀ + θC₀) + ν)·S₁, by its coefficient of t²/2
    t, gap = seicr_gap(0, 1)
    assert gap == pytest.approx(-first * t**2 - second * t**3 / 3, abs=3e-6)
    t, gap = seicr_gap(1, 1)
    assert gap == pytest.approx(first * t**2, abs=1e-6)
    assert abs(seicr_gap(1, 0.95)[1][-1]) > 0.02
    t, gap = seicr_gap(2, 1)
    assert 0.099758 + np.polyfit(t, gap, 2)[1] == pytest.approx(0.111, abs=5e-4)
    assert all(np.abs(seicr_gap(table, 0.85)[1]).max() < 5e-7 for table in (3, 4))


def test_the_verdict_is_computed():
    claim = '[[paper.claims]]\nlabel = "R0"\nquantity = "R0"\nreason = "why"\nprinted = '
    right, wrong = own_paper(f'{claim}"10.0"\n{claim}"10.1"')
    assert (right.agrees, right.reason, wrong.agrees, wrong.reason) == (True, None, False, "why")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ('quantity = "start"\nprinted = "1"', r"paper\.claims\.1\.of: is required"),
        ('quantity = "start"\nprinted = "1"\nof = "__import__(1)"', r"paper\.claims\.1: .*not a known function"),
        ('quantity = "R0"\nformula = "betta"', r"paper\.claims\.1: .*Did you mean beta"),
        ('quantity = "R0"\nprinted = "1"\nparameters.x = 1', r"paper\.claims\.1\.parameters\.x"),
        ('quantity = "solution"\nprinted = "1"\nof = "X"\ntime = 1', r"paper\.claims\.1\.of\.X"),
        ('quantity = "R0"', r"paper\.claims\.1\.printed"),
    ],
)
def test_a_mistake_in_a_paper_table_names_its_place(fields, message):
    with pytest.raises(InputError, match=message):
        own_paper(f'[[paper.claims]]\nlabel = "x"\n{fields}')


def test_a_paper_table_cannot_ask_for_unbounded_work():
    claim = '[[paper.claims]]\nlabel = "x"\nquantity = "R0"\nprinted = "1"\nparameters.beta = {}\n'
    with pytest.raises(InputError, match="work limit"):
        own_paper("".join(claim.format(number) for number in range(40)))


def test_an_edited_model_is_not_taken_for_the_catalogue_one():
    edited = parse_definition(catalog()["hbv-sir"].text.replace("default = 0.24", "default = 0.25"))
    with pytest.raises(InputError, match="definition"):
        comparisons(edited)


def test_the_note_follows_the_printed_formula():
    def note(case):
        return printed_r0_note(case, analyze(case).R0)

    assert "1.1101" in note(scenario("hbv-sir"))
    assert "2.2201" in note(scenario("hbv-sir", parameters={"a": 0.48}))
    assert note(scenario("hbv-sir", parameters={"mu1": 0})) is None
    assert [model for model in MODEL_IDS if note(scenario(model))] == ["hbv-sir", "hbv-seiir", "hbv-seicr"]
    assert note(custom(catalog()["hbv-sir"].text)) is None


def test_the_text_holds_every_row():
    text = reproduction_text(["hbv-seiir", "classic-sir"])
    rows = rows_of("hbv-seiir").values()
    assert all(row.printed in text and row.recomputed in text for row in rows)
    assert text.count("  differs") == sum(not row.agrees for row in rows)
    assert "No printed values" in text
