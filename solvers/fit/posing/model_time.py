"""From a table's times to the model's."""

from calendar import monthrange
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Literal, cast

import numpy as np

from models.errors import InputError, Question, shorten
from models.numbers import rounded
from models.table import Table
from models.table.cells import show
from solvers.arrays import Floats

TimeUnit = Literal["hour", "day", "week", "month", "year"]
DAYS = {"hour": 1 / 24, "day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}
FAR_FROM_ZERO = 5  # in spans of the data


def table_times(table: Table, unit: str) -> Floats:
    """Numbers as they stand, and dates as the time since the first in the model's `unit`."""
    values = table.time.values
    for row, (earlier, later) in enumerate(pairwise(values)):
        if earlier == later:
            lines = f"lines {table.lines[row]} and {table.lines[row + 1]}"
            raise InputError("file", f"{lines} both have the time {show(later)}. Keep one row for each time.")
    if len(values) < 2:
        raise InputError("file", "has only one row, which is too few to fit")
    if table.time.kind == "number":
        return np.array(values, dtype=float)
    name = unit.strip().casefold().removesuffix("s")
    if name not in DAYS:
        reason = f"the model counts time in “{shorten(unit)}”, and the table has dates. Say how long that unit is."
        raise Question("time_unit", reason, {each: f"One {each}" for each in DAYS})
    dates = cast(tuple[datetime, ...], values)
    if name in ("month", "year") and _is_monthly(dates):
        # Months differ in length, but monthly rows are evenly spaced for a model that counts in months.
        months = np.array([12 * date.year + date.month for date in dates], dtype=float)
        return (months - months[0]) / (12 if name == "year" else 1)
    return np.array([(date - dates[0]) / timedelta(days=DAYS[name]) for date in dates])


def usual_spacing(times: Floats) -> float:
    """The commonest step between rows; the shortest, if several are as common."""
    steps = np.sort(np.diff(times))
    alike = np.searchsorted(steps, steps * (1 + 1e-6), side="right") - np.arange(len(steps))
    return float(steps[alike.argmax()])


def default_first_time(times: Floats, dated: bool, earliest: float) -> float:
    """The first row's model time where the user gives none. It is not before `earliest`."""
    if not dated and times[0] > FAR_FROM_ZERO * (times[-1] - times[0]):
        first = show(float(times[0]))
        choices = {show(earliest): "The model starts with the data", first: f"The model starts {first} earlier"}
        reason = f"the times start at {rounded(times[0])}, far from 0. Say which model time the first row is."
        raise Question("first_time", reason, choices)
    return max(float(times[0]), earliest)


def _is_monthly(dates: tuple[datetime, ...]) -> bool:
    if len({(date.year, date.month) for date in dates}) < len(dates):
        return False
    same_day = len({date.day for date in dates}) == 1
    return same_day or all(date.day == monthrange(date.year, date.month)[1] for date in dates)
