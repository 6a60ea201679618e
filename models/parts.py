"""The entries of a model file: a compartment, a parameter, a flow, an event, a preset."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StringConstraints, model_validator

from models.errors import InputError
from models.numbers import AMOUNT, RATE, SHARE, SIGNED_AMOUNT, SIGNED_RATE, Bounds, Duration, Number, Order
from models.record import Label, Prose, Record, Table

MAX_TERMS = 120

Formula = Annotated[Prose, BeforeValidator(lambda value: repr(value) if type(value) in (int, float) else value)]
Symbol = Annotated[str, StringConstraints(strict=True, max_length=24)]


def checked(bounds: Bounds, value: object, *path: str) -> float:
    try:
        return bounds.check(value)
    except ValueError as error:
        raise InputError(".".join(path), str(error)) from None


def _check_sign(value: float, signed: bool, field: str) -> None:
    if value < 0 and not signed:
        raise InputError(field, "must not be negative, unless it is declared signed")


class Compartment(Record):
    """Where the file gives `initial` as a `formula`, it holds that formula's value at the defaults."""

    meaning: Label = ""
    initial: Number = 0
    formula: Prose = ""
    order: Order | None = None
    infected: StrictBool = False
    in_N: StrictBool = True
    signed: StrictBool = False

    @property
    def bounds(self) -> Bounds:
        return SIGNED_AMOUNT if self.signed else AMOUNT

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_sign(self.initial, self.signed, "initial")
        checked(self.bounds, self.initial, "initial")
        return self


class Derived(Record):
    """A parameter whose `default` is a formula of others. It has no slider."""

    default: Prose
    symbol: Symbol = ""
    meaning: Label = ""
    unit: Label = ""


class Parameter(Record):
    default: Number
    symbol: Symbol = ""
    meaning: Label = ""
    unit: Label = ""
    share: StrictBool = False
    signed: StrictBool = False
    range: tuple[Number, Number] | None = None
    scale: Literal["linear", "log"] = "linear"
    group: Literal["vaccination", "treatment", "transmission", "other"] = "other"
    control: StrictBool = False
    ours: StrictBool = False

    @property
    def bounds(self) -> Bounds:
        return SHARE if self.share else SIGNED_RATE if self.signed else RATE

    @property
    def slider_range(self) -> tuple[float, float]:
        top = 1.0 if self.share else min(4 * abs(self.default) or 1.0, RATE.high)
        return self.range or (max(-top, self.bounds.low) + 0.0, top)

    @property
    def log_floor(self) -> float:
        """The least positive value on a log slider; a range from 0 has one more stop below it."""
        low, high = self.slider_range
        return low or 10 ** math.floor(math.log10(min(high / 1e3, self.default / 3 or high)))

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_sign(self.default, self.signed, "default")
        checked(self.bounds, self.default, "default")
        low, high = self.slider_range
        _check_sign(low, self.signed, "range")
        checked(self.bounds, low, "range")
        if low < 0 and self.scale == "log":
            raise InputError("scale", "a logarithmic slider needs a range without negative values")
        checked(self.bounds, high, "range")
        if not low <= self.default <= high or low == high:
            raise InputError("range", "must run from a lower to a higher value and hold the default")
        return self


class Flow(Record):
    """People per unit of time. Without `from` they are born; without `to` they leave the population."""

    source: Label | None = Field(None, alias="from")
    target: Label | None = Field(None, alias="to")
    rate: Prose
    infection: StrictBool = False


class Event(Record):
    """At the time `at`, each compartment in `set` jumps to its formula, taken at the state just before."""

    at: Formula
    changes: Table[Formula] = Field(alias="set", min_length=1)


class Threshold(Record):
    """A closed form of R_C, which is a threshold only where `where_positive` is above 0."""

    terms: Table[Prose] = Field({}, max_length=MAX_TERMS)
    formula: Prose
    where_positive: Prose = "1"


class Preset(Record):
    name: Label
    alpha: Order | Table[Order] | None = None
    parameters: Table[Number] = Field({})
    initial: Table[Number] = Field({})
    t_end: Duration | None = None


class Source(Record):
    short: Label
    citation: Prose
    note: Prose = ""
