"""A table as it was read."""

from dataclasses import dataclass
from typing import Literal

from models.errors import InputError, shorten, suggest
from models.spreadsheet import to_csv
from models.table.cells import Cell, show


@dataclass(frozen=True)
class Column:
    """`values` holds floats, datetimes or text, as `kind` says, and None for a missing cell."""

    name: str
    kind: Literal["number", "date", "text"]
    values: tuple[Cell | None, ...]


@dataclass(frozen=True)
class Table:
    """Rows are in order of time. `lines` has each row's line in the file; `notes` says how the file was read.

    `time_unit` is the unit that the column of times names. It `wraps` if its weeks or months ran on into a new year.
    """

    columns: tuple[Column, ...]
    time: Column
    lines: tuple[int, ...]
    notes: tuple[str, ...]
    time_unit: str | None = None
    wraps: bool = False

    @property
    def fittable(self) -> tuple[str, ...]:
        """The names of the columns that a model can be fitted to."""
        return tuple(column.name for column in self.columns if column.kind == "number" and column is not self.time)

    def numbers(self, name: str) -> tuple[float | None, ...]:
        if name not in self.fittable:
            advice = suggest(name, self.fittable)
            raise InputError("columns", f"“{shorten(name)}” is not a column of numbers to fit. {advice}")
        values = next(column.values for column in self.columns if column.name == name)
        return tuple(value if isinstance(value, float) else None for value in values)

    def display_rows(self, limit: int | None = None) -> list[list[str]]:
        """The first rows as text, with dates as 2020-03-31 and missing cells empty."""
        return [[show(column.values[row]) for column in self.columns] for row in range(len(self.lines))[:limit]]

    def to_csv(self) -> str:
        return to_csv([[column.name for column in self.columns], *self.display_rows()])
