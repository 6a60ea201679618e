"""Keys of the state that belong to a view, not to the scenario. Declaring one makes it a valid part of a link."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from dashboard.state.state import State
from dashboard.widgets import Options, Widget, choice
from models.errors import InputError, shorten, suggest
from models.model import Model

_Value = TypeVar("_Value")

OPTIONS: dict[str, "Option[Any]"] = {}


@dataclass(frozen=True)
class Option(Generic[_Value]):
    """`parse` raises a ValueError with the reason; the text is None where the key is absent."""

    key: str
    parse: Callable[[str | None, Model], _Value]

    def __post_init__(self) -> None:
        OPTIONS[self.key] = self

    def check(self, text: str, model: Model) -> _Value:
        try:
            return self.parse(text, model)
        except ValueError as error:
            raise InputError(self.key, str(error)) from None

    def read(self, state: State) -> _Value:
        """A value that was made for another model gives way to the default, as it does in the control."""
        try:
            return self.parse(state.keys.get(self.key), state.model)
        except ValueError:
            return self.parse(None, state.model)


class Pick(Option[str]):
    """One of a list of (value, text). The default is the first, unless `default` names another."""

    def __init__(
        self,
        key: str,
        label: str,
        options: Options | Callable[[Model], Options],
        default: Callable[[Model], str | None] = lambda _: None,
    ) -> None:
        self.label = label
        self.options = options if callable(options) else lambda _: options
        self.default = default
        super().__init__(key, self._parse)

    def _parse(self, text: str | None, model: Model) -> str:
        values: Sequence[str] = [value for value, _ in self.options(model)]
        if text is None:
            return self.default(model) or next(iter(values), "")
        if text not in values:
            raise ValueError(f"cannot be “{shorten(text)}”. {suggest(text, values)}")
        return text

    def control(self, model: Model, kind: str = "select", **props: Any) -> Widget:
        return choice(self.key, self.label, self.options(model), self.parse(None, model), kind=kind, **props)


OFF_ON = (("off", "Off"), ("on", "On"))


def parameter_options(model: Model) -> Options:
    return [(name, f"{model.symbol(name)}  {p.meaning}".strip()) for name, p in model.parameters.items()]


def compartment_options(model: Model) -> Options:
    return [(name, f"{model.symbol(name)}  {c.meaning}".strip()) for name, c in model.compartments.items()]
