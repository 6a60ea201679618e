"""The stops of a part of a track in few bytes. assets/drag/stops.js reads them back.

They are sent as one line of JSON, and then the rows of numbers in binary, all gzipped.

The JSON has `stops`, the places in the request that have a picture, and `refused`, those whose value is not allowed.
Its `parts` have the shape of a panel's, but each value is a *column*: a list of [stop, value], with an entry wherever
the value changes, and null where it is absent. A figure has `layout`, `traces` by uid, and their `order`. The x and y
of a trace are numbers of rows.

A row is rounded to a step that is finer than a pixel. It is sent as its length, then twice the binary exponent of its
step (plus 1 if it holds logarithms), and then the second differences of its values in steps. Those are small whole
numbers, which take a byte each and which gzip packs well. `_put` writes them, and a byte of 0 stands for a gap.
"""

import math
import zlib
from array import array
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain, cycle, repeat
from operator import is_, itemgetter
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from dashboard.figures.base import Figure, Trace
from solvers.arrays import Floats, Integers
from solvers.compiler.jit import compiled, compiled_routine

LEVELS = 2048  # a row's range, or its axis if that is shorter, takes between this many steps and twice as many
_FLAT = 2.0**-17  # a flat row takes steps of this share of its largest value
_FINEST_STEP = 2.0**-44  # of that value, for a row that goes far beyond its axis; JavaScript can count so far
_COARSEST_LOG_STEP = 2.0**-10  # in decades; a start at 0 is 300 decades down, and must not coarsen the rest
_TINY = 1e-300
_LONGEST_NUMBER = 8  # bytes
_FOR_HOVERING = ("hoverinfo", "hovertemplate")  # nobody hovers over a picture in motion
_GZIP = 31  # zlib's way to ask for that format

Props = dict[str, Any]  # as in `panels`, which the warm-up should not have to import
_Column = list[tuple[int, Any]]


class _Rows:
    """The rows of numbers that a part has so far, each with the length of its axis, or 0 if that is logarithmic."""

    def __init__(self) -> None:
        self._rows: list[tuple[bytes, float]] = []
        self._known: dict[tuple[float, ...], _Column] = {}

    def add(self, each_stops: Sequence[Any], lengths: list[float]) -> _Column:
        """Return the numbers of the rows for a trace's x or y. `each_stops` has it at each stop, or once for all."""
        if set(map(type, each_stops)) == {list}:  # these are a few marks, which never lie far beyond their axis
            length = math.inf if all(lengths) else 0.0
            return self._numbered([(stop, (_raw(values), length)) for stop, values in _column(each_stops)])
        key = (*map(id, each_stops), *lengths)  # the curves of a run share their times
        if key not in self._known:
            raw = [np.asarray(values, float).tobytes() for values in each_stops]
            self._known[key] = self._numbered(_column(list(zip(cycle(raw), lengths))))
        return self._known[key]

    def _numbered(self, changes: _Column) -> _Column:
        stops, rows = zip(*changes, strict=True)
        self._rows += rows
        return list(zip(stops, range(len(self._rows) - len(rows), len(self._rows)), strict=True))

    def binary(self) -> bytes:
        values = np.frombuffer(bytearray().join([raw for raw, _ in self._rows]))
        counts = np.array([len(raw) for raw, _ in self._rows], dtype=np.int64) // values.itemsize
        written = np.empty(_LONGEST_NUMBER * (len(values) + 2 * len(counts)), dtype=np.uint8)
        return written[: _write_rows(values, counts, np.array([length for _, length in self._rows]), written)].tobytes()


def encode_stops(stops: Mapping[int, Props | None]) -> bytes:
    """All stops that are not None must have the same parts."""
    pictures = {place: parts for place, parts in stops.items() if parts}
    rows = _Rows()
    columns: Props = {}
    for name, props in _transposed(list(pictures.values())).items():
        fields = _transposed(props)
        columns[name] = {"figure": _figure(fields["figure"], rows)} if "figure" in fields else _columns(fields)
    head = {"stops": list(pictures), "refused": [place for place in stops if place not in pictures], "parts": columns}
    packer = zlib.compressobj(2, wbits=_GZIP)
    text = packer.compress(orjson.dumps(head, option=orjson.OPT_APPEND_NEWLINE))
    # The flush gives the numbers a Huffman code of their own.
    return text + packer.flush(zlib.Z_SYNC_FLUSH) + packer.compress(rows.binary()) + packer.flush()


def _transposed(records: Sequence[dict[str, Any]]) -> dict[str, Sequence[Any]]:
    """The values of each field, with None where a record lacks it."""
    names = list(records[0]) if records else []
    if len(names) > 1 and max(map(len, records)) == len(names):
        with suppress(KeyError):
            return dict(zip(names, zip(*map(itemgetter(*names), records), strict=True), strict=True))
    return {name: list(map(dict.get, records, repeat(name))) for name in dict.fromkeys(chain(*records))}


def _column(values: Sequence[Any]) -> _Column:
    if values.count(values[0]) == len(values):
        return [(0, values[0])]
    return [(stop, value) for stop, value in enumerate(values) if not stop or value != values[stop - 1]]


def _columns(fields: dict[str, Sequence[Any]]) -> dict[str, _Column]:
    return {name: _column(values) for name, values in fields.items()}


def _figure(figures: Sequence[Figure], rows: _Rows) -> Props:
    layout = _columns(_transposed([figure["layout"] for figure in figures]))
    lengths = {name: _lengths(axes, len(figures)) for name, axes in layout.items() if name[1:5] == "axis"}
    by_uid = [{trace["uid"]: trace for trace in figure["data"]} for figure in figures]
    traces = {uid: _trace(own, lengths, rows) for uid, own in _transposed(by_uid).items()}
    return {"layout": layout, "traces": traces, "order": _column(list(map(list, by_uid)))}


def _lengths(axes: _Column, count: int) -> list[float]:
    """The length of an axis at each of `count` stops."""
    lengths: list[float] = []
    for stop, axis in axes:
        lengths[stop:] = [_length(axis)] * (count - stop)
    return lengths


def _length(axis: Props | None) -> float:
    if axis is None or "range" not in axis:
        return math.inf
    return 0.0 if axis.get("type") == "log" else float(axis["range"][1] - axis["range"][0])


def _trace(traces: Sequence[Trace | None], lengths: dict[str, list[float]], rows: _Rows) -> dict[str, _Column]:
    """At a stop that does not have the trace, any values will do."""
    last = next(filter(None, traces))
    is_constant = all(map(is_, traces, repeat(last)))
    fields = _transposed([last] if is_constant else [last := trace or last for trace in traces])
    for name in _FOR_HOVERING if last["mode"] == "text" else (*_FOR_HOVERING, "text"):
        fields.pop(name, None)
    suffix = last.get("yaxis", "y")[1:]
    numbers = {axis: rows.add(fields.pop(axis), lengths[f"{axis}axis{suffix}"]) for axis in "xy"}
    return _columns(fields) | numbers


def _raw(values: list[Any]) -> bytes:
    """Several times quicker than NumPy, for a short list."""
    if None in values:
        values = [math.nan if value is None else value for value in values]
    return array("d", values).tobytes()


@compiled
def _write_rows(values: Floats, counts: Integers, axis_lengths: Floats, written: NDArray[np.uint8]) -> int:
    """`values` has one row after another, and is overwritten. Return how many bytes were written."""
    size = end = 0
    for row in range(counts.size):
        begin, end, is_log = end, end + counts[row], axis_lengths[row] == 0
        low, high, largest = math.inf, -math.inf, 0.0
        for index in range(begin, end):
            if is_log and not math.isnan(values[index]):
                values[index] = math.log10(max(values[index], _TINY))
            if math.isfinite(values[index]):
                low, high, largest = min(low, values[index]), max(high, values[index]), max(largest, abs(values[index]))
        coarsest = _COARSEST_LOG_STEP if is_log else axis_lengths[row] / LEVELS
        step = min(max(high / LEVELS - low / LEVELS, _FLAT * largest), coarsest)
        exponent = math.floor(math.log2(max(step, _FINEST_STEP * largest, _TINY)))
        size = _put(2 * exponent + is_log, written, _put(counts[row], written, size))
        level, slope, scale = 0, 0, 2.0 ** -float(exponent)
        for index in range(begin, end):
            if math.isfinite(values[index]):
                rise = round(values[index] * scale) - level
                size = _put(rise - slope, written, size)
                level, slope = level + rise, rise if index > begin else 0
            else:
                written[size] = 0
                size += 1
    return size


@compiled_routine
def _put(number: int, written: NDArray[np.uint8], size: int) -> int:
    """Write 2n + 1 for n ≥ 0 and −2n otherwise, in groups of seven bits from the lowest. A set top bit means more."""
    code = 2 * number + 1 if number >= 0 else -2 * number
    while code >= 128:
        written[size] = code % 128 + 128
        code, size = code // 128, size + 1
    written[size] = code
    return size + 1
