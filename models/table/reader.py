"""The one way in for a table: bytes to rows, rows to columns, columns in order of time."""

from dataclasses import replace

from models.errors import InputError
from models.table.cells import show
from models.table.columns import read_columns
from models.table.decoding import decode
from models.table.delimited import split_text
from models.table.layout import Layout, find_layout
from models.table.options import MAX_FILE_BYTES, ReadOptions
from models.table.table import Column, Table
from models.table.time_column import choose_time, with_numbers_as_dates
from models.table.workbook import is_workbook, read_workbook


def read_table(raw: bytes, options: ReadOptions | None = None) -> Table:
    """Read CSV, TSV, pasted text or .xlsx. Raises a Question where the file can mean two things."""
    options = options or ReadOptions()
    if len(raw) > MAX_FILE_BYTES:
        raise InputError("file", f"is larger than {MAX_FILE_BYTES // 10**6} MB. Keep only what you fit.")
    notes: list[str] = []
    if is_workbook(raw):
        rows, separator = read_workbook(raw, options.sheet, notes), None
    else:
        rows, separator = split_text(decode(raw, options.encoding, notes), options.separator, notes)
    layout = find_layout(rows, notes)
    if separator in ("comma", "space"):
        _check_no_value_is_split(layout, separator)
    columns = read_columns(layout, options, separator == "comma", notes)
    position = columns.index(choose_time(columns, options.time_column))
    columns[position] = with_numbers_as_dates(columns[position], notes)
    order = _order_of_time(columns[position], layout, notes)
    columns = [replace(column, values=tuple(column.values[row] for row in order)) for column in columns]
    lines = tuple(layout.body[row].line for row in order)
    table = Table(tuple(columns), columns[position], lines, tuple(dict.fromkeys(notes)))
    if not table.fittable:
        raise InputError("file", f"has no column of numbers beside the times in “{table.time.name}”")
    return table


def _check_no_value_is_split(layout: Layout, separator: str) -> None:
    """An unquoted 1,234 between commas reads as two values, which shows as a row longer than the others."""
    widths = sorted(len(row.cells) for row in layout.body)
    expected = len(layout.header.cells) if layout.header else widths[len(widths) // 2]
    if separator == "space" and layout.header and expected > widths[-1]:
        raise InputError(
            "file",
            f"line {layout.header.line} ({layout.header.quoted}) has {expected} names for {widths[-1]} columns. "
            "Put quotation marks around a name that holds a space.",
        )
    for row in layout.body:
        if "number" in row.kinds[expected:]:
            raise InputError(
                "file",
                f"line {row.line} ({row.quoted}) has {len(row.cells)} cells, but the table has {expected} columns. "
                f"Name every column, and put quotation marks around a value that holds a {separator}.",
            )


def _order_of_time(time: Column, layout: Layout, notes: list[str]) -> list[int]:
    times = [value for value in time.values if value is not None]
    if len(times) < len(time.values):
        row = layout.body[time.values.index(None)]
        raise InputError(
            "file", f"line {row.line} ({row.quoted}) has no time in “{time.name}”. Add it or delete the row."
        )
    order = sorted(range(len(times)), key=times.__getitem__)
    span = f"from {show(times[order[0]])} to {show(times[order[-1]])}"
    notes.append(f"The times are in column “{time.name}”: {len(times)} row{'s' * (len(times) > 1)} {span}.")
    if order != sorted(order):
        notes.append("The rows were sorted by time.")
    if len(set(times)) < len(times):
        notes.append("Some times occur more than once; a fit needs one row for each time.")
    return order
