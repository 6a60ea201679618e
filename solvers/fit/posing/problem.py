"""A fit's whole input, as one frozen, validated value."""

import hashlib
import json
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from models.errors import InputError, shorten
from models.model import checked
from models.numbers import AMOUNT, Bounds, Duration, Moment, Number, exact, rounded
from models.record import Label, Record
from models.scenario import Scenario
from models.table.options import MAX_ROWS
from solvers.fit.posing.quantities import ALPHA, full_name, quantities
from solvers.fit.posing.targets import NEW, rows_of

MAX_SERIES = 6
MAX_VALUES = 10_000
MAX_FREE = 8
NARROWEST = 1e-3  # bounds closer than this share of the upper one leave no room for a derivative

LossName = Literal["squares", "poisson"]
Counts = Literal["per-interval", "since-previous"]
Target = Annotated[str, StringConstraints(strict=True, max_length=700)]
Scale = Annotated[float, BeforeValidator(Bounds(1e-12, 1e12).check)]
Observation = Annotated[float, BeforeValidator(Bounds(-AMOUNT.high, AMOUNT.high).check)]


class Series(Record):
    """A column of data and what it stands for: `I`, `E+I`, `new infections` or `cumulative infections`."""

    column: Label
    target: Target
    values: tuple[Observation | None, ...] = Field(max_length=MAX_ROWS)


class Free(Record):
    name: Label
    low: Number
    high: Number


class FitProblem(Record):
    """`times` are in model time, and the data are `scale` times the model's values.

    A count of new infections covers the `interval` that ends at its time or, with `counts="since-previous"`, the
    time since the count before it.
    """

    scenario: Scenario
    times: tuple[Moment, ...] = Field(min_length=2, max_length=MAX_ROWS)
    series: tuple[Series, ...] = Field(min_length=1, max_length=MAX_SERIES)
    free: tuple[Free, ...] = Field(min_length=1, max_length=MAX_FREE)
    loss: LossName = "squares"
    scale: Scale = 1
    interval: Duration | None = None
    counts: Counts = "per-interval"

    @property
    def names(self) -> list[str]:
        return [free.name for free in self.free]

    @property
    def size(self) -> int:
        """The number of values to fit."""
        return sum(len(series.values) - series.values.count(None) for series in self.series)

    @property
    def alpha_index(self) -> int | None:
        """Where α stands among the free quantities, if it is free."""
        return self.names.index(ALPHA) if ALPHA in self.names else None

    @property
    def has_memory(self) -> bool:
        """Whether the fitted model can differ from the classical one."""
        return ALPHA in self.names or self.scenario.common_order != 1

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(self.to_dict(), sort_keys=True).encode()).hexdigest()[:16]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.times)):
            raise InputError("times", "must increase from each row to the next")
        for number, series in enumerate(self.series, 1):
            self._check_series(series, f"series.{number}")
        self._check_free()
        size = self.size
        if size > MAX_VALUES:
            raise InputError("columns", f"hold {size} values, and at most {MAX_VALUES} can be fitted. Map fewer.")
        if size < len(self.free) + 2:
            raise InputError(
                "free", f"{size} values are too few to fit {len(self.free)} quantities: {len(self.free) + 2} are needed"
            )
        return self

    def _check_series(self, series: Series, field: str) -> None:
        rows_of(series.target, self.scenario.spec, f"{field}.target")
        if len(series.values) != len(self.times):
            raise InputError(f"{field}.values", "must have one value, or null, for each time")
        present = {time: value for time, value in zip(self.times, series.values, strict=True) if value is not None}
        if not present:
            raise InputError(f"{field}.values", f"column “{shorten(series.column)}” has no values")
        if series.target == NEW:
            if self.interval is None:
                raise InputError("interval", "is required to fit new infections")
            if min(present) < self.interval * (1 - 1e-9):
                raise InputError(
                    "first_time",
                    f"the first count of new infections covers the {rounded(self.interval)} before its time, "
                    f"so it cannot be earlier than model time {rounded(self.interval)}",
                )
        for time, value in present.items() if self.loss == "poisson" else ():
            if value < 0 or not value.is_integer():
                raise InputError(
                    "loss",
                    f"the Poisson likelihood needs counts, but “{shorten(series.column)}” is {exact(value)} at "
                    f"model time {rounded(time)}. Use least squares, or empty that cell.",
                )

    def _check_free(self) -> None:
        known = quantities(self.scenario)
        for free in self.free:
            if (name := full_name(free.name, known, "free")) != free.name:
                raise InputError("free", f"write {free.name} in full, as {name}")
            if self.names.count(name) > 1:
                raise InputError("free", f"names {name} twice")
            checked(known[name].limits, free.low, "free", name, "low")
            checked(known[name].limits, free.high, "free", name, "high")
            if free.high - free.low <= max(NARROWEST * free.high, 1e-30):
                raise InputError(f"free.{name}", "the upper bound must be above the lower one, by 0.1 % or more")
