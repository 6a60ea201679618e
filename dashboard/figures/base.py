"""What all figures share. A colour is the name of a variable in assets/styles/base.css, so it follows the theme."""

import base64
import html
import math
import re
from bisect import bisect_left
from collections.abc import Collection
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dashboard.figures.captions import values_used
from models.model import Model
from models.numbers import rounded
from models.scenario import Scenario
from solvers.analysis.sweeps.parameter_sweep import ORDER
from solvers.arrays import Floats

Trace = dict[str, Any]
Figure = dict[str, Any]

INK, SOFT, FAINT, CARD = "var(--ink)", "var(--soft)", "var(--faint)", "var(--card)"
DASHES: tuple[str, ...] = (
    "6px,4px",
    "2px,3px",
    "9px,3px,2px,3px",
    "16px,4px",
    "2px,8px",
    "9px,3px,2px,3px,2px,3px",
    "4px,10px",
    "14px,3px,5px,3px",
)
MAX_POINTS = 3000
_TITLE: dict[str, Any] = {
    "x": 0.99,
    "xanchor": "right",
    "yref": "container",
    "y": 1,
    "yanchor": "top",
    "automargin": True,
}
_TITLE |= {"pad": {"t": 3}, "font": {"size": 11, "color": SOFT}}
_LAYOUT = {
    "font": {"family": "system-ui, 'Segoe UI', Roboto, 'Noto Sans', sans-serif", "size": 12, "color": INK},
    "paper_bgcolor": "var(--clear)",
    "plot_bgcolor": "var(--clear)",
    "margin": {"l": 56, "r": 14, "t": 32, "b": 40},
    "showlegend": True,
    "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "tracegroupgap": 0, "font": {"size": 12}},
    "hovermode": "closest",
    "uirevision": "kept",
}
_ROUND_ENDS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12)
_COLOURS = 10
_NOT_IN_XML = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")  # these would spoil an exported SVG
# The index in S_h or I_severe, but not the second half of new_cases. assets/core.js has it too.
_INDEX = re.compile(r"(?<=[^\W\d_]|[\u0300-\u036f])(?<![a-z]{2})_([^\W_]{1,2}|(?<![A-Za-z]{3}_)[^\W_]{3,12})(?!\w)")
_NARROW = {"legend": {"x": -0.1, "font": {"size": 10.5}}}  # changes to the layout of a plot under 420 px wide
_USUAL_COLOURS = {"S": 0, "I": 1, "R": 2, "V": 3, "E": 7, "C": 9}
_SPARE_COLOURS = (9, 7, 6, 8, 4, 5)  # those least like I's orange come first


def packed(values: ArrayLike, precise: bool = False) -> dict[str, str]:
    """An array as plotly.js reads it without parsing. Single precision will do wherever its range does."""
    array = np.asarray(values, dtype=float)
    largest = np.abs(array).max(where=np.isfinite(array), initial=0)
    precise = precise or not (largest == 0 or 1e-30 < largest < 3e38)
    if not precise:
        array = np.minimum(array, 3e38).astype("<f4")
    shape = {"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else {}
    return {"dtype": "f8" if precise else "f4", "bdata": base64.b64encode(array.tobytes()).decode(), **shape}


def with_packed_arrays(target: Figure) -> Figure:
    """For a figure that is `following`. It keeps its curves as arrays until it is sent, since a track packs its own."""
    is_log = target["layout"]["yaxis"].get("type") == "log"
    data = [
        trace | {"x": packed(trace["x"]), "y": packed(trace["y"], is_log)}
        if isinstance(trace["y"], np.ndarray)
        else trace
        for trace in target["data"]
    ]
    return {"data": data, "layout": target["layout"]}


@lru_cache(maxsize=1024)
def plain(text: str) -> str:
    """A user's text, for plotly.js, which reads some HTML, fills in %{…}, and in a notebook typesets $…$.

    The index of a symbol is lowered.
    """
    escaped = html.escape(_NOT_IN_XML.sub(" ", text), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")
    return _INDEX.sub(r"<sub>\1</sub>", escaped)


def palette(index: int) -> str:
    return f"var(--c{index % _COLOURS})"


@lru_cache(maxsize=64)
def colours(model: Model) -> dict[str, str]:
    """One colour a compartment or output, and the same one for S, I, R and V in every model."""
    taken: dict[str, int] = {}
    for name in sorted(model.compartments, key=len):
        if name[0] in _USUAL_COLOURS and _USUAL_COLOURS[name[0]] not in taken.values():
            taken[name] = _USUAL_COLOURS[name[0]]
    spare = (index for index in [*_SPARE_COLOURS, *range(60)] if index not in taken.values())
    return {
        name: palette(taken[name] if name in taken else next(spare)) for name in (*model.compartments, *model.outputs)
    }


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "standoff": 6, "font": {"size": 12, "color": SOFT}},
        "gridcolor": "var(--grid)",
        "linecolor": FAINT,
        "showline": True,
        "zeroline": False,
        "ticks": "outside",
        "ticklen": 3,
        "tickcolor": FAINT,
        "exponentformat": "power",
        "minexponent": 4,
        **settings,
    }


def axis_suffix(pane: int) -> str:
    """Plotly calls the axes of the first pane x and y, and those of the next x2 and y2."""
    return str(pane + 1) if pane else ""


def time_axis(model: Model, **settings: Any) -> dict[str, Any]:
    return axis(plain(f"time ({model.time_units})"), **settings)


def order_axis(model: Model, **settings: Any) -> dict[str, Any]:
    return axis(plain(f"{model.order_symbol}, order".removeprefix("order, ")), **settings)


def parameter_axis(model: Model, name: str, values: Floats, **settings: Any) -> dict[str, Any]:
    ends = [float(values[0]), float(values[-1])]
    if name == ORDER:
        return order_axis(model, range=ends, **settings)
    parameter = model.parameters[name]
    words = ", ".join(filter(None, [model.symbol(name), parameter.meaning[:1].lower() + parameter.meaning[1:]]))
    title = plain(f"{words} ({parameter.unit})" if parameter.unit else words)
    if parameter.scale == "log":
        return log_axis(title, *ends, **settings)
    return axis(title, range=ends, **settings)


def rounded_up(value: float) -> float:
    """An axis's end that stays put while the data move a little: calmer to watch, and much quicker to redraw."""
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * _ROUND_ENDS[bisect_left(_ROUND_ENDS, value * (1 - 1e-9) / decade)]


def log_axis(title: str, low: float, high: float, **settings: Any) -> dict[str, Any]:
    span = [math.log10(low), math.log10(high)]
    ticks: dict[str, Any] = {"dtick": 1 + int((span[1] - span[0]) // 7)}
    if span[1] - span[0] <= 2:
        marks = [
            digit * 10.0**power for power in range(math.floor(span[0]), math.ceil(span[1]) + 1) for digit in (1, 2, 5)
        ]
        ticks = {"tickvals": marks, "ticktext": [rounded(mark) for mark in marks]}
    elif span[0] >= -3 and span[1] <= 4:
        ticks["exponentformat"] = "none"
    return axis(title, type="log", range=span, **ticks, **settings)


def line(uid: str, x: Any, y: Any, colour: str, width: float = 2, dash: str = "solid", **settings: Any) -> Trace:
    style = {"color": colour, "width": width, "dash": dash, "simplify": False}
    return {
        "type": "scatter",
        "mode": "lines",
        "uid": uid,
        "x": x,
        "y": y,
        "line": style,
        "showlegend": False,
    } | settings


def points(uid: str, x: Any, y: Any, colour: str, symbol: str = "circle", size: float = 9, **settings: Any) -> Trace:
    outline = {"color": colour if "open" in symbol else CARD, "width": 1.5}
    marker = {"color": colour, "symbol": symbol, "size": size, "line": outline}
    return {
        "type": "scatter",
        "mode": "markers",
        "uid": uid,
        "x": x,
        "y": y,
        "marker": marker,
        "showlegend": False,
    } | settings


def labels(uid: str, x: Any, y: Any, texts: list[str], colour: Any = SOFT, size: float = 11, **settings: Any) -> Trace:
    shown = {"text": texts, "textfont": {"color": colour, "size": size}, "hoverinfo": "skip", "showlegend": False}
    return {"type": "scatter", "mode": "text", "uid": uid, "x": x, "y": y, **shown} | settings


def legend_key(name: str, colour: str, dash: str = "solid", width: float = 2) -> Trace:
    return line(f"key-{name.encode().hex()}", [None], [None], colour, width, dash, name=name, showlegend=True)


def band(start: float, end: float, colour: str) -> dict[str, Any]:
    extent = {"x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1}
    return {"type": "rect", **extent, "fillcolor": colour, "line": {"width": 0}, "layer": "below"}


def remark(text: str, x: float, y: float, **settings: Any) -> dict[str, Any]:
    """A text placed by shares of the plot's width and height."""
    place = {"xref": "paper", "yref": "paper", "x": x, "y": y, "showarrow": False}
    return {"text": text, **place, "font": {"size": 11, "color": SOFT}} | settings


def figure(data: list[Trace], x: dict[str, Any], y: dict[str, Any], axes: object, **settings: Any) -> Figure:
    """`axes` names what the axes mean: the reader's zoom is kept for as long as it stays the same."""
    layout = {"xaxis": x, "yaxis": with_room_for_labels(y), **_LAYOUT, **settings}
    layout["meta"] = {"axes": str(axes), "narrow": _NARROW, **settings.get("meta", {})}
    return {"data": data, "layout": layout}


def with_room_for_labels(y: dict[str, Any]) -> dict[str, Any]:
    """Measuring the labels costs a second pass at each redraw, so it is left out where the fixed margin will do."""
    are_short = "range" in y and (y.get("type") == "log" or 0.05 < max(map(abs, y["range"])) < 9000)
    return y if are_short else y | {"automargin": True}


def stamp(target: Figure, text: str) -> None:
    """Say in the figure itself, so that it is in an export too, what it holds for. It covers no data."""
    layout = target["layout"]
    if text and "title" in layout:
        layout["title"] = layout["title"] | {"text": f"{layout['title']['text']}, {plain(text)}"}
    elif text:
        layout["title"] = {"text": plain(text), **_TITLE}
        layout["margin"] = layout["margin"] | {"t": layout["margin"]["t"] + 14}


def caption(target: Figure, scenario: Scenario, shows: str = "", varied: Collection[str] = ()) -> Figure:
    """What a printed figure's caption is to say: what it `shows`, and the values but those that are `varied`."""
    target["layout"]["meta"] |= {"caption": shows, "values": values_used(scenario, varied)}
    return name_operator(target, scenario)


def name_operator(target: Figure, scenario: Scenario) -> Figure:
    stamp(target, "" if scenario.operator.is_caputo else f"{scenario.operator.label} derivative")
    return target


def order_text(scenario: Scenario) -> str:
    return ", ".join(rounded(order) for order in (scenario.orders[:1] if scenario.common_order else scenario.orders))


def following(target: Figure, scenario: Scenario, shows: str = "") -> Figure:
    """A figure that follows a drag. The page then places its ticks, and can redraw all but its legend by itself.

    It leaves the values for its caption to whoever prints it, since they would slow every stop.
    """
    target["layout"]["meta"] |= {"follows": True, "caption": shows}
    return name_operator(target, scenario)


def reused(template: Figure, data: list[Trace]) -> Figure:
    """A cached figure with other traces. What `stamp` and `caption` then change is its own."""
    return {"data": data, "layout": {**template["layout"], "meta": {**template["layout"]["meta"]}}}


def message(text: str) -> Figure:
    """An empty plot that says why."""
    note = remark(text, 0.5, 0.5, font={"size": 13, "color": SOFT})
    margin = {"l": 8, "r": 8, "t": 8, "b": 8}
    return figure(
        [],
        {"visible": False},
        {"visible": False},
        text,
        annotations=[note],
        margin=margin,
        dragmode=False,
        showlegend=False,
        meta={"follows": True},
    )


def thinned(t: Floats, y: Floats) -> tuple[Floats, Floats]:
    """At most about MAX_POINTS times, with every row's highs and lows, and both ends of each jump."""
    if len(t) <= MAX_POINTS:
        return t, y
    size = -(-len(t) * 2 * len(y) // MAX_POINTS)
    blocks = np.pad(y, ((0, 0), (0, -len(t) % size)), mode="edge").reshape(len(y), -1, size)
    offsets = size * np.arange(blocks.shape[1])
    extremes = np.concatenate([blocks.argmin(axis=2) + offsets, blocks.argmax(axis=2) + offsets], axis=None)
    jumps = np.flatnonzero(t[1:] == t[:-1])
    kept = np.unique(np.minimum(np.concatenate([extremes, [0, len(t)], jumps, jumps + 1]), len(t) - 1))
    return t[kept], y[:, kept]
