"""Partial rank correlations as bars with their intervals: a pane for each outcome, and a row for each input."""

from collections.abc import Mapping
from typing import Any

from dashboard.figures import base
from dashboard.figures.base import Figure, Trace, plain
from dashboard.figures.captions import ranges_used
from models.errors import shorten
from models.ranges import inputs_of
from models.scenario import Scenario
from solvers.sampling.prcc import Correlation, PRCCResult

MAX_ROWS = 16
TITLES = {"R0": "R₀", "peak": "peak", "infections": "infections"}
_GAP = 0.04
_PALE = 0.3  # the opacity of a bar that is not monotone


def correlation_figure(scenario: Scenario, found: Mapping[str, PRCCResult], runs: str = "the runs") -> Figure:
    shown = {name: each.by_input for name, each in found.items() if each.by_input}
    if not shown:
        return base.message("There is nothing to correlate.")
    inputs = inputs_of(scenario.spec)
    every = list(dict.fromkeys(key for column in shown.values() for key in column))
    keys = sorted(every, key=lambda key: -max(_weight(column.get(key)) for column in shown.values()))[:MAX_ROWS][::-1]
    symbols = [plain(inputs[key].symbol) for key in keys]
    data: list[Trace] = []
    axes: dict[str, Any] = {}
    for index, (name, column) in enumerate(shown.items()):
        suffix, width = base.axis_suffix(index), (1 + _GAP) / len(shown)
        rows = {row: column[key] for row, key in enumerate(keys) if key in column}
        data.append(_bars(name, rows, symbols) | {"xaxis": f"x{suffix}"})
        scale = {"range": [-1.12, 1.12], "tickvals": [-1, -0.5, 0, 0.5, 1], "ticktext": ["−1", "", "0", "", "1"]}
        place = {"domain": [index * width, min((index + 1) * width - _GAP, 1)], "anchor": "y", "tickangle": 0}
        place |= {"side": "top"}
        axes[f"xaxis{suffix}"] = base.axis(TITLES[name], zeroline=True, zerolinecolor=base.FAINT, **scale, **place)
    if any(not each.monotone for column in shown.values() for each in column.values()):
        key = base.points("key", [None], [None], base.SOFT, "square", 13, name="not monotone", showlegend=True)
        data.append(key | {"marker": key["marker"] | {"opacity": _PALE}})
    words = [f"{plain(shorten(inputs[key].meaning, 27))}  {symbol}" for key, symbol in zip(keys, symbols, strict=True)]
    ticks = {"tickvals": list(range(len(keys))), "ticktext": words, "tickfont": {"size": 11}, "showline": False}
    title = f"the {MAX_ROWS} that matter most" if len(every) > MAX_ROWS else ""
    y = base.axis(title, range=[-0.6, len(keys) - 0.4], automargin=True, **ticks)
    settings: dict[str, Any] = {
        "margin": {"l": 40, "r": 14, "t": 46, "b": 30},
        "legend": {"orientation": "h", "x": 0, "y": 0, "yanchor": "top", "font": {"size": 11}},
        "meta": {
            "narrow": {"yaxis": {"ticktext": symbols}},
            "panes": [{"title": TITLES[name], "across": "PRCC"} for name in shown],
        },
    }
    figure = base.figure(data, axes.pop("xaxis"), y, (keys, list(shown)), **settings, **axes)
    shows = f"Partial rank correlation coefficients (PRCC) over {runs}, with 95 % intervals."
    return base.caption(figure, scenario, f"{shows} {ranges_used(scenario)}")


def _weight(correlation: Correlation | None) -> float:
    """One that is not monotone matters more than its value says."""
    return 0 if correlation is None else max(abs(correlation.value), 0 if correlation.monotone else 0.3)


def _bars(name: str, rows: Mapping[int, Correlation], symbols: list[str]) -> Trace:
    found = rows.values()
    above, below = [each.high - each.value for each in found], [each.value - each.low for each in found]
    return {
        "type": "bar",
        "uid": f"{name}-bars",
        "name": TITLES[name],
        "showlegend": False,
        "orientation": "h",
        "x": [each.value for each in found],
        "y": list(rows),
        "width": 0.68,
        "error_x": {"array": above, "arrayminus": below, "color": base.INK, "thickness": 1.2, "width": 3},
        "marker": {"color": list(map(_colour, found)), "opacity": [1 if each.monotone else _PALE for each in found]},
        "hovertext": [f"{symbols[row]}: PRCC {interval_text(each)}" for row, each in rows.items()],
        "hoverinfo": "text",
    }


def _colour(correlation: Correlation) -> str:
    return "var(--c1)" if correlation.low > 0 else "var(--c0)" if correlation.high < 0 else base.FAINT


def interval_text(correlation: Correlation) -> str:
    value, low, high = (f"{round(number, 2) + 0.0:.2f}".replace("-", "−") for number in correlation[:3])
    return f"{value} ({low} to {high})" + ("" if correlation.monotone else ", not monotone")
