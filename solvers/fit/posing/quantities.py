"""What a fit can vary: α, parameters and start values. Each is named by its path in a scenario."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from models.errors import InputError, shorten, suggest
from models.numbers import AMOUNT, ORDER, RATE, SHARE, Bounds
from models.scenario import Scenario

ALPHA = "alpha"
DEFAULT_ORDERS = (0.3, 1.0)


class Quantity(NamedTuple):
    """`bounds` are the default ends of the search; `limits` are the values that mean anything."""

    symbol: str
    meaning: str
    value: float
    bounds: tuple[float, float]
    limits: Bounds


def quantities(scenario: Scenario, largest: float = 0) -> dict[str, Quantity]:
    """By name: `alpha`, `parameters.beta`, `initial.S`. `largest`, the data's largest value, widens start values."""
    model = scenario.spec
    order = scenario.common_order or sum(scenario.orders) / len(scenario.orders)
    found = {ALPHA: Quantity("α", "Order", order, DEFAULT_ORDERS, ORDER)}
    for name, value in scenario.parameters.items():
        parameter = model.parameters[name]
        high = SHARE.high if parameter.share else min(10 * max(parameter.slider_range[1], value), RATE.high)
        found[f"parameters.{name}"] = Quantity(
            model.symbol(name), parameter.meaning, value, (0, high), parameter.bounds
        )
    # A day's new cases can be a small share of the people at risk.
    most = min(max(10 * sum(scenario.initial.values()), 1000 * largest) or 1, AMOUNT.high)
    for name, value in scenario.initial.items():
        meaning = f"{model.compartments[name].meaning or name} at the start"
        found[f"initial.{name}"] = Quantity(f"{model.symbol(name)}(0)", meaning, value, (0, most), AMOUNT)
    return found


def full_name(name: str, known: Mapping[str, Quantity], field: str) -> str:
    """`beta` stands for `parameters.beta`, and `S` for `initial.S`."""
    for candidate in (name, f"parameters.{name}", f"initial.{name}"):
        if candidate in known:
            return candidate
    advice = suggest(name.rpartition(".")[2], (each.rpartition(".")[2] for each in known))
    raise InputError(field, f"“{shorten(name)}” is not alpha, a parameter or a compartment. {advice}")


def with_values(scenario: Scenario, values: Mapping[str, float]) -> Scenario:
    """A changed copy. It skips validation, which costs as much as a solve, so `values` must be within their limits."""
    changes: dict[str, Any] = {"parameters": dict(scenario.parameters), "initial": dict(scenario.initial)}
    for path, value in values.items():
        if path == ALPHA:
            changes[ALPHA] = value
        else:
            field, name = path.split(".")
            changes[field][name] = value
    return scenario.model_copy(update=changes)
