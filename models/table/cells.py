"""Rows of cells, before anything is known about their columns."""

import re
from collections.abc import Iterable
from datetime import datetime
from typing import Literal, NamedTuple

from models.errors import InputError, shorten
from models.table.dates import looks_like_date
from models.table.numerals import looks_like_number
from models.table.options import MAX_CELLS, MAX_COLUMNS, MAX_OTHER_ROWS, MAX_ROWS

Cell = str | float | datetime
Kind = Literal["missing", "number", "date", "text"]

_MISSING = re.compile(
    r"|#?n/?a|n\.[ad]\.?|n/?d|#nv|<na>|na[nt]|\(?null\)?|\\n|none|missing|unknown|no data|[-–—.…?:]{1,3}", re.I
)
_DIGIT = re.compile(r"\d")
_PLAIN_NUMBER = re.compile(r"[0-9]{1,20}(?:[.,][0-9]{1,20})?")  # most cells, so worth a shortcut
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_GUARDED = re.compile(r"=\"(.*)\"|'([-+]?\d.*?)'?")  # how exporters keep a spreadsheet from converting a value


class Row(NamedTuple):
    """`line` counts from 1, as an editor or a spreadsheet shows it. Empty cells at the end are left off."""

    line: int
    cells: tuple[Cell, ...]
    kinds: tuple[Kind, ...]

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    def kind(self, index: int) -> Kind:
        return self.kinds[index] if index < len(self.kinds) else "missing"

    @property
    def value_count(self) -> int:
        return self.kinds.count("number") + self.kinds.count("date")

    @property
    def is_comment(self) -> bool:
        return self.kind(0) == "text" and str(self.cells[0]).startswith(("#", "//"))

    @property
    def quoted(self) -> str:
        return f"“{shorten(' | '.join(show(cell) for cell in self.cells))}”"


def make_row(line: int, raw: Iterable[Cell]) -> Row:
    cells = [_tidy(cell) if isinstance(cell, str) else cell for cell in raw]
    while cells and cells[-1] == "":
        cells.pop()
    return Row(line, tuple(cells), tuple(map(_kind, cells)))


def collect(lines: Iterable[tuple[int, Iterable[Cell]]]) -> list[Row]:
    """The rows that are not blank, within the size limits."""
    rows, cell_count = [], 0
    for line, raw in lines:
        row = make_row(line, raw)
        if not row.cells:
            continue
        rows.append(row)
        cell_count += len(row.cells)
        if len(row.cells) > MAX_COLUMNS and row.value_count > 1:
            raise InputError("file", f"line {line} has more than {MAX_COLUMNS} columns. Keep only those that you fit.")
        if len(rows) > MAX_ROWS + MAX_OTHER_ROWS:
            raise too_many_rows()
        if cell_count > MAX_CELLS:
            raise InputError("file", f"has more than {MAX_CELLS} cells. Keep only the columns that you fit.")
    return rows


def too_many_rows() -> InputError:
    return InputError("file", f"has more than {MAX_ROWS} rows. Keep only the period that you fit.")


def show(cell: Cell | None) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat(sep=" ").removesuffix(" 00:00:00")
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell or ""


def _tidy(text: str) -> str:
    plain = " ".join(_INVISIBLE.sub("", text).split())
    guarded = _GUARDED.fullmatch(plain)
    return (guarded[1] or guarded[2] or "") if guarded else plain


def _kind(cell: Cell) -> Kind:
    if not isinstance(cell, str):
        return "date" if isinstance(cell, datetime) else "number"
    if _MISSING.fullmatch(cell):
        return "missing"
    if not _DIGIT.search(cell):
        return "text"
    if _PLAIN_NUMBER.fullmatch(cell) or looks_like_number(cell):
        return "number"
    return "date" if looks_like_date(cell) else "text"
