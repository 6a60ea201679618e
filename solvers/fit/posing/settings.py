"""A user's choices, and the problem that they make of a table and a scenario."""

from typing import Any

import numpy as np
from pydantic import Field

from models import record
from models.errors import InputError, Question
from models.numbers import Duration, Moment, Number
from models.scenario import Scenario
from models.table import Table
from solvers.arrays import Floats
from solvers.fit.posing.model_time import TimeUnit, default_first_time, table_times, usual_spacing
from solvers.fit.posing.problem import MAX_FREE, MAX_SERIES, Counts, FitProblem, LossName, Scale, Target
from solvers.fit.posing.quantities import full_name, quantities
from solvers.fit.posing.targets import CUMULATIVE, NEW, rows_of


class FitSettings(record.Record):
    """`columns` maps a column to its target; `free` maps a quantity to its bounds, or to None for the default ones.

    `first_time` is the model time of the table's first row. `time_unit` stands in for the model's.
    """

    columns: record.Table[Target] = Field({})
    free: record.Table[tuple[Number | None, Number | None] | None] = Field({})
    loss: LossName = "squares"
    first_time: Moment | None = None
    time_unit: TimeUnit | None = None
    scale: Scale = 1
    interval: Duration | None = None
    counts: Counts | None = None

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)


def build_problem(table: Table, scenario: Scenario, settings: FitSettings) -> FitProblem:
    """Raises a Question, whose field is one of `settings`, where the table's times can mean two things."""
    if not 0 < len(settings.columns) <= MAX_SERIES:
        raise InputError("columns", f"map 1 to {MAX_SERIES} columns to the model")
    if not 0 < len(settings.free) <= MAX_FREE:
        raise InputError("free", f"choose 1 to {MAX_FREE} quantities to fit")
    values = {column: table.numbers(column) for column in settings.columns}
    for target in settings.columns.values():
        rows_of(target, scenario.spec, "columns")
    times = table_times(table, settings.time_unit or scenario.spec.time_unit)
    counted = {
        column: times[[value is not None for value in values[column]]]
        for column, target in settings.columns.items()
        if target == NEW
    }
    interval = settings.interval or min(
        (usual_spacing(each) for each in counted.values() if len(each) > 1), default=usual_spacing(times)
    )
    first_time = settings.first_time
    if first_time is None:
        # Infections are counted from model time 0, so they need some time before the first row.
        earliest = interval if {NEW, CUMULATIVE} & set(settings.columns.values()) else 0.0
        first_time = default_first_time(times, table.time.kind == "date", earliest)
    largest = max(value or 0 for column in values.values() for value in column)
    return FitProblem.from_dict(
        {
            "scenario": scenario,
            "times": (times + (first_time - times[0])).tolist(),
            "series": [{"column": c, "target": target, "values": values[c]} for c, target in settings.columns.items()],
            "free": _free(scenario, settings, largest / settings.scale),
            "loss": settings.loss,
            "scale": settings.scale,
            "interval": interval if counted else None,
            "counts": settings.counts or _counts(counted, interval, scenario.spec.duration(interval)),
        }
    )


def _free(scenario: Scenario, settings: FitSettings, largest: float) -> list[dict[str, Any]]:
    known = quantities(scenario, largest)
    free = []
    for short, bounds in settings.free.items():
        name = full_name(short, known, "free")
        ends = zip(bounds or (None, None), known[name].bounds, strict=True)
        low, high = (default if given is None else given for given, default in ends)
        free.append({"name": name, "low": low, "high": high})
    return free


def _counts(counted: dict[str, Floats], interval: float, in_words: str) -> Counts:
    """On evenly spaced rows the two readings are one; across a gap only the user knows which is right."""
    for column, times in counted.items():
        if not np.allclose(np.diff(times), interval, rtol=1e-3, atol=0):
            raise Question(
                "counts",
                f"the counts in “{column}” are not all {in_words} apart. Say what a count after a gap covers.",
                {
                    "per-interval": f"Only {in_words}: the counts in the gap are missing",
                    "since-previous": "All the time since the count before it",
                },
            )
    return "per-interval"
