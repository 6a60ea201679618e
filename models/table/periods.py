"""Times that are written as numbers of the calendar: a year beside a week or month, 202001, or weeks that wrap."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from models.errors import InputError, Question, shorten
from models.table import names
from models.table.cells import Cell, show
from models.table.columns import Columns
from models.table.dates import month_number
from models.table.numerals import parse_numeral
from models.table.table import Column
from models.table.weeks import week_dates

IN_A_YEAR = {"week": 52, "month": 12, "quarter": 4}
YEARS = range(1300, 2600)

Parts = tuple[int, ...]  # a year, a week, month or quarter, and perhaps a day


def joined(columns: Columns, year: str, within: str, day: str | None) -> Column | None:
    """Dates from a column of years or seasons and one of weeks, months or quarters. None if they are no such thing."""
    unit = str(names.time_unit(within))
    used = [year, within, *filter(None, [day])]
    rows = list(zip(*map(columns.cells, used), strict=True))
    lines = dict(zip(reversed(rows), reversed(columns.body.lines), strict=True))
    parts = {row: _parts(row, unit, names.is_season(year)) for row in lines}
    known = {each: lines[row] for row, each in parts.items() if each}
    # Weeks that count on past a year's end are the outbreak's own, and need no year.
    if 2 * len(known) <= len(parts) or sum(each[1] > IN_A_YEAR[unit] + 1 for each in known) > 1:
        return None
    for row, line in sorted(lines.items(), key=lambda entry: entry[1]):
        if parts[row] is None and "" not in row:
            raise InputError("file", f"“{shorten(' '.join(map(show, row)))}” on line {line} is not a year and a {unit}")
    dates = _dates(within, unit, known, columns.notes)
    by_row = {row: dates[each] for row, each in parts.items() if each}
    columns.notes.append(f"The dates are made of the columns {' and '.join(f'“{name}”' for name in used)}.")
    return Column(within if "date" in columns.kinds else "date", "date", tuple(map(by_row.get, rows)))


def _parts(row: tuple[Cell, ...], unit: str, season: bool) -> Parts | None:
    year, within, *day = (show(parse_numeral(text, "point")) or text for text in map(show, row))
    opening = re.match(r"(\d{4})(?:$|[-/–]\d+$)", year)
    number = re.fullmatch(r"[a-z]{0,5}[ .]?(\d{1,3})", within, re.IGNORECASE)
    place = int(number[1]) if number else month_number(within) if unit == "month" else None
    if not opening or int(opening[1]) not in YEARS or place is None or not all(map(str.isdecimal, day)):
        return None
    # A season of two years turns in the summer.
    later = season and not year.isdecimal() and place <= IN_A_YEAR[unit] // 2
    return (int(opening[1]) + later, place, *(int(each[:4]) for each in day))


def _dates(name: str, unit: str, lines: dict[Parts, int], notes: list[str]) -> dict[Parts, datetime]:
    if unit == "week":
        weeks = week_dates(name, {(each[0], each[1]): line for each, line in lines.items()}, notes)
        return {each: weeks[each[0], each[1]] for each in lines}
    dates = {}
    for each, line in lines.items():
        year, place, day = (*each, 1)[:3]
        try:
            dates[each] = datetime(year, 3 * place - 2 if unit == "quarter" else place, day)
        except ValueError:
            raise InputError("file", f"“{'-'.join(map(str, each))}” on line {line} is not in the calendar") from None
    return dates


def from_six_digits(
    column: Column, lines: Sequence[int], chosen: str | None, notes: list[str]
) -> tuple[Column, str] | None:
    """202001 as a week or a month, and which of the two."""
    first_lines = dict(zip(reversed(column.values), reversed(lines), strict=True))
    parts: dict[Cell | None, Parts] = {}
    for value in first_lines.keys() - {None}:
        if (
            not isinstance(value, float)
            or not value.is_integer()
            or value // 100 not in YEARS
            or not 0 < value % 100 < 54
        ):
            return None
        parts[value] = divmod(int(value), 100)
    if not parts:
        return None
    ordered, named = sorted(parts.values()), names.time_unit(column.name)
    unit = chosen or (named if named in ("week", "month") else None)
    if unit is None and any(place > 12 for _, place in ordered):
        unit = "week"
    if unit is None and not any(a[1] == 12 and b == (a[0] + 1, 1) for a, b in pairwise(ordered)):
        year, place = ordered[0]
        choices = {each: f"{each.capitalize()} {place} of {year}" for each in ("week", "month")}
        raise Question("period", f"“{year}{place:02}” can be a week or a month. Say which it is.", choices)
    unit = unit or "month"
    dates = _dates(column.name, unit, {each: first_lines[value] for value, each in parts.items()}, notes)
    by_value = {value: dates[each] for value, each in parts.items()}
    return Column(column.name, "date", tuple(map(by_value.get, column.values))), unit


def unwrapped(column: Column, unit: str | None, notes: list[str]) -> Column | None:
    """Weeks 51, 52, 1, 2 as 51, 52, 53, 54, in the file's order or its reverse. None if they never wrap."""
    numbers = [value for value in column.values if isinstance(value, float)]
    if unit not in IN_A_YEAR or len(numbers) < len(column.values) or not numbers:
        return None
    length = IN_A_YEAR[unit]
    if min(numbers) < 1 or max(numbers) > length + (unit == "week"):
        return None
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    backwards = sum(step < 0 for step in steps) > sum(step > 0 for step in steps)
    if backwards:
        numbers.reverse()
    counted, offset = numbers[:1], 0.0
    for earlier, later in pairwise(numbers):
        if later < earlier:
            if earlier - later < length / 2:
                return None  # merely out of order
            offset += max(length, earlier)
        counted.append(later + offset)
    if not offset:
        return None
    notes.append(f"The {unit}s in “{column.name}” run into a new year, so they are counted on from {length}.")
    return Column(column.name, "number", tuple(reversed(counted) if backwards else counted))
