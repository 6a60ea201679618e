"""One series out of a table that holds several, and what to do about a time that occurs twice."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from models.errors import InputError, Question, shorten, suggest
from models.table import names
from models.table.cells import Cell, show
from models.table.columns import Columns
from models.table.options import ALL, MAX_LABEL, Repeats
from models.table.table import Column

MAX_CHOICES = 5000
PROBED_TIMES = 25
_TOTALS = {"total", "all", "all ages", "overall", "world", "gesamt", "insgesamt", "totale", "both", "national"}
_WAYS: dict[Repeats, str] = {"sum": "Add them up", "mean": "Take their mean", "last": "Keep the last of them"}


class WhichSeries(Question):
    """`values` maps each value of `column` to a label."""

    def __init__(self, column: str, values: Mapping[str, str]) -> None:
        reason = f"the table holds several series. Say which “{column}” to read."
        super().__init__("where", reason, {f"{column}={value}": label for value, label in values.items()})
        self.column, self.values = column, dict(values)


def chosen_rows(columns: Columns, where: Mapping[str, str]) -> Columns:
    for given, value in where.items():
        name = columns.find(given, "where")
        if value == ALL:
            columns.notes.append(f"The rows of every “{name}” are added up.")
            continue
        cells = columns.cells(name)
        labels = {cell: _label(cell) for cell in set(cells)}
        wanted = {cell for cell, label in labels.items() if label == value} or {
            cell for cell, label in labels.items() if _loosely(label) == _loosely(value)
        }
        if not wanted:
            advice = suggest(value, sorted(labels.values())[:MAX_CHOICES])
            raise InputError("where", f"no row has “{shorten(value)}” as its “{name}”. {advice}")
        columns = columns.take([position for position, cell in enumerate(cells) if cell in wanted])
        columns.notes.append(f"Only the rows whose “{name}” is {f'“{shorten(value)}”' if value else 'empty'} are read.")
    return columns


def _label(cell: Cell) -> str:
    return shorten(show(cell), MAX_LABEL)


def _loosely(label: str) -> str:
    return label.strip().casefold().lstrip("0") or label[:1]


def ask_which(
    columns: Columns, times: Sequence[Cell | None], settled: Collection[str], summed: Collection[str]
) -> bool:
    """Raises a question if some columns tell the rows of one time apart. Otherwise, whether the `summed` ones do."""
    counts = Counter(times)
    repeated = [time for time, count in counts.items() if count > 1 and time is not None]
    probed = set(repeated[:: len(repeated) // PROBED_TIMES + 1])
    positions = [position for position, time in enumerate(times) if time in probed]
    part = columns.take(positions)

    def groups(keys: Collection[str]) -> int:
        return len(set(zip([times[position] for position in positions], *map(part.cells, keys), strict=True)))

    def is_key(name: str) -> bool:
        if name in settled or name in summed or (columns.kinds[name] != "text" and not _labels_rows(name)):
            return False
        cells = columns.cells(name)
        if len(counts) > 1 and (len(set(cells)) == len(cells) or ("" in cells and len(times) < 1.2 * len(counts))):
            return False  # each row's own number, or a remark on a few
        return groups([*summed, name]) > groups(summed)

    keys = [name for name in columns.kinds if is_key(name)]
    if keys and groups([*summed, *keys]) >= 0.9 * len(positions):
        name = min(keys, key=lambda key: (columns.kinds[key] != "text", names.is_id(key), "" in columns.cells(key)))
        labels = sorted(set(map(_label, set(columns.cells(name)))), key=str.casefold)
        values = {label: label or "(empty)" for label in labels[:MAX_CHOICES]}
        has_total = any(label.casefold() in _TOTALS for label in labels)
        raise WhichSeries(name, values if has_total else values | {ALL: "All, added up"})
    return bool(summed) and groups(summed) == len(positions)


def _labels_rows(name: str) -> bool:
    return names.is_id(name) or names.is_trait(name)


def repeated_time(time: Column, lines: Sequence[int]) -> Question:
    seen: dict[Cell | None, int] = {}
    position = next(
        at for at, value in enumerate(time.values) if value is not None and seen.setdefault(value, at) != at
    )
    value = time.values[position]
    reason = f"lines {lines[seen[value]]} and {lines[position]} both have the time {show(value)}"
    return Question("repeats", f"{reason}. Say what to do with the rows of one time.", dict(_WAYS.items()))


def merged(columns: list[Column], time: Column, way: Repeats) -> tuple[list[Column], list[int]]:
    """A row for each time, and the position of each one's first row. A sum with a missing part is missing."""
    groups: dict[Cell | None, list[int]] = {}
    for position, value in enumerate(time.values):
        groups.setdefault(value, []).append(position)

    def one(column: Column, positions: list[int]) -> Cell | None:
        values = [column.values[position] for position in positions]
        if way == "last" or column is time:
            return values[-1]
        if column.kind != "number" or not names.is_measure(column.name):
            return values[0] if len(set(values)) == 1 else None
        numbers = [value for value in values if isinstance(value, float)]
        if not numbers or (way == "sum" and len(numbers) < len(values)):
            return None
        return math.fsum(numbers) / (len(numbers) if way == "mean" else 1)

    rows = list(groups.values())
    joined = [Column(each.name, each.kind, tuple(one(each, positions) for positions in rows)) for each in columns]
    return joined, [positions[0] for positions in rows]
