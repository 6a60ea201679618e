"""Which column holds the times."""

import re
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from models.errors import InputError, Question, shorten, suggest
from models.table import names
from models.table.cells import show
from models.table.columns import Columns
from models.table.dates import is_serial, parse_date
from models.table.options import ReadOptions
from models.table.periods import IN_A_YEAR, from_six_digits, joined
from models.table.table import Column

SPREADSHEET_EPOCH = datetime(1899, 12, 30)

_DATE_NAME = re.compile(r"(?<![a-z])(date|datum|fecha)(?![a-z])", re.IGNORECASE)


class Time(NamedTuple):
    """`made_of` names the file's columns that it stands for."""

    column: Column
    unit: str | None
    made_of: tuple[str, ...]


def possible_times(columns: Columns) -> list[str]:
    """The columns of dates, then those of numbers under a name such as “day”."""
    dated = [name for name, kind in columns.kinds.items() if kind == "date" and not names.is_id(name)]
    numeric = [name for name, kind in columns.kinds.items() if kind == "number"]
    return dated + [name for name in numeric if names.is_time(name) or _DATE_NAME.search(name)]


def choose_time(columns: Columns, options: ReadOptions, field: str = "time_column") -> Time:
    """The column that the option `field` names; else dates; else a time by its name; else the first column."""
    if (chosen := getattr(options, field)) is not None:
        name = columns.find(chosen, field)
        if time := _with_its_year(columns, name):
            return time
        if columns.kinds[name] == "text":
            advice = suggest(chosen, (name for name, kind in columns.kinds.items() if kind != "text"))
            raise InputError(field, f"“{shorten(chosen)}” is not a column of numbers or dates. {advice}")
        return _alone(columns, name, options)
    candidates = [name for name in possible_times(columns) if columns.kinds[name] == "date" or names.is_time(name)]
    variety = {name: len(set(columns.cells(name)) - {""}) for name in candidates}
    dated = [name for name in candidates if columns.kinds[name] == "date" and variety[name] > 1]
    if dated:
        return _alone(columns, dated[0], options)
    for unit in IN_A_YEAR:
        for name in columns.kinds:
            if names.time_unit(name) == unit and (time := _with_its_year(columns, name)):
                finer = max(variety, key=variety.__getitem__, default=name)
                if variety.get(finer, 0) <= len(set(time.column.values)):
                    return time
    if candidates:
        name = max(candidates, key=lambda each: (variety[each], names.time_unit(each) != "year"))
        _check_year_is_not_apart(columns, name)
        return _alone(columns, name, options)
    return _alone(columns, _first_in_order(columns), options)


def _first_in_order(columns: Columns) -> str:
    usable = [name for name, kind in columns.kinds.items() if kind != "text" and not names.is_id(name)]
    first = next((name for name in columns.kinds if not names.is_id(name)), None)
    if first is None or not usable:
        raise InputError("file", "has no column of times: an id is none. Add dates, or a column named “day”.")
    choices = {name: name for name in usable}
    if columns.kinds[first] == "text":
        example = shorten(show(next(filter(None, columns.cells(first)), "")))
        raise Question(
            "time_column",
            f"the first column holds text such as “{example}”, which is neither a number nor a full date. "
            "Write dates as 2020-03-31, or say which column holds the times.",
            choices,
        )
    if first != next(iter(columns.kinds)) or names.is_trait(first):
        raise Question("time_column", "no column is named as a time. Say which column holds the times.", choices)
    if _rises(columns.read(first)) or not any(_rises(columns.read(name)) for name in usable):
        return first
    reason = "no column is named as a time, and the first is not in order. Say which column holds the times."
    raise Question("time_column", reason, choices)


def _with_its_year(columns: Columns, name: str) -> Time | None:
    unit = names.time_unit(name)
    years = [each for each in columns.kinds if names.time_unit(each) == "year"]
    years += [each for each in columns.kinds if names.is_season(each)]
    if unit not in IN_A_YEAR or not years or columns.kinds[name] == "date":
        return None
    days = (each for each in columns.kinds if names.time_unit(each) == "day" and columns.kinds[each] == "number")
    day = next(days, None) if unit == "month" else None
    column = joined(columns, years[0], name, day)
    return Time(column, "day" if day else unit, (name, years[0], *filter(None, [day]))) if column else None


def _alone(columns: Columns, name: str, options: ReadOptions) -> Time:
    column = columns.read(name)
    if column.kind == "date":
        by_month = all(len(show(cell)) <= 8 and isinstance(cell, str) for cell in set(columns.cells(name)))
        monthly = by_month and all(date.day == 1 for date in set(column.values) if isinstance(date, datetime))
        unit = names.time_unit(name) if names.time_unit(name) in ("month", "quarter") and monthly else None
        return Time(column, columns.units.get(name, unit), (name,))
    if coded := from_six_digits(column, columns.body.lines, options.period, columns.notes):
        return Time(*coded, (name,))
    dates = _as_dates(column, name == options.count or bool(_DATE_NAME.search(name)), columns.notes)
    return Time(dates or column, None if dates else names.time_unit(name), (name,))


def _as_dates(column: Column, may_be_serial: bool, notes: list[str]) -> Column | None:
    """Times that are all like 20200331 are dates, and so are a spreadsheet's day numbers where dates are expected."""
    numbers = {value for value in column.values if isinstance(value, float)}
    dates: dict[object, datetime | None] = {}
    if all(number.is_integer() and 1e7 < number < 1e8 for number in numbers):
        dates = {number: parse_date(show(number), "ymd") for number in numbers}
    elif may_be_serial and numbers and all(map(is_serial, numbers)):
        notes.append(f"The numbers in “{column.name}” are read as a spreadsheet's dates: days since 30 December 1899.")
        dates = {number: SPREADSHEET_EPOCH + timedelta(days=number) for number in numbers}
    return Column(column.name, "date", tuple(map(dates.get, column.values))) if dates and all(dates.values()) else None


def _rises(column: Column) -> bool:
    numbers = [value for value in column.values if isinstance(value, float)]
    return len(numbers) == len(column.values) and all(earlier < later for earlier, later in pairwise(numbers))


def _check_year_is_not_apart(columns: Columns, name: str) -> None:
    """Days 364, 365, 1 beside a column of years would sort into the wrong order."""
    time = columns.read(name)
    for years in (columns.read(each) for each in columns.kinds if names.time_unit(each) == "year" and each != name):
        if time.kind == "number":
            pairs = zip(time.values, years.values, strict=True)
            rows = sorted((at, year) for at, year in pairs if isinstance(at, float) and isinstance(year, float))
            if [year for _, year in rows] != sorted(year for _, year in rows):
                raise InputError(
                    "file",
                    f"“{time.name}” starts again with each year in “{years.name}”. "
                    "Join them in one column, as 2020-12-31.",
                )
