"""A scenario: one immutable, validated value that holds everything that a solution depends on."""

import html
import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from models.definition import parse_definition
from models.errors import InputError, shorten, suggest
from models.model import Model, checked, derived_starts
from models.numbers import AMOUNT, ORDER, Bounds, Duration, Moment, Number, rounded
from models.operators import Operator
from models.ranges import Range, checked_ranges
from models.record import FrozenDict, Record, Table
from models.registry import get_model
from models.schedule import MAX_SCHEDULES, Schedule
from models.symbols import resolve_keys

FORMAT_VERSION = 1
MAX_INTERVENTIONS = 8
TERMS = Bounds(1, 60)

MethodName = Literal["caputo", "gdtm", "msgdtm", "ladm", "pece", "nsfd", "rk4"]


def term_count(value: object) -> int:
    """Parse the number of terms of a series method."""
    count = TERMS.check(value)
    if not count.is_integer():
        raise ValueError("must be a whole number")
    return int(count)


class Method(Record):
    """The numerical method of a scenario. docs/methods.md describes each one.

    Attributes
    ----------
    name : str
        "caputo" is the adaptive solver. The others are the methods that the papers used.
    step : float or None
        The step size, for a method that has a fixed one. None takes the method's default.
    terms : int or None
        The number of terms, for a series method. None takes the method's default.
    """

    name: MethodName = "caputo"
    step: Duration | None = None
    terms: Annotated[int, BeforeValidator(term_count)] | None = None


class Intervention(Record):
    """A change of parameters for a stretch of time.

    Attributes
    ----------
    start : float
        When it begins.
    end : float or None
        When the parameters return to their earlier values. None means never.
    parameters : dict of str to float
        The values that hold in between.
    """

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
    """A stretch of time in which the parameters are constant.

    Attributes
    ----------
    start, end : float
        Its two ends.
    parameters : mapping of str to float
        The value of every parameter in it.
    """

    start: float
    end: float
    parameters: Mapping[str, float]


class Scenario(Record):
    """A model with its order, parameters, initial values and horizon: the input of every computation.

    Build one with `Scenario.from_dict`, and derive others from it with `replace`. Only `model` or `definition` is
    required, since the model has defaults for the rest. A number may be given as text, such as ``"1/21"``. Bad input
    raises an `InputError` that names the field. A scenario is immutable and hashable.

    Attributes
    ----------
    version : int
        The version of the file format, which is 1.
    model : str or None
        The id of a model in the catalogue.
    definition : str or None
        In place of `model`, the text of a model as TOML or as equations.
    alpha : float or dict of str to float
        The order of the derivative, from 0.01 to 1, or an order for each compartment. At 1 there is no memory.
    parameters : dict of str to float
        The value of every parameter.
    initial : dict of str to float
        The value of every compartment at t = 0.
    t_end : float
        The horizon, in the model's unit of time.
    tau : float
        The reference time τ. With Caputo's derivative the equations are D^α y = τ^(1−α) f(y), so that the rates keep
        their units at every order.
    operator : Operator
        The kind of derivative. It may be given as "caputo", "atangana-baleanu" or "caputo-fabrizio".
    method : Method
        The numerical method. It may be given by its name.
    interventions : tuple of Intervention
        Changes of parameters for stretches of time. Where two overlap, the later in the list wins.
    schedule : dict of str to Schedule, or None
        Piecewise constant values by parameter. An intervention overrides them.
    vary : dict of str to Range, or None
        The ranges that `sample` draws from. A single solution ignores them.

    Examples
    --------
    >>> sir = "S' = -b S I; I' = b S I - g I; R' = g I; b = 0.5; g = 0.1; S(0) = 0.99; I(0) = 0.01; R(0) = 0"
    >>> scenario = Scenario.from_dict({"definition": sir, "alpha": 0.8, "parameters": {"g": "1/4"}})
    >>> scenario.parameters["g"], scenario.orders
    (0.25, (0.8, 0.8, 0.8))
    """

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
    vary: Table[Range] | None = None

    @model_validator(mode="before")
    @classmethod
    def _fill_from_model(cls, data: Any) -> dict[str, Any]:
        """Check the given values against the model, and take its defaults for the rest."""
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
        data = _with_model_spelling(model, data)
        parameters |= model.check_parameters(_mapping_field(data, "parameters"), "parameters")
        alpha = _checked_orders(model, data.get("alpha", model.usual_alpha))
        given = model.check_starts(_mapping_field(data, "initial"), "initial")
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
            "schedule": None if data.get("schedule") is None else _mapping_field(data, "schedule") or None,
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
        """The `Model` itself, from the catalogue or parsed from `definition`."""
        return _model_of(self.model, self.definition)

    @property
    def orders(self) -> tuple[float, ...]:
        """The order of each compartment, in the model's order of compartments."""
        if isinstance(self.alpha, dict):
            return tuple(self.alpha.values())
        return (self.alpha,) * len(self.initial)

    @property
    def common_order(self) -> float | None:
        """The order that all compartments share, or None if they differ."""
        return self.orders[0] if len(set(self.orders)) == 1 else None

    @property
    def inputs(self) -> Mapping[str, float]:
        """The values that the formulas read: the parameters, and any orders that occur in them."""
        return self.spec.inputs(self.parameters, self.alpha)

    @property
    def own_starts(self) -> Mapping[str, float]:
        """`initial` without the values that equal their formulas, and so should follow a change of parameters."""
        model, own = self.spec, dict(self.initial)
        for name in model.start_trees:
            others = {other: value for other, value in self.initial.items() if other != name}
            if derived_starts(model, self.inputs, others)[name] == own[name]:
                del own[name]
        return own

    def to_dict(self) -> dict[str, Any]:
        """Return the scenario as plain data, ready to be saved as JSON.

        Returns
        -------
        dict
            What `from_dict` reads back. It lists the defaults too, so it does not depend on the catalogue's. An initial
            value that follows its formula is left out.

        Examples
        --------
        >>> sir = "S' = -b S I; I' = b S I - g I; R' = g I; b = 0.5; g = 0.1; S(0) = 0.99; I(0) = 0.01; R(0) = 0"
        >>> scenario = Scenario.from_dict({"definition": sir, "alpha": 0.8})
        >>> Scenario.from_dict(scenario.to_dict()) == scenario
        True
        """
        return self.model_dump(mode="json", exclude_none=True) | {"initial": dict(self.own_starts)}

    def _repr_html_(self) -> str:
        """A short table for notebooks."""
        model = self.spec
        cells = [(name, _format_values(getattr(self, name))) for name in ("alpha", "parameters", "initial", "t_end")]
        if self.tau != 1:
            cells.append(("tau", rounded(self.tau)))
        if self.method != Method():
            cells.append(("method", self.method.name))
        if not self.operator.is_caputo:
            cells.append(("operator", self.operator.label))
        cells += [
            (f"from {rounded(change.start)} to {rounded(change.end or math.inf)}", _format_values(change.parameters))
            for change in self.interventions
        ]
        cells += [(f"schedule {name}", each.in_short(model)) for name, each in (self.schedule or {}).items()]
        cells += [(f"vary {name}", str(each)) for name, each in (self.vary or {}).items()]
        rows = "".join(f"<tr><th>{html.escape(name)}</th><td>{html.escape(text)}</td></tr>" for name, text in cells)
        return (
            f'<table class="tex2jax_ignore mathjax_ignore"><caption>{html.escape(model.title)}</caption>{rows}</table>'
        )

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed.

        Parameters
        ----------
        **changes
            New values by field, in any form that `from_dict` takes. `parameters` and `initial` are merged with the
            present values. Every other field is replaced whole.

        Returns
        -------
        Scenario
            The copy. Initial values that follow a formula are evaluated again.

        Raises
        ------
        InputError
            If a field is unknown or a value is invalid.

        Examples
        --------
        >>> sir = "S' = -b S I; I' = b S I - g I; R' = g I; b = 0.5; g = 0.1; S(0) = 0.99; I(0) = 0.01; R(0) = 0"
        >>> scenario = Scenario.from_dict({"definition": sir, "parameters": {"g": 0.25}})
        >>> changed = scenario.replace(alpha=0.9, parameters={"b": 0.6})
        >>> changed.alpha, changed.parameters["b"], changed.parameters["g"]
        (0.9, 0.6, 0.25)
        """
        return self.from_dict({**dict(self), **changes, **self._merged(changes)})

    def replace_unchecked(self, **changes: Any) -> Self:
        """Like `replace`, but without validation, which would cost as much as a solve in the inner loop of a search.

        Parameters
        ----------
        **changes
            New values by field. They must be valid and already of the field's type, since nothing is converted.

        Returns
        -------
        Scenario
            The copy.
        """
        copy = self.model_copy(update=changes | self._merged(changes))
        if not self.spec.start_trees:
            return copy
        return copy.model_copy(update={"initial": FrozenDict(derived_starts(self.spec, copy.inputs, copy.initial))})

    def _merged(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        present = {"parameters": self.parameters, "initial": self.own_starts}
        return {field: FrozenDict({**values, **_mapping_field(changes, field)}) for field, values in present.items()}

    def periods(self, until: float) -> list[Period]:
        """Cut time into the periods in which the parameters are constant.

        A period ends wherever a schedule changes its value, or an intervention starts or ends. An intervention
        overrides a schedule, and a later intervention overrides an earlier one.

        Parameters
        ----------
        until : float
            The end of the last period. The first starts at 0.

        Returns
        -------
        list of Period
            The periods in order of time.

        Examples
        --------
        >>> sir = "S' = -b S I; I' = b S I - g I; R' = g I; b = 0.5; g = 0.1; S(0) = 0.99; I(0) = 0.01; R(0) = 0"
        >>> lockdown = {"start": 10, "end": 30, "parameters": {"b": 0.1}}
        >>> scenario = Scenario.from_dict({"definition": sir, "parameters": {"b": 0.5}})
        >>> periods = scenario.replace(interventions=[lockdown]).periods(50.0)
        >>> [(period.start, period.end, period.parameters["b"]) for period in periods]
        [(0.0, 10.0, 0.5), (10.0, 30.0, 0.1), (30.0, 50.0, 0.5)]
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


def _format_values(value: float | Mapping[str, float]) -> str:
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


def _with_model_spelling(model: Model, data: Mapping[str, Any]) -> Mapping[str, Any]:
    """Spell names as the model does. A caller may write φ, as in the equations, for the name phi."""
    if data.get("definition") is None:
        return data

    def respell(table: Any) -> Any:
        fields = ("parameters", "initial", "alpha", "schedule") if isinstance(table, Mapping) else ()
        named = {field: table[field] for field in fields if isinstance(table.get(field), Mapping)}
        return (
            {**table, **{field: resolve_keys(each, model.own_names) for field, each in named.items()}}
            if named
            else table
        )

    changes = data.get("interventions")
    return {**respell(data), **({"interventions": list(map(respell, changes))} if isinstance(changes, list) else {})}


def _mapping_field(data: Mapping[str, Any], field: str) -> Mapping[str, Any]:
    value = data.get(field, {})
    if not isinstance(value, Mapping):
        raise InputError(field, "must be a table of names and values")
    return value


def _checked_orders(model: Model, alpha: object) -> float | dict[str, float]:
    """Validate `alpha`. In a mapping, a compartment that is left out gets its default order."""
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
