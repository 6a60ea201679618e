"""The one way in for a table: bytes to rows, rows to one series, its columns in order of time."""

from collections.abc import Sequence
from dataclasses import replace

from models.errors import InputError
from models.table import line_list, names
from models.table.cells import show
from models.table.columns import Columns
from models.table.decoding import decode
from models.table.delimited import split_text
from models.table.grid import Grid
from models.table.layout import Layout, NoTable, find_layout, list_layout
from models.table.options import MAX_FILE_BYTES, ReadOptions, Repeats
from models.table.periods import unwrapped
from models.table.series import ask_which, chosen_rows, merged, repeated_time
from models.table.table import Column, Table
from models.table.time_column import Time, choose_time, possible_times
from models.table.wide import find_wide, melted
from models.table.workbook import is_workbook, read_workbook

MAX_LISTED = 4


def read_table(raw: bytes, options: ReadOptions | None = None) -> Table:
    """Read CSV, TSV, pasted text or .xlsx. Raises a Question where the file can mean two things."""
    options = options or ReadOptions()
    if len(raw) > MAX_FILE_BYTES:
        raise InputError("file", f"is larger than {MAX_FILE_BYTES // 10**6} MB. Keep only what you fit.")
    notes: list[str] = []
    if is_workbook(raw):
        grid, separator = read_workbook(raw, options.sheet, notes), None
    else:
        grid, separator = split_text(decode(raw, options.encoding, notes), options.separator, notes)
    if options.count is not None:
        columns = Columns(list_layout(grid, options.count, notes), options, separator == "comma", notes)
        columns = chosen_rows(columns, options.where)
        return line_list.counted(columns, choose_time(columns, options, "count"))
    if options.time_column is None and (wide := find_wide(grid)):
        if separator == "comma":
            _check_no_value_is_split(wide.layout, separator)
        layout, adds_up = melted(wide, options, notes)
        options = options.model_copy(update={"where": {}, "repeats": "sum" if adds_up else options.repeats})
    else:
        layout = _layout(grid, options, notes)
        if separator in ("comma", "space"):
            _check_no_value_is_split(layout, separator)
    return _series(chosen_rows(Columns(layout, options, separator == "comma", notes), options.where), options)


def _layout(grid: Grid, options: ReadOptions, notes: list[str]) -> Layout:
    try:
        return find_layout(grid, notes)
    except NoTable:
        if len(grid) > 2:
            columns = Columns(list_layout(grid, None, []), options, False, [])
            for name in possible_times(columns):
                if len(set(columns.cells(name))) < len(columns.body) or len(columns.kinds) > 1:
                    raise line_list.which_time(possible_times(columns)) from None
        raise


def _series(columns: Columns, options: ReadOptions) -> Table:
    notes, lines = columns.notes, columns.body.lines
    time = choose_time(columns, options)
    way = _way_with_repeats(columns, time, options) if _repeats(time.column) else None
    counted_on = None if way and options.summed else unwrapped(time.column, time.unit, notes)
    time = time._replace(column=counted_on or time.column)
    if way is None and _repeats(time.column):
        if line_list.has_ids(columns):
            raise line_list.which_time(possible_times(columns) or [time.column.name])
        raise repeated_time(time.column, lines)
    if None in time.column.values:
        if line_list.is_line_list(columns):
            raise line_list.which_time(possible_times(columns) or [time.column.name])
        row = columns.body.row(time.column.values.index(None))
        advice = "Add it or delete the row."
        raise InputError("file", f"line {row.line} ({row.quoted}) has no time in “{time.column.name}”. {advice}")
    kept = [name for name in columns.kinds if name not in time.made_of[1:]]
    read = [time.column if name == time.made_of[0] else columns.read(name) for name in kept]
    place = kept.index(time.made_of[0])
    if way:
        read, firsts = merged(read, time.column, way)
        notes.append(f"Of the rows of one time, the {way} is taken.")
        lines = [lines[position] for position in firsts]
        if options.summed and (counted_on := unwrapped(read[place], time.unit, notes)):
            read[place] = counted_on
    return _in_order(read, place, lines, notes, time.unit, counted_on is not None)


def _repeats(time: Column) -> bool:
    return len(set(time.values) - {None}) < len(time.values) - time.values.count(None)


def _way_with_repeats(columns: Columns, time: Time, options: ReadOptions) -> Repeats | None:
    if options.repeats:
        return options.repeats
    if line_list.is_line_list(columns):
        raise line_list.which_time(possible_times(columns) or [time.column.name])
    summed = [columns.find(name, "where") for name in options.summed]
    return "sum" if ask_which(columns, time.column.values, time.made_of, summed) else None


def _in_order(
    columns: list[Column], place: int, lines: Sequence[int], notes: list[str], unit: str | None, wraps: bool
) -> Table:
    times = [value for value in columns[place].values if value is not None]
    order = sorted(range(len(times)), key=times.__getitem__)
    span = f"from {show(times[order[0]])} to {show(times[order[-1]])}"
    notes.append(f"The times are in column “{columns[place].name}”: {len(times)} row{'s' * (len(times) > 1)} {span}.")
    if order != list(range(len(order))):
        notes.append("The rows were sorted by time.")
        columns = [replace(column, values=tuple(map(column.values.__getitem__, order))) for column in columns]
        lines = [lines[position] for position in order]
    if texts := [f"“{column.name}”" for column in columns if column.kind == "text"]:
        more = f" and {len(texts) - MAX_LISTED} more" * (len(texts) > MAX_LISTED)
        notes.append(f"Text cannot be fitted: {', '.join(texts[:MAX_LISTED])}{more}.")
    if missing := sum(column.values.count(None) for column in columns if column.kind == "number"):
        notes.append(f"Empty and NA cells ({missing} in all) count as missing, not as 0.")
    table = Table(tuple(columns), columns[place], tuple(lines), tuple(dict.fromkeys(notes)), unit, wraps)
    if not table.fittable and len(columns) == 1:
        raise InputError("file", f"has no column of numbers beside the times in “{table.time.name}”")
    if all(names.is_id(name) or names.is_trait(name) for name in table.fittable):
        dated = [column.name for column in columns if column.kind == "date"]
        raise line_list.which_time(dated or [table.time.name])
    return table


def _check_no_value_is_split(layout: Layout, separator: str) -> None:
    """An unquoted 1,234 between commas reads as two values, which shows as a row longer than the others."""
    body, widths = layout.body, sorted(len(row.cells) for row in layout.body.sample)
    expected = len(layout.header.cells) if layout.header else widths[len(widths) // 2]
    if separator == "space" and layout.header and expected > body.width:
        raise InputError(
            "file",
            f"line {layout.header.line} ({layout.header.quoted}) has {expected} names for {body.width} columns. "
            "Put quotation marks around a name that holds a space.",
        )
    for position, cells in enumerate(body.rows if body.width > expected else ()):
        if any(cells[expected:]) and "number" in (row := body.row(position)).kinds[expected:]:
            raise InputError(
                "file",
                f"line {row.line} ({row.quoted}) has {len(row.cells)} cells, but the table has {expected} columns. "
                f"Name every column, and put quotation marks around a value that holds a {separator}.",
            )
