"""Ranges for the inputs that are not known exactly: parameters, start values and orders."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple, Self, cast

from pydantic import BeforeValidator, model_validator

from models.errors import InputError, shorten, suggest
from models.model import Model
from models.numbers import ORDER, Bounds, Number, exact, rounded
from models.parts import checked
from models.record import Record
from models.symbols import meant

PERCENT = Bounds(0, 100)
_FORMS = 'must be two ends such as (0.05, 0.15), perhaps followed by "log", or a share of the value such as "20%"'


class Range(Record):
    """From `low` to `high`, or so many `percent` either side of the scenario's own value.

    Draws are uniform on the `scale`.
    """

    low: Number | None = None
    high: Number | None = None
    percent: Annotated[float, BeforeValidator(PERCENT.check)] | None = None
    scale: Literal["linear", "log"] = "linear"

    @model_validator(mode="before")
    @classmethod
    def _from_short_forms(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            return data
        if isinstance(data, str):
            if not data.rstrip().endswith("%"):
                raise ValueError(_FORMS)
            return {"percent": data.strip().removeprefix("±").removesuffix("%")}
        parts = data.tolist() if hasattr(data, "tolist") else data
        if not isinstance(parts, list | tuple) or len(parts) not in (2, 3):
            raise ValueError(_FORMS)
        return dict(zip(("low", "high", "scale"), parts, strict=False))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.percent is not None:
            if (self.low, self.high) != (None, None):
                raise InputError("percent", "stands in place of low and high: give one or the other")
            if self.scale == "log" and self.percent == 100:
                raise InputError("percent", "must be below 100 on a log scale")
        elif self.low is None or self.high is None:
            raise InputError("low" if self.low is None else "high", "is required")
        elif self.high < self.low:
            raise InputError("high", f"must not be below the low end, {exact(self.low)}")
        elif self.scale == "log" and self.low <= 0:
            raise InputError("low", "must be above 0 on a log scale")
        return self

    def __str__(self) -> str:
        span = f"{rounded(self.low or 0)} to {rounded(self.high or 0)}"
        return (span if self.percent is None else f"±{rounded(self.percent)} %") + ", log" * (self.scale == "log")

    def ends(self, value: float, bounds: Bounds) -> tuple[float, float]:
        """For an input that now has this `value`. A percentage stops at the `bounds`, as an order does at 1."""
        if self.low is not None and self.high is not None:
            return self.low, self.high
        reach = abs(value) * (self.percent or 0) / 100
        return max(value - reach, bounds.low), min(value + reach, bounds.high)


class Input(NamedTuple):
    """What a range can be given to. An order without a `name` is that of every compartment."""

    field: Literal["parameters", "initial", "alpha"]
    name: str
    bounds: Bounds
    symbol: str
    meaning: str


@lru_cache(maxsize=64)
def inputs_of(model: Model) -> Mapping[str, Input]:
    """By the name of its range: `sigma`, `initial.I`, `alpha`, `alpha.I`, or `parameters.alpha` for a parameter."""
    found = {"alpha": Input("alpha", "", ORDER, "α", "Order")}
    for name, parameter in model.parameters.items():
        key = f"parameters.{name}" if name == "alpha" else name
        found[key] = Input("parameters", name, parameter.bounds, model.symbol(name), parameter.meaning)
    for name, compartment in model.compartments.items():
        symbol = f"{model.symbol(name)}(0)"
        found[f"initial.{name}"] = Input("initial", name, compartment.bounds, symbol, compartment.meaning)
    if model.order_name not in model.orders_read:  # or else the orders must be equal
        for name, compartment in model.compartments.items():
            found[f"alpha.{name}"] = Input("alpha", name, ORDER, f"α({model.symbol(name)})", compartment.meaning)
    return found


def every_range(model: Model, percent: float | str) -> dict[str, Range]:
    """For α, each parameter, and each start value that does not follow from the others."""
    try:
        around = Range.from_dict(cast(Any, percent) if isinstance(percent, str) else {"percent": percent})
    except InputError as error:
        raise error.within("vary") from None
    return {
        key: around
        for key, each in inputs_of(model).items()
        if not (each.field == "alpha" and each.name)
        and not (each.field == "initial" and each.name in model.start_trees)
    }


def checked_ranges(model: Model, given: object) -> dict[str, Range] | None:
    """Under their usual names and in the model's order, so that the same ranges always get the same draws."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise InputError("vary", "must be a table of names and ranges")
    inputs, ranges = inputs_of(model), {}
    for name, value in given.items():
        field = f"vary.{shorten(name, 80)}"
        key = usual_name(model, str(name))
        if key is None:
            reason = "is not a parameter, a start value or an order of this model."
            raise InputError(field, f"{reason} {suggest(str(name), inputs)}")
        if key in ranges:
            raise InputError(field, f"is a second range for {key}")
        try:
            ranges[key] = own = value if isinstance(value, Range) else Range.from_dict(value)
        except InputError as error:
            raise error.within(field) from None
        for end, number in (("low", own.low), ("high", own.high)):
            if number is not None:
                checked(inputs[key].bounds, number, field, end)
    return {key: ranges[key] for key in inputs if key in ranges} or None


def usual_name(model: Model, name: str) -> str | None:
    """`initial.I` for `I`, and `sigma` for `parameters.sigma` or `σ`."""
    inputs, (group, dot, own) = inputs_of(model), name.rpartition(".")
    name = name if name in inputs else group + dot + meant(own, [*model.parameters, *model.compartments])
    for key in (name, name.removeprefix("parameters."), f"initial.{name}"):
        if key in inputs and (inputs[key].field == "parameters" or not name.startswith("parameters.")):
            return key
    return None
