"""A parameter that follows a plan."""

from bisect import bisect_right
from functools import lru_cache

from pydantic import Field

from models.model import Model
from models.numbers import Duration, Number, rounded
from models.parts import checked
from models.record import Record

MAX_PERIODS = 100
MAX_SCHEDULES = 8


class Schedule(Record):
    """One of `values` in each of as many equal periods, from 0 to `end`. After that the parameter has its own again."""

    end: Duration
    values: tuple[Number, ...] = Field(min_length=1, max_length=MAX_PERIODS)

    @property
    def edges(self) -> tuple[float, ...]:
        return period_edges(self.end, len(self.values))

    def value_at(self, time: float) -> float:
        """At a time before the end."""
        return self.values[bisect_right(self.edges, time) - 1]

    def in_short(self, model: Model) -> str:
        """`0.0055 to 0.299 in 20 periods, for 200 days`."""
        ends = dict.fromkeys(rounded(end, 3) for end in (min(self.values), max(self.values)))
        periods = f" in {len(self.values)} periods," * (len(self.values) > 1)
        return f"{' to '.join(ends)}{periods} for {model.duration(self.end)}"

    def check(self, model: Model, name: str) -> None:
        model.check_parameters({name: 0}, "schedule")
        for value in (min(self.values), max(self.values)):
            checked(model.parameters[name].bounds, value, "schedule", name, "values")


@lru_cache(maxsize=64)
def period_edges(end: float, count: int) -> tuple[float, ...]:
    """Rounded, so that three tenths of 1 is the 0.3 at which an intervention starts, with no sliver between them."""
    return (*(float(f"{end * index / count:.13g}") for index in range(count)), end)
