"""Data files."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from dashboard.figures.data import data_figure
from dashboard.figures.standalone import standalone
from fracepi.display import Shown, Summary, data_frame, fields_of
from models import table
from models.errors import InputError

if TYPE_CHECKING:
    import pandas
    from plotly.graph_objects import Figure

Source = str | os.PathLike[str] | bytes | IO[bytes] | IO[str]

_ROWS = 5


@dataclass(frozen=True, repr=False)
class Table(Shown, table.Table):
    """Rows in order of time. `fittable` names the columns of numbers, and `notes` says how the file was read."""

    def to_pandas(self) -> "pandas.DataFrame":
        """Indexed by the column of times."""
        return data_frame({column.name: column.values for column in self.columns}, self.time.name)

    def plot(self, *columns: str) -> "Figure":
        """The columns given, or else the first few."""
        return standalone(data_figure(self, columns or self.fittable[:6]))

    def _summary(self) -> Summary:
        count = len(self.lines)
        title = f"{count} row{'s' * (count != 1)}" + f", of which the first {_ROWS} are shown" * (count > _ROWS)
        return Summary(title, [column.name for column in self.columns], self.display_rows(_ROWS), self.notes)


def read_table(source: "Source | pandas.DataFrame", **options: Any) -> Table:
    """Read a CSV, TSV, text or .xlsx file: its path, its bytes, an open file, pasted lines, or a pandas frame.

    `options` are the command line's flags, as in `date_order="dmy"` or `where={"state": "Ohio"}`. Where the file can
    mean two things, the ValueError's `field` names the option that settles it, and its `choices` lists the
    answers.
    """
    return Table(**fields_of(table.read_table(_content(source), table.ReadOptions.from_dict(options))))


def _content(source: Any) -> bytes:
    if hasattr(source, "to_csv") and hasattr(source, "index"):
        numbered = source.index.name is None and source.index.dtype.kind == "i"
        source = source.to_csv(index=not numbered, index_label=source.index.name or "time", sep="\t")
    if isinstance(source, os.PathLike) or (isinstance(source, str) and "\n" not in source):
        with Path(source).open("rb") as file:
            return file.read(table.MAX_FILE_BYTES + 1)
    if hasattr(source, "read"):
        source = source.read(table.MAX_FILE_BYTES + 1)
    if not isinstance(source, str | bytes | bytearray):
        raise InputError("source", "must be a file’s path, its content, an open file or a pandas frame")
    return source.encode("utf-8", "replace") if isinstance(source, str) else bytes(source)
