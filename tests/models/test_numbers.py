import json
from pathlib import Path

import numpy as np
import pytest

from models.numbers import exact, parse_number, rounded

# The browser tests type the same cases into the page.
CASES = json.loads((Path(__file__).parent / "numbers.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(("text", "value"), CASES["accepted"].items())
def test_numbers_as_people_type_them(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "value", [*CASES["refused"], None, True, [1], 10**400, float("nan")], ids=lambda v: repr(v)[:12]
)
def test_what_is_not_a_number(value):
    with pytest.raises(ValueError, match=r"number|zero|ambiguous"):
        parse_number(value)


def test_exact_text_reads_back():
    assert [exact(v) for v in (1 / 21, 0.15, 1000.0, 2.2e-5, 1e12, 0.0)] == [
        "1/21",
        "0.15",
        "1000",
        "2.2e-5",
        "1e12",
        "0",
    ]
    for value in 10 ** np.random.default_rng(0).uniform(-20, 15, 500):
        assert parse_number(exact(value)) == value


def test_rounded_for_reading():
    values = (0.92173, -40.123, 81038.7, 3.65e-5, 2e9, -0.0)
    assert [rounded(v) for v in values] == ["0.9217", "−40.12", "81039", "3.65×10⁻⁵", "2×10⁹", "0"]
