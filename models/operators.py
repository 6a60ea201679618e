"""The fractional derivatives. With time in units of τ, each stands for the integral equation

y(t) = y₀ + a·f(y(t)) + b·I^κ f(y)
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, cast

from pydantic import BeforeValidator, model_validator

from models.errors import shorten, suggest
from models.record import Record

LABELS = {"caputo": "Caputo", "atangana-baleanu": "Atangana–Baleanu", "caputo-fabrizio": "Caputo–Fabrizio"}


def _known(name: object) -> str:
    if isinstance(name, str) and name in LABELS:
        return name
    raise ValueError(f"cannot be “{shorten(str(name))}”. {suggest(str(name), LABELS)}")


OperatorName = Annotated[Literal["caputo", "atangana-baleanu", "caputo-fabrizio"], BeforeValidator(_known)]


class Coefficients(NamedTuple):
    instant: float  # a
    gradual: float  # b
    order: float  # κ


class Operator(Record):
    """Which derivative D^α is. Its name alone will do in place of the table."""

    name: OperatorName = "caputo"

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return data if isinstance(data, Mapping | cls) else {"name": data}

    @property
    def label(self) -> str:
        return LABELS[self.name]

    @property
    def is_caputo(self) -> bool:
        return self.name == "caputo"

    @property
    def has_long_memory(self) -> bool:
        """Caputo–Fabrizio is an ordinary differential equation in y − a·f(y)."""
        return self.name != "caputo-fabrizio"

    def coefficients(self, alpha: float) -> Coefficients:
        if self.name == "caputo":
            return Coefficients(0.0, 1.0, alpha)
        if self.name == "caputo-fabrizio":
            return Coefficients(1 - alpha, alpha, 1.0)
        normaliser = 1 - alpha + alpha / math.gamma(alpha)
        return Coefficients((1 - alpha) / normaliser, alpha / normaliser, alpha)


OPERATORS = {name: Operator(name=cast(OperatorName, name)) for name in LABELS}
CAPUTO = OPERATORS["caputo"]
