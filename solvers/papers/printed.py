"""Whether a recomputed value agrees with a printed one, as far as its digits go."""

import math
import re

from models.numbers import rounded

SIGNS = ("+", "−")
EXACT = 1e-9  # for a whole number or a formula, which has no last digit to round

_NUMBER = re.compile(r"[+−]?[0-9]+(?:\.([0-9]+))?")


def typeset(printed: str) -> str:
    return "−" + printed[1:] if printed.startswith("-") else printed


def number_in(printed: str) -> float | None:
    return float(printed.replace("−", "-")) if _NUMBER.fullmatch(typeset(printed)) else None


def decimals_in(printed: str) -> int:
    return len(printed.partition(".")[2])


def agrees(printed: str, value: float) -> bool:
    """Whether rounding `value`, or cutting it off, gives the printed digits. The papers do both."""
    if typeset(printed) in SIGNS:
        return value > 0 if printed == "+" else value < 0
    number = number_in(printed)
    if number is None:
        return False
    if not decimals_in(printed):
        return is_same(number, value)
    excess = (value - number) * math.copysign(10.0 ** decimals_in(printed), number)
    return -0.5 <= excess < 1 - 1e-6


def is_same(printed: float, value: float) -> bool:
    return math.isclose(printed, value, rel_tol=EXACT, abs_tol=1e-14)


def beside(printed: str, value: float) -> str:
    """`value` with one digit more than was printed, so that a reader can judge the last."""
    if typeset(printed) in SIGNS:
        return ("+" if value > 0 else "") + rounded(value, 3)
    return rounded(value, max(len(re.sub(r"\D", "", printed).lstrip("0")) + 1, 5))
