"""Which column holds the times."""

import re
from datetime import datetime, timedelta
from itertools import pairwise

from models.errors import InputError, Question, shorten, suggest
from models.table.cells import show
from models.table.dates import parse_date
from models.table.table import Column

SPREADSHEET_EPOCH = datetime(1899, 12, 30)

_DATE_NAME = re.compile(r"(?<![a-z])(date|datum|fecha)(?![a-z])", re.IGNORECASE)
_YEAR_NAME = re.compile("year|jahr|année|año|ano", re.IGNORECASE)
_TIME_NAME = re.compile(
    r"(t|time|date|day|week|month|year|hour|zeit|datum|tage?|woche|monat|jahr|temps|jour|semaine|mois|année"
    r"|tiempo|tempo|fecha|data|d[ií]a|semana|año|ano|giorno)s?([ _.]?(\(.*\)|\[.*\]|no\.?|number|index|since.*))?",
    re.IGNORECASE,
)


def choose_time(columns: list[Column], chosen: str | None) -> Column:
    """The column asked for; else the dates; else numbers under a name such as “day”; else the first column."""
    usable = {column.name: column for column in columns if column.kind != "text"}
    if chosen is not None:
        if chosen not in usable:
            advice = suggest(chosen, usable)
            raise InputError("time_column", f"“{shorten(chosen)}” is not a column of numbers or dates. {advice}")
        return usable[chosen]
    dated = [column for column in columns if column.kind == "date"]
    named = [column for column in usable.values() if _TIME_NAME.fullmatch(column.name)]
    candidates = dated + [column for column in named if column.kind == "number"]
    distinct = [column for column in candidates if len(set(column.values) - {None}) == len(column.values)]
    if dated and len(set(dated[0].values)) > 1 and dated[0] not in distinct:
        return dated[0]
    if candidates:
        time = (distinct or candidates)[0]
        _check_year_is_not_apart(time, named)
        return time
    if columns[0].kind == "number":
        if _rises(columns[0]) or not any(map(_rises, usable.values())):
            return columns[0]
        reason = "no column is named as a time, and the first is not in order. Say which column holds the times."
        raise Question("time_column", reason, {name: name for name in usable})
    example = shorten(show(next(filter(None, columns[0].values))))
    raise Question(
        "time_column",
        f"the first column holds text such as “{example}”, which is neither a number nor a full date. "
        "Write dates as 2020-03-31, or say which column holds the times.",
        {name: name for name in usable},
    )


def with_numbers_as_dates(column: Column, notes: list[str]) -> Column:
    """Times that are all like 20200331 are dates, and so are a spreadsheet's day numbers under the name “date”."""
    numbers = [value for value in column.values if isinstance(value, float)]
    if len(numbers) < len(column.values):
        return column
    if all(number.is_integer() and 1e7 < number < 1e8 for number in numbers):
        dates = tuple(parse_date(show(number), "ymd") for number in numbers)
        return Column(column.name, "date", dates) if all(dates) else column
    if _DATE_NAME.search(column.name) and all(20_000 < number < 60_000 for number in numbers):
        notes.append(f"The numbers in “{column.name}” are read as a spreadsheet's dates: days since 30 December 1899.")
        return Column(column.name, "date", tuple(SPREADSHEET_EPOCH + timedelta(days=number) for number in numbers))
    return column


def _rises(column: Column) -> bool:
    numbers = [value for value in column.values if isinstance(value, float)]
    return len(numbers) == len(column.values) and all(earlier < later for earlier, later in pairwise(numbers))


def _check_year_is_not_apart(time: Column, named: list[Column]) -> None:
    """Weeks 52, 53, 1 beside a column of years would sort into the wrong order."""
    for years in named:
        if time.kind == "number" and _YEAR_NAME.match(years.name):
            pairs = zip(time.values, years.values, strict=True)
            rows = sorted((at, year) for at, year in pairs if isinstance(at, float) and isinstance(year, float))
            if [year for _, year in rows] != sorted(year for _, year in rows):
                raise InputError(
                    "file",
                    f"“{time.name}” starts again with each year in “{years.name}”. "
                    "Join them in one column, as 2020-W53, 2020-12 or 2020-12-31.",
                )
