"""A model as data: compartments, the flows between them, and parameters."""

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, StringConstraints, model_validator

from models.errors import InputError, shorten, suggest
from models.expression import FUNCTIONS, NAME, Expression, parse_expression
from models.numbers import AMOUNT, DURATION, RATE, SHARE, Amount, Bounds, Duration, Number, Order, rounded
from models.paper import Paper
from models.record import Label, Prose, Record, Table, shaped
from models.symbols import symbol_of

MAX_COMPARTMENTS = 24
MAX_PARAMETERS = 80
MAX_FLOWS = 160
MAX_TERMS = 40
MAX_OPERATIONS = 4000
MAX_NAME = 24

TIME = "t"
TOTAL = "N"

Identifier = Annotated[
    Label,
    shaped(r"[a-z0-9][a-z0-9-]{0,39}", "must be at most 40 lower-case letters, digits and hyphens, as in my-model"),
]


class Compartment(Record):
    meaning: Label = ""
    initial: Amount = 0
    infected: StrictBool = False
    in_N: StrictBool = True


class Parameter(Record):
    default: Amount
    symbol: Annotated[str, StringConstraints(strict=True, max_length=MAX_NAME)] = ""
    meaning: Label = ""
    unit: Label = ""
    share: StrictBool = False
    range: tuple[Amount, Amount] | None = None
    scale: Literal["linear", "log"] = "linear"
    group: Literal["vaccination", "treatment", "transmission", "other"] = "other"
    control: StrictBool = False
    ours: StrictBool = False

    @property
    def bounds(self) -> Bounds:
        return SHARE if self.share else RATE

    @property
    def slider_range(self) -> tuple[float, float]:
        return self.range or (0.0, 1.0 if self.share else min(4 * self.default or 1.0, RATE.high))

    @property
    def log_floor(self) -> float:
        """The least positive value on a log slider; a range from 0 has one more stop below it."""
        low, high = self.slider_range
        return low or 10 ** math.floor(math.log10(min(high / 1e3, self.default / 3 or high)))

    @model_validator(mode="after")
    def _check(self) -> Self:
        checked(self.bounds, self.default, "default")
        low, high = self.slider_range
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


class Model(Record):
    version: Literal[1] = 1
    id: Identifier = "my-model"
    title: Label = "My model"
    description: Prose = ""
    position: int = 100
    time_unit: Label = "day"
    population_unit: Label = "people"
    alpha: Order = 1
    orders: tuple[Order, ...] = Field((0.6, 0.8, 1), min_length=1, max_length=6)
    t_end: Duration = 100
    transmission: Label | None = None
    sweep: Label | None = None
    compartments: Table[Compartment] = Field(min_length=1, max_length=MAX_COMPARTMENTS)
    parameters: Table[Parameter] = Field({}, max_length=MAX_PARAMETERS)
    terms: Table[Prose] = Field({}, max_length=MAX_TERMS)
    flows: tuple[Flow, ...] = Field(min_length=1, max_length=MAX_FLOWS)
    threshold: Threshold | None = None
    presets: tuple[Preset, ...] = Field((), max_length=20)
    source: Source | None = None
    paper: Paper | None = None

    # Models key several caches on the drag path, where comparing every field would show. One text gives one object.
    def __hash__(self) -> int:
        return id(self)

    def __eq__(self, other: object) -> bool:
        return self is other

    @cached_property
    def infected(self) -> tuple[str, ...]:
        return tuple(name for name, compartment in self.compartments.items() if compartment.infected)

    @cached_property
    def counted(self) -> tuple[str, ...]:
        """The compartments that the built-in N adds up."""
        return tuple(name for name, compartment in self.compartments.items() if compartment.in_N)

    @property
    def uses_total(self) -> bool:
        """Whether a rate reads the built-in N."""
        return TOTAL in self.used_names and TOTAL not in (*self.compartments, *self.parameters, *self.terms)

    @cached_property
    def term_trees(self) -> dict[str, Expression]:
        """Each term may use the ones above it."""
        return _parse_terms(self.terms, self._base_names, "terms")

    @cached_property
    def rate_trees(self) -> tuple[Expression, ...]:
        known = [*self._base_names, *self.terms]
        return tuple(_parse(flow.rate, known, f"flows.{number}.rate") for number, flow in enumerate(self.flows, 1))

    @cached_property
    def threshold_trees(self) -> tuple[dict[str, Expression], Expression, Expression] | None:
        """The threshold's terms, formula and condition."""
        if self.threshold is None:
            return None
        _check_names("threshold.terms", self.threshold.terms, self.parameters)
        known = [*self.parameters, *self.threshold.terms]
        return (
            _parse_terms(self.threshold.terms, list(self.parameters), "threshold.terms"),
            _parse(self.threshold.formula, known, "threshold.formula"),
            _parse(self.threshold.where_positive, known, "threshold.where_positive"),
        )

    @cached_property
    def used_names(self) -> frozenset[str]:
        """Every name that a rate reads, itself or through a term."""
        return self._names_in(*self.rate_trees)

    @cached_property
    def self_growing(self) -> frozenset[str]:
        """The compartments whose own size drives a flow into them, as with logistic births."""
        flows = zip(self.flows, self.rate_trees, strict=True)
        return frozenset(flow.target for flow, tree in flows if flow.target and flow.target in self._names_in(tree))

    def _names_in(self, *trees: Expression) -> frozenset[str]:
        used = set().union(*(tree.names() for tree in trees))
        for name in reversed(self.terms):
            if name in used:
                used |= self.term_trees[name].names()
        return frozenset(used)

    @property
    def is_forced(self) -> bool:
        """Whether a rate depends on time, so that the model has no equilibria."""
        return TIME in self.used_names

    @property
    def horizon_range(self) -> tuple[float, float]:
        """The ends of the horizon's slider."""
        return max(self.t_end / 100, DURATION.low), min(self.t_end * 10, DURATION.high)

    @property
    def initial_range(self) -> tuple[float, float]:
        """The ends of each start value's slider: up to the whole population, rounded up."""
        total = sum(compartment.initial for compartment in self.compartments.values())
        if total <= 0 or 0.5 < total < 1 + 1e-9:
            return 0.0, 1.0
        decade = 10.0 ** math.floor(math.log10(total))
        return 0.0, min(math.ceil(total / decade) * decade, AMOUNT.high)

    @property
    def time_units(self) -> str:
        """The plural, of the units whose plural we know."""
        return self.time_unit + "s" * (self.time_unit in ("hour", "day", "week", "month", "year"))

    def duration(self, length: float) -> str:
        """`1 day`, `7 days`."""
        return f"{rounded(length)} {self.time_unit if rounded(length) == '1' else self.time_units}"

    def symbol(self, name: str) -> str:
        """A parameter's or a compartment's name as a reader sees it."""
        parameter = self.parameters.get(name)
        return parameter.symbol if parameter and parameter.symbol else symbol_of(name)

    def check_parameters(self, values: Mapping[str, object], field: str) -> dict[str, float]:
        return {
            name: checked(
                self.parameters[require(name, self.parameters, field, "parameter")].bounds, value, field, name
            )
            for name, value in values.items()
        }

    def check_by_compartment(self, values: Mapping[str, object], bounds: Bounds, field: str) -> dict[str, float]:
        return {
            require(name, self.compartments, field, "compartment"): checked(bounds, value, field, name)
            for name, value in values.items()
        }

    @property
    def _base_names(self) -> list[str]:
        builtins = [name for name in (TOTAL, "pi") if name not in self.terms]
        return list(dict.fromkeys([*self.compartments, *self.parameters, TIME, *builtins]))

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_names("compartments", self.compartments, ())
        _check_names("parameters", self.parameters, self.compartments)
        _check_names("terms", self.terms, [*self.compartments, *self.parameters])
        for field, name in (("transmission", self.transmission), ("sweep", self.sweep)):
            if name is not None and name not in self.parameters:
                raise InputError(field, f"“{shorten(name)}” is not a parameter. {suggest(name, self.parameters)}")
        for number, flow in enumerate(self.flows, 1):
            self._check_flow(flow, f"flows.{number}")
        trees = [*self.term_trees.values(), *self.rate_trees]
        if self.threshold_trees:
            trees += [*self.threshold_trees[0].values(), *self.threshold_trees[1:]]
        if sum(1 for tree in trees for _ in tree.walk()) > MAX_OPERATIONS:
            raise InputError("flows", f"the rates have more than {MAX_OPERATIONS} parts in all")
        for number, preset in enumerate(self.presets, 1):
            self.check_parameters(preset.parameters, f"presets.{number}.parameters")
            self.check_by_compartment(preset.initial, AMOUNT, f"presets.{number}.initial")
            if isinstance(preset.alpha, dict):
                self.check_by_compartment(preset.alpha, SHARE, f"presets.{number}.alpha")
        return self

    def _check_flow(self, flow: Flow, field: str) -> None:
        for end, name in (("from", flow.source), ("to", flow.target)):
            if name is not None and name not in self.compartments:
                advice = suggest(name, self.compartments)
                raise InputError(f"{field}.{end}", f"“{shorten(name)}” is not a compartment. {advice}")
        if flow.source == flow.target:
            raise InputError(field, "needs a “from”, a “to”, or both, and they must differ")
        if flow.infection and flow.target not in self.infected:
            raise InputError(f"{field}.to", "a new infection must enter a compartment marked infected = true")


def checked(bounds: Bounds, value: object, *path: str) -> float:
    try:
        return bounds.check(value)
    except ValueError as error:
        raise InputError(".".join(path), str(error)) from None


def require(name: object, known: Collection[str], field: str, kind: str) -> str:
    if not isinstance(name, str) or name not in known:
        raise InputError(f"{field}.{shorten(name)}", f"is not a {kind} of this model. {suggest(str(name), known)}")
    return name


def _check_names(field: str, names: Collection[str], taken: Collection[str]) -> None:
    for name in names:
        where = f"{field}.{shorten(name)}"
        if not NAME.fullmatch(name) or not name.isidentifier() or len(name) > MAX_NAME:
            raise InputError(where, f"a name is a letter, then letters, digits or _, and at most {MAX_NAME} long")
        if name == TIME or name in FUNCTIONS:
            raise InputError(
                where, f"{name} stands for {'time' if name == TIME else 'a function'}. Choose another name."
            )
        if name in taken:
            raise InputError(where, f"{name} is already in use. Choose another name.")


def _parse(text: str, known: Collection[str], field: str) -> Expression:
    try:
        return parse_expression(text, known)
    except InputError as error:
        raise error.within(field) from None


def _parse_terms(terms: Mapping[str, str], known: list[str], field: str) -> dict[str, Expression]:
    trees: dict[str, Expression] = {}
    for name, text in terms.items():
        trees[name] = _parse(text, [*known, *trees], f"{field}.{name}")
    return trees
