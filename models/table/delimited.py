"""From text to rows of cells."""

import csv
import re
from collections.abc import Iterator
from operator import methodcaller

from models.errors import InputError
from models.table.cells import make_row
from models.table.grid import Grid, collect, too_many_rows
from models.table.options import MAX_OTHER_ROWS, MAX_ROWS, Separator

SAMPLE_LINES = 60
SAMPLE_COLUMNS = 100
MAX_LINE = 100_000
MAX_LINES = 3 * (MAX_ROWS + MAX_OTHER_ROWS)

_CHARACTERS: dict[Separator, str] = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ","}
_WORDS: dict[Separator, re.Pattern[str]] = {
    "aligned": re.compile(r'"([^"]*)"|([^ \t]+(?: [^ \t]+)*)'),
    "space": re.compile(r'"([^"]*)"|([^ \t]+)'),
}
_PLURALS = {"aligned": "runs of spaces", "bar": "vertical bars"}
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)


def split_text(text: str, chosen: Separator | None, notes: list[str]) -> tuple[Grid, Separator]:
    if text.count("\n") > MAX_LINES:
        raise too_many_rows()
    lines = text.rstrip().split("\n")
    if len(lines) - lines.count("") > MAX_ROWS + MAX_OTHER_ROWS and '"' not in text:
        raise too_many_rows()
    if max(map(len, lines)) > MAX_LINE:
        number = next(number for number, line in enumerate(lines, 1) if len(line) > MAX_LINE)
        raise InputError("file", f"line {number} is longer than {MAX_LINE} characters. Keep only what you fit.")
    if declared := _DECLARATION.fullmatch(lines[0]):
        lines[0] = ""
        chosen = chosen or next((name for name, mark in _CHARACTERS.items() if mark == declared[1]), None)
    separator = chosen or _detect(lines)
    if separator in _WORDS or '"' in text:
        rows = collect(_split(lines, separator))
    else:
        rows = collect(enumerate(map(methodcaller("split", _CHARACTERS[separator]), lines), 1))
    if separator in _WORDS:
        _check_no_cell_is_lost(rows)
    notes.append(f"Columns are separated by {_PLURALS.get(separator, separator + 's')}.")
    return rows, separator


def _split(lines: list[str], separator: Separator) -> Iterator[tuple[int, list[str]]]:
    if separator in _WORDS:
        for number, line in enumerate(lines, 1):
            yield number, [quoted or bare for quoted, bare in _WORDS[separator].findall(line)]
        return
    # A stray quotation mark in a comment must not swallow the rows below it.
    source = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader((line + "\n" for line in source), delimiter=_CHARACTERS[separator], skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(lines[number - 1 : reader.line_num], cells, separator):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError("file", f'line {number} opens a quotation mark (") that is not closed. Remove it.') from None


def _swallows_rows(lines: list[str], cells: list[str], separator: Separator) -> bool:
    """Whether a cell that spans `lines` is no wrapped text but rows of data."""
    inside = [part for cell in cells for part in cell.split("\n")[1:]]
    unclosed = sum(line.count('"') for line in lines) % 2 == 1
    return unclosed or any(make_row(0, part.split(_CHARACTERS[separator])).value_count > 1 for part in inside)


def _detect(lines: list[str]) -> Separator:
    """The separator that turns the most lines into two values or more."""
    spread = lines[:: len(lines) // (20 * SAMPLE_LINES) + 1]
    filled = [line for line in spread if any(map(str.isdigit, line[:200]))]
    sample = [line[:1000] for line in filled[:: len(filled) // SAMPLE_LINES + 1]]
    counts: dict[Separator, int] = {}
    purity: dict[Separator, float] = {}
    for separator in (*_CHARACTERS, *_WORDS):
        rows = [make_row(0, _cells_of(line, separator)[:SAMPLE_COLUMNS]) for line in sample]
        rows = [row for row in rows if row.value_count > 1 and not row.is_comment]
        counts[separator] = len(rows)
        purity[separator] = sum(row.value_count / (row.value_count + row.kinds.count("text")) for row in rows)
    # Commas and spaces also stand inside numbers and dates; the other three never do.
    for separator in ("tab", "semicolon", "bar"):
        if 2 * counts[separator] > max(counts.values()):
            return separator
    # Where a separator on every line yields no values, the table is faulty: "22 Jan;3" must not be cut at its space.
    for separator in ("tab", "semicolon", "bar"):
        if all(_CHARACTERS[separator] in line for line in lines if line.strip()):
            return separator
    named_by_commas = any("," in line and not any(map(str.isdigit, line)) for line in lines[:1])
    if purity["comma"] >= max(purity["aligned"], purity["space"]) or (
        named_by_commas and all("," in line for line in sample)
    ):
        return "comma"
    return "aligned" if purity["aligned"] >= 0.9 * purity["space"] else "space"


def _cells_of(line: str, separator: Separator) -> list[str]:
    if separator in _WORDS:
        return next(_split([line], separator))[1]
    return next(csv.reader([line], delimiter=_CHARACTERS[separator], skipinitialspace=True))


def _check_no_cell_is_lost(grid: Grid) -> None:
    """Between spaces an empty cell leaves no trace, and the values after it would land in the wrong column."""
    usual = len(grid.rows[len(grid) // 2]) if len(grid) else 0
    odd = [position for position, cells in enumerate(grid.rows) if len(cells) != usual]
    rows = sorted([*grid.sample, *map(grid.row, odd)], key=lambda row: row.line)
    data = [row for row in rows if 2 * row.value_count >= len(row.cells) > 1 and row.kind(0) in ("number", "date")]
    for row in data:
        if len(row.cells) != len(data[0].cells):
            raise InputError(
                "file",
                f"line {row.line} ({row.quoted}) has {len(row.cells)} cells, but line {data[0].line} has "
                f"{len(data[0].cells)}. Write NA for a missing value, or separate the columns by tabs or commas.",
            )
