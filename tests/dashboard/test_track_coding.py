"""The bytes of a track."""

import gzip

import numpy as np
import pytest

from dashboard.figures import base
from dashboard.track_coding import LEVELS, encode_stops
from tests.callbacks import stops_of, track_reply, unpacked


def picture(*traces, kind="linear", ends=(-1e307, 1e307), **parts):
    return {
        "plot": {
            "figure": {"data": list(traces), "layout": {"xaxis": {}, "yaxis": {"type": kind, "range": list(ends)}}}
        },
        **parts,
    }


def there_and_back(stops):
    return stops_of(track_reply(gzip.decompress(encode_stops(stops))))


def restored(values, kind, **axis):
    (stop,) = there_and_back({0: picture(base.line("a", [0], values, "red"), kind=kind, **axis)}).values()
    return np.array(stop["plot"]["figure"]["data"][0]["y"])


@pytest.mark.parametrize("seed", range(20))
def test_a_curve_of_any_size_comes_back_within_half_a_step(seed):
    rng = np.random.default_rng(seed)
    values = (rng.normal(size=200).cumsum() + rng.choice([0, -50, 1e3])) * 10.0 ** rng.integers(-250, 250)
    values[rng.integers(200, size=3)], values[seed % 2] = np.nan, np.nan
    half_a_step = max((np.nanmax(values) - np.nanmin(values)) / LEVELS, 2**-17 * np.nanmax(np.abs(values))) / 2
    assert restored(values, "linear") == pytest.approx(values, abs=half_a_step, rel=0, nan_ok=True)


def test_a_curve_that_goes_far_beyond_its_axis_is_as_fine_as_the_axis():
    values = 1 / np.geomspace(1e-9, 10, 121)
    assert restored(values, "linear", ends=[0, 2]) == pytest.approx(values, abs=1 / LEVELS, rel=0)


@pytest.mark.parametrize("size", [1e-60, 1, 1e60])
def test_a_curve_at_rest_keeps_its_size_too(size):
    assert unpacked(base.packed([0, size, np.nan])) == pytest.approx([0, size, np.nan], rel=1e-6, abs=0, nan_ok=True)


def test_on_a_logarithmic_axis_every_value_keeps_its_digits():
    values = np.array([0, 1e-200, 3e-9, np.nan, 7, 1e80])
    assert restored(values, "log") == pytest.approx([1e-300, *values[1:]], rel=2e-3, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    ("values", "expected"),
    [([], []), ([0, 0], [0, 0]), ([None, np.inf], [np.nan] * 2), ([0.123456], [0.123456]), ([-1e308, 1e308],) * 2],
)
def test_odd_rows(values, expected):
    assert restored(values, "linear") == pytest.approx(expected, rel=1e-3 if len(values) > 1 else 1e-5, nan_ok=True)


def test_traces_and_fields_come_and_go():
    one, other = base.labels("one", [1], [2], ["a\nb"]), base.line("other", [1, 2], [3, 4], "red")
    stops = {
        0: picture(other, note={"text": "x"}),
        2: None,
        3: picture(one, other | {"opacity": 0.5}, note={"text": "y", "hidden": True}),
        7: picture(other | {"y": [5, 6]}, one, note={"text": "x"}),
        8: picture(note={"text": "x"}),
    }
    for trace in [each for stop in stops.values() if stop for each in stop["plot"]["figure"]["data"]]:
        trace.pop("hoverinfo", None)
    assert there_and_back(stops) == stops
