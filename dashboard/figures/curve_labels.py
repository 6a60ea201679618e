"""The words and marks on a plot of trajectories, each placed so that it covers no other."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dashboard.figures import base
from dashboard.figures.base import Trace, plain
from dashboard.figures.quantities import Ends, Look
from models.model import Model
from models.numbers import rounded
from models.scenario import Scenario
from solvers.arrays import Floats

LINE = 0.055  # a line of text, as a share of the axis
_LETTER = 0.028  # as a share of the time axis, on a phone
_LEVEL_HOVER = "%{text} = %{y:.4~g}<extra></extra>"
_PLACES = np.linspace(0.3, 0.55, 11)  # shares of the horizon at which the curves are compared, to place their names

Levels = Sequence[dict[str, float]]


def _height(value: float, log: bool) -> float:
    return math.log10(max(value, 1e-300)) if log else value


class PaneLabels:
    """The marks at the right edge of one pane, which has the quantities `names` on these `axes`."""

    def __init__(self, model: Model, look: Look, names: list[str], axes: dict[str, str]) -> None:
        self.axes, self._log, self._infected = axes, look.log, model.infected
        self._is_alone = len(names) == 1
        self._quantities = quantities = {name: look.quantity(model, name) for name in names}
        # Among several curves, only the infected have their levels marked, and they are the first to get a label.
        self._levelled = [name for name in names if name in model.infected] or names
        by_importance = sorted(names, key=lambda name: name not in model.infected)
        symbols = {name: quantities[name].symbol for name in by_importance}
        self._texts = {name: f"<b>\u00a0\u00a0{_abbreviated(symbol)}</b>" for name, symbol in symbols.items() if symbol}
        uid = f"ends{quantities[names[0]].number if look.multiples else ''}"
        self._ends = base.labels(uid, [], [], [], textposition="middle right", cliponaxis=False) | axes
        settings: Trace = {"legendgroup": "levels", "hovertemplate": _LEVEL_HOVER, "cliponaxis": False, **axes}
        uid = f"levels{quantities[self._levelled[0]].number}"
        self._levels = base.points(uid, [], [], base.SOFT, "triangle-left", 11, **settings)
        # The stops of a drag have few different sets of labels, and share all of each but its heights.
        self._ends_of, self._levels_of = lru_cache(32)(self._end_style), lru_cache(32)(self._level_style)

    def level_marks(self, levels: Levels, horizon: float, ends: Ends) -> list[Trace]:
        """Where each curve can settle."""
        (low, high), gap = ends, 0.5 * LINE * (ends[1] - ends[0])
        heights: list[float] = []
        values, marks = [], []
        for state in levels:
            for name in self._levelled:
                height = _height(state[name], self._log) if name in state else math.nan
                if low <= height <= high and (not heights or all(abs(height - other) > gap for other in heights)):
                    heights.append(height)
                    values.append(state[name])
                    marks.append((name, any(map(state.get, self._infected))))
        return [{**self._levels_of(horizon, *marks), "y": values}] if values else []

    def _level_style(self, time: float, *marks: tuple[str, bool]) -> Trace:
        """Each mark is a quantity's name, and whether its state is endemic."""
        marker = self._levels["marker"] | {"color": [self._quantities[name].colour for name, _ in marks]}
        words = [
            f"stable {'endemic' if is_endemic else 'disease-free'} state: {self._quantities[name].symbol or 'infected'}"
            for name, is_endemic in marks
        ]
        return self._levels | {"x": [time] * len(marks), "marker": marker, "text": words}

    def end_labels(self, last: dict[str, float], time: float, ends: Ends) -> Trace:
        """Each curve's symbol at its end, so that colour is not the only clue. One without room there is left out."""
        (low, high), gap = ends, LINE * (ends[1] - ends[0])
        kept: list[tuple[float, str]] = []
        places: list[float] = []
        for name in self._texts:
            height = _height(last[name], self._log)
            if self._is_alone:  # it names the pane, even where the curve has left the axis
                height = min(max(height, low), high)
            if low <= height <= high:
                more = sorted([*kept, (height, name)])
                if parted := _parted([height for height, _ in more], gap) if kept else [height]:
                    kept, places = more, parted
        style = self._ends_of(time, *[name for _, name in kept])
        return {**style, "y": [10**place for place in places] if self._log else places}

    def _end_style(self, time: float, *names: str) -> Trace:
        font = {"color": [self._quantities[name].colour for name in names], "size": 12}
        return self._ends | {"x": [time] * len(names), "text": [self._texts[name] for name in names], "textfont": font}


def _abbreviated(symbol: str) -> str:
    """To fit the margin. The legend has it in full."""
    stem, _, index = symbol.removesuffix("</sub>").partition("<sub>")
    if len(stem) > 4:
        return f"{stem[:3].rstrip('_')}."
    return symbol if len(stem + index) <= 5 else f"{stem}<sub>{index[: 4 - len(stem)]}.</sub>"


def _parted(places: list[float], gap: float) -> list[float] | None:
    """Move close pairs of sorted heights a line apart. None if three are close: one would stand by another's curve."""
    for index in range(1, len(places)):
        if (lack := gap - (places[index] - places[index - 1])) > 0:
            places[index - 1] -= lack / 2
            places[index] += lack / 2
            if index > 1 and places[index - 1] - places[index - 2] <= 0.95 * gap:
                return None
    return places


def labels_on_curves(
    curves: Sequence[tuple[str, Floats, Floats]], colour: str, horizon: float, log: bool, ends: Ends
) -> Trace:
    """Name curves of one colour, each given as (words, t, values), at the time when they lie furthest apart.

    A label stands on the side of its curve that is free. It is left out where the curves lie too close or wave.
    """
    times, (low, high) = horizon * _PLACES, ends
    values = np.array([np.interp(times, t, own) for _, t, own in curves])
    shares = ((np.log10(np.maximum(values, 1e-300)) if log else values) - low) / (high - low)
    ordered = np.sort(shares, axis=0)
    column = int((ordered[1:] - ordered[:-1]).min(axis=0, initial=1).argmax())
    heights, all_slopes = shares[:, column].tolist(), (shares[:, 1:] - shares[:, :-1]).tolist()
    xs, ys, texts, sides = [], [], [], []
    for index, ((words, t, curve), own, slopes) in enumerate(zip(curves, heights, all_slopes, strict=True)):
        gaps = [other - own for other in heights[:index] + heights[index + 1 :]]
        upwards = [gap for gap in gaps if gap >= 0]
        above, below = min([1 - own, *upwards]), min([own, *[-gap for gap in gaps if gap < 0]])
        waves = max(slopes) > LINE and min(slopes) < -LINE
        on_top = above > LINE and (not upwards or below < 2 * LINE)
        if waves or min(map(abs, gaps), default=1) < LINE / 4 or not (on_top or below > LINE):
            continue
        # The words run to the side on which the curve moves away from them, and must fit there on a phone too.
        runs_left = on_top == (slopes[min(column, len(slopes) - 1)] > LINE / 200)
        width, place = min(_LETTER * len(words), 0.9), _PLACES.item(column)
        xs.append(horizon * (max(place, min(_PLACES.item(0) + width, 0.97)) if runs_left else min(place, 1 - width)))
        ys.append(float(np.interp(xs[-1], t, curve)))
        texts.append(f"<b>{words}</b>" if not index else words)
        sides.append(f"{'top' if on_top else 'bottom'} {'left' if runs_left else 'right'}")
    return base.labels("on-curves", xs, ys, texts, colour, 12, textposition=sides or "top right")


def period_labels(scenario: Scenario, look: Look, ends: Ends) -> Trace:
    (low, high), model = ends, scenario.spec
    changes = [change for change in scenario.interventions if change.start < scenario.t_end]
    words = [", ".join(f"{model.symbol(n)} = {rounded(v)}" for n, v in change.parameters.items()) for change in changes]
    starts = [change.start for change in changes]
    if scenario.schedule:
        words, starts = [f"{', '.join(map(model.symbol, scenario.schedule))} as planned", *words], [0, *starts]
    heights = [high - (high - low) * LINE * (position % 3) for position in range(len(starts))]
    places = [10**height if look.log else height for height in heights]
    texts = [f"\u00a0{plain(text)}" for text in words]
    return base.labels("periods", starts, places, texts, textposition="bottom right")
