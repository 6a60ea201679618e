"""CSV in which a user's text stays text."""

import csv
import io
from collections.abc import Iterable

from models.numbers import parse_number


def safe_cell(text: str) -> str:
    """`text`, with an apostrophe in front if a spreadsheet would run it as a formula."""
    if not text.lstrip().startswith(("=", "+", "-", "@", "＝", "＋", "－", "＠")) and not text.startswith(("\t", "\r")):
        return text
    try:
        parse_number(text.replace("/", "x"))
    except ValueError:
        return "'" + text
    return text


def to_csv(rows: Iterable[Iterable[str | float | None]]) -> str:
    """Numbers keep every digit; None is an empty cell."""
    out = io.StringIO()
    plain, quoted = (csv.writer(out, lineterminator="\n", quoting=q) for q in (csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC))
    for row in rows:
        cells = [safe_cell(cell) if isinstance(cell, str) else cell for cell in row]
        # Some spreadsheets split at semicolons and tabs too, which would start a new, unguarded cell.
        splits = any(isinstance(cell, str) and (";" in cell or "\t" in cell) for cell in cells)
        (quoted if splits else plain).writerow(cells)
    return out.getvalue()
