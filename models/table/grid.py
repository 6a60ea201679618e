"""A file's cells as they came. A large file is looked at by column, where each distinct cell is read only once."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice
from operator import itemgetter

from models.errors import InputError
from models.table.cells import Cell, Row, make_row, tidy
from models.table.options import MAX_CELLS, MAX_COLUMNS, MAX_OTHER_ROWS, MAX_ROWS

SAMPLE_CELLS = 10_000
LEAST_SAMPLE = 30


class Grid:
    """Rows that are not blank, and the line in the file of each."""

    def __init__(self, lines: Sequence[int], rows: Sequence[tuple[Cell, ...]]) -> None:
        self.lines, self.rows = lines, rows
        self._columns: dict[int, list[Cell]] = {}

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def widths(self) -> set[int]:
        return set(map(len, self.rows))

    @property
    def width(self) -> int:
        return max(self.widths, default=0)

    def row(self, position: int) -> Row:
        return make_row(self.lines[position], self.rows[position])

    @cached_property
    def sample(self) -> list[Row]:
        """Rows from all over the grid; of a small one, all."""
        count = max(SAMPLE_CELLS // (self.width or 1), LEAST_SAMPLE)
        return [self.row(position) for position in range(0, len(self), len(self) // count + 1)]

    def column(self, index: int) -> list[Cell]:
        if index not in self._columns:
            if index < min(self.widths, default=0):
                cells = list(map(itemgetter(index), self.rows))
            else:
                cells = [row[index] if index < len(row) else "" for row in self.rows]
            tidied = {cell: neat for cell in set(cells) if isinstance(cell, str) and (neat := tidy(cell)) is not cell}
            self._columns[index] = list(map(tidied.get, cells, cells)) if tidied else cells
        return self._columns[index]

    def take(self, positions: Sequence[int]) -> "Grid":
        return Grid([self.lines[position] for position in positions], [self.rows[position] for position in positions])

    def between(self, start: int, stop: int) -> "Grid":
        return Grid(self.lines[start:stop], self.rows[start:stop])


def collect(lines: Iterable[tuple[int, Iterable[Cell]]]) -> Grid:
    """The rows that are not blank, within the size limits."""
    numbers, rows = [], []
    filled = ((line, row) for line, cells in lines if (row := tuple(cells)).count("") < len(row))
    for line, row in islice(filled, MAX_ROWS + MAX_OTHER_ROWS + 1):
        numbers.append(line)
        rows.append(row)
    if len(rows) > MAX_ROWS + MAX_OTHER_ROWS:
        raise too_many_rows()
    if max(map(len, rows), default=0) > MAX_COLUMNS:
        for line, row in zip(numbers, rows, strict=True):
            if any(row[MAX_COLUMNS:]):
                raise InputError("file", f"line {line} has more than {MAX_COLUMNS} columns. Keep those that you fit.")
        rows = [row[:MAX_COLUMNS] for row in rows]
    grid = Grid(numbers, rows)
    if len(grid) * grid.width > MAX_CELLS:
        raise InputError("file", f"spans more than {MAX_CELLS} cells. Keep only the columns that you fit.")
    return grid


def too_many_rows() -> InputError:
    return InputError("file", f"has more than {MAX_ROWS} rows. Keep only the period that you fit.")
