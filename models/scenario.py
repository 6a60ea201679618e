"""A scenario: one frozen, validated value that holds everything a solve depends on."""

import html
import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from models.definition import parse_definition
from models.errors import InputError, shorten, suggest
from models.model import Model, checked
from models.numbers import AMOUNT, ORDER, Bounds, Duration, Moment, Number, rounded
from models.operators import Operator
from models.ranges import Range, checked_ranges
from models.record import Record, Table
from models.registry import get_model
from models.schedule import MAX_SCHEDULES, Schedule
from models.starts import derived_starts
from models.symbols import respelt

FORMAT_VERSION = 1
MAX_INTERVENTIONS = 8
TERMS = Bounds(1, 60)

MethodName = Literal["caputo", "gdtm", "msgdtm", "ladm", "pece", "nsfd", "rk4"]


def term_count(value: object) -> int:
    count = TERMS.check(value)
    if not count.is_integer():
        raise ValueError("must be a whole number")
    return int(count)


class Method(Record):
    """How to solve. `step` and `terms` left out take the method's own default."""

    name: MethodName = "caputo"
    step: Duration | None = None
    terms: Annotated[int, BeforeValidator(term_count)] | None = None


class Intervention(Record):
    """Other parameter values from `start` until `end`, or for good if there is no end."""

    start: Moment
    end: Moment | None = None
    parameters: Table[Number]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise InputError("end", "must be later than the start")
        if not self.parameters:
            raise InputError("parameters", "must change at least one parameter")
        return self


class Period(NamedTuple):
    """A stretch of time over which the parameters stay the same."""

    start: float
    end: float
    parameters: Mapping[str, float]


class Scenario(Record):
    """A model with its orders, parameters, start and horizon. Build one with `Scenario.from_dict`."""

    version: Literal[1] = 1
    model: str | None = None
    definition: str | None = None
    alpha: float | Table[float]
    parameters: Table[float]
    initial: Table[float]
    t_end: Duration
    tau: Duration = 1
    operator: Operator = Operator()
    method: Method = Method()
    interventions: tuple[Intervention, ...] = Field((), max_length=MAX_INTERVENTIONS)
    schedule: Annotated[Table[Schedule], Field(max_length=MAX_SCHEDULES)] | None = None
    vary: Table[Range] | None = None  # for `sample`; a single solve ignores it

    @model_validator(mode="before")
    @classmethod
    def _fill_from_model(cls, data: Any) -> dict[str, Any]:
        if not isinstance(data, Mapping):
            raise InputError("scenario", "must be a table of names and values")
        for field in data:
            if field not in cls.model_fields:
                raise InputError(shorten(field), f"is not a known field. {suggest(str(field), cls.model_fields)}")
        version = checked(AMOUNT, data.get("version", FORMAT_VERSION), "version")
        if version != FORMAT_VERSION:
            raise InputError("version", f"is {version:g}, but this release reads version {FORMAT_VERSION}")
        model = _model_of(data.get("model"), data.get("definition"))
        parameters = {name: parameter.default for name, parameter in model.parameters.items()}
        data = _in_the_models_spelling(model, data)
        parameters |= model.check_parameters(_table(data, "parameters"), "parameters")
        alpha = _orders(model, data.get("alpha", model.usual_alpha))
        given = model.check_starts(_table(data, "initial"), "initial")
        method = data.get("method", {})
        return {
            "t_end": model.t_end,
            **data,
            "version": FORMAT_VERSION,
            "alpha": alpha,
            "operator": model.operator if data.get("operator") in (None, {}) else data["operator"],
            "parameters": parameters,
            "initial": model.starts(model.inputs(parameters, alpha), given, "initial.{}"),
            "method": {"name": method} if isinstance(method, str) else method,
            "schedule": None if data.get("schedule") is None else _table(data, "schedule") or None,
            "vary": checked_ranges(model, data.get("vary")),
        }

    @model_validator(mode="after")
    def _check_interventions(self) -> Self:
        for number, intervention in enumerate(self.interventions, 1):
            self.spec.check_parameters(intervention.parameters, f"interventions.{number}.parameters")
        for name, schedule in (self.schedule or {}).items():
            schedule.check(self.spec, name)
        return self

    @property
    def spec(self) -> Model:
        """The model itself, from the catalogue or from `definition`."""
        return _model_of(self.model, self.definition)

    @property
    def orders(self) -> tuple[float, ...]:
        """Each compartment's order."""
        if isinstance(self.alpha, dict):
            return tuple(self.alpha.values())
        return (self.alpha,) * len(self.initial)

    @property
    def common_order(self) -> float | None:
        """The one order of all compartments, or None where they differ."""
        return self.orders[0] if len(set(self.orders)) == 1 else None

    @property
    def inputs(self) -> Mapping[str, float]:
        """What fills the solvers' registers: the parameters, and any orders that the rates read."""
        return self.spec.inputs(self.parameters, self.alpha)

    @property
    def own_starts(self) -> Mapping[str, float]:
        """`initial`, less the derived starts that follow their formulas. One that was given another value stays."""
        model, own = self.spec, dict(self.initial)
        for name in model.start_trees:
            others = {other: value for other, value in self.initial.items() if other != name}
            if derived_starts(model, self.inputs, others)[name] == own[name]:
                del own[name]
        return own

    def to_dict(self) -> dict[str, Any]:
        """The saved form: complete, so that it does not lean on the catalogue's defaults."""
        return self.model_dump(mode="json", exclude_none=True) | {"initial": dict(self.own_starts)}

    def _repr_html_(self) -> str:
        """A notebook shows this in place of every field."""
        model = self.spec
        cells = [(name, _in_short(getattr(self, name))) for name in ("alpha", "parameters", "initial", "t_end")]
        cells += [("tau", rounded(self.tau))] * (self.tau != 1) + [("method", self.method.name)] * (
            self.method != Method()
        )
        cells += [("operator", self.operator.label)] * (not self.operator.is_caputo)
        cells += [
            (f"from {rounded(c.start)} to {rounded(c.end or math.inf)}", _in_short(c.parameters))
            for c in self.interventions
        ]
        cells += [(f"schedule {name}", each.in_short(model)) for name, each in (self.schedule or {}).items()]
        cells += [(f"vary {name}", str(each)) for name, each in (self.vary or {}).items()]
        rows = "".join(f"<tr><th>{html.escape(name)}</th><td>{html.escape(text)}</td></tr>" for name, text in cells)
        return (
            f'<table class="tex2jax_ignore mathjax_ignore"><caption>{html.escape(model.title)}</caption>{rows}</table>'
        )

    def replace(self, **changes: Any) -> Self:
        """A validated copy. `parameters` and `initial` are merged with the present ones."""
        return self.from_dict({**dict(self), **changes, **self._merged(changes)})

    def replace_unchecked(self, **changes: Any) -> Self:
        """`replace` for the inner loop of a search, where validation would cost as much as a solve."""
        copy = self.model_copy(update=changes | self._merged(changes))
        if not self.spec.start_trees:
            return copy
        return copy.model_copy(update={"initial": derived_starts(self.spec, copy.inputs, copy.initial)})

    def _merged(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        present = {"parameters": self.parameters, "initial": self.own_starts}
        return {field: {**values, **_table(changes, field)} for field, values in present.items()}

    def periods(self, until: float) -> list[Period]:
        """The time from 0 to `until`, cut wherever a schedule moves on, or an intervention starts or ends.

        An intervention wins over a schedule, and a later one over an earlier.
        """
        schedules = self.schedule or {}
        edges = {edge for change in self.interventions for edge in (change.start, change.end) if edge and edge < until}
        edges.update(edge for each in schedules.values() for edge in each.edges if 0 < edge < until)
        periods = []
        for start, end in pairwise([0.0, *sorted(edges), until]):
            parameters = dict(self.parameters)
            parameters |= {name: each.value_at(start) for name, each in schedules.items() if start < each.end}
            for change in self.interventions:
                if change.start <= start and (change.end is None or start < change.end):
                    parameters |= change.parameters
            periods.append(Period(start, end, parameters))
        return periods


def _in_short(value: float | Mapping[str, float]) -> str:
    return (
        ", ".join(f"{name} = {rounded(each)}" for name, each in value.items())
        if isinstance(value, Mapping)
        else rounded(value)
    )


def _model_of(model_id: object, definition: object) -> Model:
    if definition is None:
        if model_id is None:
            raise InputError("model", "is required")
        return get_model(model_id)
    if model_id is not None:
        raise InputError("definition", "stands in place of model: give one of the two")
    if not isinstance(definition, str):
        raise InputError("definition", "must be the text of a model file")
    try:
        return parse_definition(definition)
    except InputError as error:
        raise error.within("definition") from None


def _in_the_models_spelling(model: Model, data: Mapping[str, Any]) -> Mapping[str, Any]:
    """A program may say φ, as its equations do, where the model’s name is phi."""
    if data.get("definition") is None:
        return data

    def within(table: Any) -> Any:
        fields = ("parameters", "initial", "alpha", "schedule") if isinstance(table, Mapping) else ()
        named = {field: table[field] for field in fields if isinstance(table.get(field), Mapping)}
        return {**table, **{field: respelt(each, model.own_names) for field, each in named.items()}} if named else table

    changes = data.get("interventions")
    return {**within(data), **({"interventions": list(map(within, changes))} if isinstance(changes, list) else {})}


def _table(data: Mapping[str, Any], field: str) -> Mapping[str, Any]:
    value = data.get(field, {})
    if not isinstance(value, Mapping):
        raise InputError(field, "must be a table of names and values")
    return value


def _orders(model: Model, alpha: object) -> float | dict[str, float]:
    if isinstance(alpha, Mapping):
        usual = {name: each.order or model.alpha for name, each in model.compartments.items()}
        orders = usual | model.check_by_compartment(alpha, ORDER, "alpha")
        if model.order_name in model.orders_read and len(set(orders.values())) > 1:
            name, first = model.order_name, next(iter(orders))
            raise InputError(
                "alpha",
                f"this model’s rates use {name}, the one order of all compartments, so the orders must be equal. "
                f"In the model, write {name}_{first} for the order of {first} alone.",
            )
        return orders
    return checked(ORDER, alpha, "alpha")
