"""The stops of a part of a track in few bytes. assets/drag/stops.js reads them back.

They are sent as one line of JSON, and then the rows of numbers in binary, all gzipped.

The JSON has `stops`, the places in the request that have a picture, and `refused`, those whose value is not allowed.
Its `parts` have the shape of a panel's, but each value is a *column*: a list of [stop, value], with an entry wherever
the value changes, and null where it is absent. A figure has `layout`, `traces` by uid, and their `order`. The x and y
of a trace are numbers of rows.

A row is rounded to a step that is finer than a pixel. It is sent as its length, then twice the binary exponent of its
step (plus 1 if it holds logarithms), and then the second differences of its values in steps. Those are small whole
numbers, which take a byte each and which gzip packs well. See `_put` for how a whole number is written.
"""

import math
import zlib
from array import array
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain, repeat
from operator import is_, itemgetter
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from dashboard.figures.base import Figure, Trace
from solvers.arrays import Booleans, Floats, Integers
from solvers.compiler.jit import compiled, compiled_routine

LEVELS = 2048  # a row's range takes between this many steps and twice as many
_FINEST_STEP = 2.0**-17  # of the row's largest value
_COARSEST_LOG_STEP = 2.0**-10  # in decades; a start at 0 is 300 decades down, and must not coarsen the rest
_TINY = 1e-300
_GAP = -(1 << 26)  # stands for NaN among the differences, which never get so large
_LONGEST_NUMBER = 4  # bytes
_FOR_HOVERING = ("hoverinfo", "hovertemplate")  # nobody hovers over a picture in motion
_GZIP = 31  # zlib's way to ask for that format

Props = dict[str, Any]  # as in `panels`, which the warm-up should not have to import
_Column = list[tuple[int, Any]]
# The number of each distinct row, by its values and whether its axis is logarithmic.
_Rows = dict[tuple[bytes, bool], int]


def encode_stops(stops: Mapping[int, Props | None]) -> bytes:
    """All stops that are not None must have the same parts."""
    pictures = {place: parts for place, parts in stops.items() if parts}
    rows: _Rows = {}
    columns: Props = {}
    for name, props in _transposed(list(pictures.values())).items():
        fields = _transposed(props)
        columns[name] = {"figure": _figure(fields["figure"], rows)} if "figure" in fields else _columns(fields)
    head = {"stops": list(pictures), "refused": [place for place in stops if place not in pictures], "parts": columns}
    packer = zlib.compressobj(2, wbits=_GZIP)
    text = packer.compress(orjson.dumps(head, option=orjson.OPT_APPEND_NEWLINE))
    # The flush gives the numbers a Huffman code of their own.
    return text + packer.flush(zlib.Z_SYNC_FLUSH) + packer.compress(_binary(rows)) + packer.flush()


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
    layouts = [figure["layout"] for figure in figures]
    is_log = {axis: any(layout[f"{axis}axis"].get("type") == "log" for layout in layouts) for axis in "xy"}
    by_uid = [{trace["uid"]: trace for trace in figure["data"]} for figure in figures]
    traces = {uid: _trace(own, is_log, rows) for uid, own in _transposed(by_uid).items()}
    return {"layout": _columns(_transposed(layouts)), "traces": traces, "order": _column(list(map(list, by_uid)))}


def _trace(traces: Sequence[Trace | None], is_log: dict[str, bool], rows: _Rows) -> dict[str, _Column]:
    """At a stop that does not have the trace, any values will do."""
    last = next(filter(None, traces))
    is_constant = all(map(is_, traces, repeat(last)))
    fields = _transposed([last] if is_constant else [last := trace or last for trace in traces])
    for name in _FOR_HOVERING if last["mode"] == "text" else (*_FOR_HOVERING, "text"):
        fields.pop(name, None)
    numbers = {axis: _row_numbers(fields.pop(axis), log, rows) for axis, log in is_log.items()}
    return _columns(fields) | numbers


def _row_numbers(each_stops: Sequence[Any], is_log: bool, rows: _Rows) -> _Column:
    if set(map(type, each_stops)) == {list}:
        changes = [(stop, _raw(values)) for stop, values in _column(each_stops)]
    else:
        changes = _column([np.asarray(each, float).tobytes() for each in each_stops])
    return [(stop, rows.setdefault((raw, is_log), len(rows))) for stop, raw in changes]


def _raw(values: list[Any]) -> bytes:
    """Several times quicker than NumPy, for a short list."""
    if None in values:
        values = [math.nan if value is None else value for value in values]
    return array("d", values).tobytes()


def _binary(rows: _Rows) -> bytes:
    values = np.frombuffer(bytearray().join([raw for raw, _ in rows]))
    lengths = np.array([len(raw) // values.itemsize for raw, _ in rows], dtype=np.int64)
    written = np.empty(_LONGEST_NUMBER * (len(values) + 2 * len(rows)), dtype=np.uint8)
    return written[: _write_rows(values, lengths, np.array([log for _, log in rows], dtype=bool), written)].tobytes()


@compiled
def _write_rows(values: Floats, lengths: Integers, is_log: Booleans, written: NDArray[np.uint8]) -> int:
    """`values` has one row after another, and is overwritten. Return how many bytes were written."""
    size = end = 0
    for row in range(lengths.size):
        begin, end = end, end + lengths[row]
        low, high = math.inf, -math.inf
        for index in range(begin, end):
            if is_log[row] and not math.isnan(values[index]):
                values[index] = math.log10(max(values[index], _TINY))
            if math.isfinite(values[index]):
                low, high = min(low, values[index]), max(high, values[index])
        step = max(high / LEVELS - low / LEVELS, _FINEST_STEP * max(abs(low), abs(high)), _TINY) if low <= high else 1.0
        exponent = math.floor(math.log2(min(step, _COARSEST_LOG_STEP) if is_log[row] else step))
        size = _put(2 * exponent + is_log[row], written, _put(lengths[row], written, size))
        level, slope, scale = 0, 0, 2.0 ** -float(exponent)
        for index in range(begin, end):
            if math.isfinite(values[index]):
                rise = round(values[index] * scale) - level
                size = _put(rise - slope, written, size)
                level, slope = level + rise, rise if index > begin else 0
            else:
                size = _put(_GAP, written, size)
    return size


@compiled_routine
def _put(number: int, written: NDArray[np.uint8], size: int) -> int:
    """Write 2n for n ≥ 0 and −2n − 1 otherwise, in groups of seven bits from the lowest. A set top bit means more."""
    code = 2 * number if number >= 0 else -2 * number - 1
    while code >= 128:
        written[size] = code % 128 + 128
        code, size = code // 128, size + 1
    written[size] = code
    return size + 1
