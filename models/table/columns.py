"""From a table's cells to columns of numbers, dates or text."""

from models.errors import InputError, shorten
from models.table.cells import Cell, Kind, Row, show
from models.table.dates import ORDER_NAMES, read_dates
from models.table.layout import Layout
from models.table.numerals import decimal_mark, parse_numeral, proven_marks
from models.table.options import DecimalMark, ReadOptions
from models.table.table import Column

_FIXES = {
    "number": "is not a number. Correct it, or leave the cell empty if the value is missing.",
    "date": "is not a date. Write it as 2020-03-31.",
}


def read_columns(layout: Layout, options: ReadOptions, comma_separated: bool, notes: list[str]) -> list[Column]:
    body = layout.body
    kinds = {index: _kind(body, index, name) for index, name in layout.names.items()}
    numerals = {index: _texts(body, index) for index, kind in kinds.items() if kind == "number"}
    proven = {mark for texts in numerals.values() for mark in proven_marks(texts)}
    # Whoever separates columns by commas and writes no comma in a number uses the decimal point.
    if comma_separated and not any("," in text for texts in numerals.values() for text in texts.values()):
        proven = proven or {"point"}
    columns = []
    for index, name in layout.names.items():
        if kinds[index] == "number":
            mark = options.decimal or decimal_mark(name, numerals[index], proven)
            columns.append(Column(name, "number", _merge(body, index, _numbers(numerals[index], mark, notes))))
        elif kinds[index] == "date":
            dates, order = read_dates(_texts(body, index), options.date_order)
            if order:
                notes.append(f"Dates are in the order {ORDER_NAMES[order]}.")
            columns.append(Column(name, "date", _merge(body, index, dict(dates))))
        else:
            columns.append(Column(name, "text", tuple(show(row.cell(index)) or None for row in body)))
            notes.append(f"Column “{name}” holds text, so it cannot be fitted.")
    if missing := sum(column.values.count(None) for column in columns if column.kind == "number"):
        notes.append(f"Empty and NA cells ({missing} in all) count as missing, not as 0.")
    return columns


def _kind(body: list[Row], index: int, name: str) -> Kind:
    kinds = [row.kind(index) for row in body]
    candidates: tuple[Kind, ...] = ("text", "number", "date")
    kind = max(candidates, key=kinds.count)
    for row, found in zip(body, kinds, strict=True):
        if kind != "text" and found not in (kind, "missing"):
            value = shorten(show(row.cell(index)))
            raise InputError("file", f"“{value}” on line {row.line}, in column “{name}”, {_FIXES[kind]}")
    return kind


def _texts(body: list[Row], index: int) -> dict[int, str]:
    """By line, the cells that are still text: a workbook's numbers and dates need no reading."""
    cells = {row.line: row.cell(index) for row in body if row.kind(index) != "missing"}
    return {line: cell for line, cell in cells.items() if isinstance(cell, str)}


def _numbers(texts: dict[int, str], mark: DecimalMark | None, notes: list[str]) -> dict[int, Cell]:
    numbers: dict[int, Cell] = {}
    for line, text in texts.items():
        number = parse_numeral(text, mark or "point")
        if number is None:
            raise InputError("decimal", f"“{text}” on line {line} is not a number with a decimal {mark}")
        numbers[line] = number
    characters = set("".join(texts.values()))
    if mark and characters & set(".,"):
        other, word = (",", "commas") if mark == "point" else (".", "points")
        notes.append(f"The decimal mark is a {mark}{f'; {word} group thousands' if other in characters else ''}.")
    if "%" in characters:
        notes.append("Percentages are read as shares: 5 % is 0.05.")
    return numbers


def _merge(body: list[Row], index: int, parsed: dict[int, Cell]) -> tuple[Cell | None, ...]:
    return tuple(None if row.kind(index) == "missing" else parsed.get(row.line, row.cell(index)) for row in body)
