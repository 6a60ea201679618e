"""A slider for a parameter of which only a value and its place in the formulas are known."""

import math
from collections.abc import Iterable
from typing import Any

from models.arithmetic import Expression
from models.numbers import RATE

LARGE = 1000  # from here on it is a number of people, and its order of magnitude is what varies


def slider_for(name: str, value: float, trees: Iterable[Expression], signed: bool = False) -> dict[str, Any]:
    """The fields `range` and `scale` of its entry."""
    nodes = [node for tree in trees for node in tree.walk()]
    if signed:
        top = rounded_up(3 * abs(value) or 1)
        return {"range": [-top, top]}
    if value <= 1 and any(node.op == "sub" and node.args[1].name == name and _from_one(node) for node in nodes):
        return {"range": [0, 1]}
    divides = any(node.op == "div" and name in _factors(node.args[1]) for node in nodes)
    if value > 0 and (divides or value >= LARGE):
        low = float(f"1e{math.floor(math.log10(value / 5))}")
        return {"range": [min(low, value), rounded_up(5 * value)], "scale": "log"}
    return {"range": [0, rounded_up(3 * value or 1)]}


def _from_one(difference: Expression) -> bool:
    while difference.op == "sub":
        difference = difference.args[0]
    return difference.op == "number" and difference.value == 1


def _factors(tree: Expression) -> set[str]:
    if tree.op in ("mul", "pow"):
        return _factors(tree.args[0]) | (_factors(tree.args[1]) if tree.op == "mul" else set())
    return {tree.name}


def rounded_up(value: float) -> float:
    decade = math.floor(math.log10(value))
    return min(next(top for digit in (1, 2, 5, 10) if (top := float(f"{digit}e{decade}")) >= value), RATE.high)
