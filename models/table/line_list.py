"""A line list has a row for each case. Counting them by a time makes a series."""

import math
from collections import Counter
from datetime import datetime, timedelta

from models.errors import InputError, Question
from models.table import names
from models.table.cells import Cell
from models.table.columns import Columns
from models.table.options import MAX_ROWS
from models.table.table import Column, Table
from models.table.time_column import Time

_MONTHS = {"month": 1, "quarter": 3}


def is_line_list(columns: Columns) -> bool:
    """For a table whose times repeat: whether nothing in it is a count."""
    return not any(kind == "number" and names.is_measure(name) for name, kind in columns.kinds.items())


def has_ids(columns: Columns) -> bool:
    return any(names.is_id(name) and len(set(columns.cells(name))) == len(columns.body) for name in columns.kinds)


def which_time(candidates: list[str]) -> Question:
    reason = "the table seems to have a row for each case. Say by which time to count them."
    return Question("count", reason, {name: name for name in candidates})


def counted(columns: Columns, time: Time) -> Table:
    """Every day, week or month from the first case to the last has a row, with 0 where there was none."""
    notes, column = columns.notes, time.column
    ticks = Counter[int]()
    for value, count in Counter(column.values).items():
        if value is not None:
            ticks[_tick(value, time.unit)] += count
    if not ticks:
        raise InputError("count", f"“{column.name}” has no times")
    step = {"week": 7, **_MONTHS}.get(time.unit or "", 1) if column.kind == "date" else 1
    first, last = min(ticks), max(ticks)
    if (last - first) // step >= MAX_ROWS:
        raise InputError("count", f"“{column.name}” spans more than {MAX_ROWS} steps of time")
    step = math.gcd(step, *(tick - first for tick in ticks))
    span = range(first, last + 1, step)
    times = Column(column.name, column.kind, tuple(_time(tick, column.kind, time.unit) for tick in span))
    counts = Column("count" if column.name != "count" else "cases", "number", tuple(float(ticks[t]) for t in span))
    notes.append(f"{ticks.total()} rows were counted by “{column.name}”. A time without a row counts as 0.")
    if left_out := column.values.count(None):
        notes.append(f"Left out for want of a time: {left_out} row{'s' * (left_out > 1)}.")
    return Table((times, counts), times, tuple(range(1, len(span) + 1)), tuple(dict.fromkeys(notes)), time.unit)


def _tick(value: Cell, unit: str | None) -> int:
    if isinstance(value, datetime):
        return 12 * value.year + value.month - 1 if unit in _MONTHS else value.toordinal()
    return math.floor(float(value))


def _time(tick: int, kind: str, unit: str | None) -> Cell:
    if kind != "date":
        return float(tick)
    return datetime(tick // 12, tick % 12 + 1, 1) if unit in _MONTHS else datetime.min + timedelta(days=tick - 1)
