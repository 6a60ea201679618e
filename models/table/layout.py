"""Where the table lies among titles, comments and footers."""

import re
from typing import NamedTuple

from models.errors import InputError, shorten
from models.table.cells import Row, show, too_many_rows
from models.table.options import MAX_COLUMNS, MAX_ROWS

MAX_NAME = 80
_UNIT = re.compile(r"[-–=_:+]*|\(.*\)|\[.*\]|%|days|weeks|months|years|people|persons|[dmy]{2,4}\W[dmy\W]+", re.I)
_VALUES = ("number", "date")


class Layout(NamedTuple):
    """`names` has each column that holds anything, by its position in the rows."""

    names: dict[int, str]
    header: Row | None
    body: list[Row]


def find_layout(rows: list[Row], notes: list[str]) -> Layout:
    columns = _value_columns(rows)
    positions = [index for index, row in enumerate(rows) if _is_data(row, columns)]
    if not positions:
        raise _no_table(rows)
    first, last = positions[0], positions[-1]
    # A row with a mistyped time is an error to point out, not a header or a footer to pass over.
    while first > 1 and _is_mistyped(rows[first - 1], columns) and _find_header(rows[: first - 1], columns):
        first -= 1
    while last + 1 < len(rows) and _is_mistyped(rows[last + 1], columns):
        last += 1
    header = _find_header(rows[:first], columns)
    body = [row for row in rows[first : last + 1] if not _is_interruption(row, header)]
    if len(body) > MAX_ROWS:
        raise too_many_rows()
    names = _names(header, body)
    kept = {row.line for row in body} | ({header.line} if header else set())
    notes.append(f"The column names are on line {header.line}." if header else "There is no row of column names.")
    if skipped := [row for row in rows if row.line not in kept]:
        listed = ", ".join(f"{row.line} ({row.quoted})" for row in skipped[:4])
        more = f" and {len(skipped) - 4} more" if len(skipped) > 4 else ""
        notes.append(f"Skipped as titles, comments or footers: line{'s' * (len(skipped) > 1)} {listed}{more}.")
    return Layout(names, header, body)


def _value_columns(rows: list[Row]) -> list[int]:
    """The columns that hold mostly numbers or dates, the one that marks a row of data first."""
    data = [row for row in rows if row.value_count > 1 and not row.is_comment]
    if not data:
        raise _no_table(rows)
    filled = {}
    for index in range(max(len(row.cells) for row in data)):
        kinds = [row.kind(index) for row in data]
        values = kinds.count("number") + kinds.count("date")
        if values > kinds.count("text"):
            filled[index] = 2 * values > len(data)
    if len(filled) < 2:
        raise _no_table(rows)
    return sorted(filled, key=lambda index: not filled[index])


def _no_table(rows: list[Row]) -> InputError:
    if not rows:
        return InputError("file", "is empty")
    row = rows[len(rows) // 2]
    return InputError(
        "file",
        f"no table was found; line {row.line} reads {row.quoted}. Each row needs a time (a number, or a date such as "
        "2020-03-31) and at least one number.",
    )


def _is_data(row: Row, columns: list[int]) -> bool:
    if row.is_comment or row.kind(columns[0]) not in _VALUES:
        return False
    return row.value_count > 1 or all(row.kind(index) != "text" for index in columns)


def _is_mistyped(row: Row, columns: list[int]) -> bool:
    if row.is_comment or not row.value_count:
        return False
    time = str(row.cell(columns[0]))
    return 2 * sum(map(str.isdigit, time)) >= len(time.replace(" ", "")) > 0 or row.kind(columns[0]) in _VALUES


def _find_header(above: list[Row], columns: list[int]) -> Row | None:
    """The last row above the data that reaches across its columns and is not a row of units or a rule."""
    wide = [row for row in above if not row.is_comment and any(row.cell(index) != "" for index in sorted(columns)[1:])]
    names = [row for row in wide if not all(_UNIT.fullmatch(show(cell)) for cell in row.cells)]
    if wide:
        return (names or wide)[-1]
    if above and above[-1].is_comment:
        line, cells, kinds = above[-1]
        name = str(cells[0]).lstrip("#/ ")
        if not name and len(cells) == max(columns) + 2:
            return Row(line, cells[1:], kinds[1:])
        if len(cells) > max(columns):
            return Row(line, (name or cells[0], *cells[1:]), kinds)
    return None


def _is_interruption(row: Row, header: Row | None) -> bool:
    """A comment, a subheading, a row of NA, or the header once more."""
    if row.is_comment or (header and row.cells == header.cells):
        return True
    return not row.value_count and row.kinds.count("text") <= 1 and not str(row.cells[0])[:1].isdigit()


def _names(header: Row | None, body: list[Row]) -> dict[int, str]:
    width = max(len(row.cells) for row in body)
    if width > MAX_COLUMNS:
        raise InputError("file", f"has more than {MAX_COLUMNS} columns. Keep only those that you fit.")
    names: dict[int, str] = {}
    for index in range(width):
        if all(row.kind(index) == "missing" for row in body):
            continue
        name = shorten(show(header.cell(index)), MAX_NAME) if header else ""
        name = unique = name or f"column {len(names) + 1}"
        copies = 1
        while unique in names.values():
            copies += 1
            unique = f"{name} ({copies})"
        names[index] = unique
    return names
