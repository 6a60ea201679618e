"""All of a plot of trajectories that its runs' values do not decide: the panes, the curves' styles and the legend.

It is cached, so that each stop of a drag only fills in its numbers.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

from dashboard.figures import base
from dashboard.figures.base import Figure, Trace, plain
from dashboard.figures.curve_labels import PaneLabels
from dashboard.figures.quantities import INFECTED, Ends, Look, unit_of
from models.model import Model

MARGIN = {"l": 66, "r": 38, "t": 32, "b": 40}
_LIVE = "run.live"  # a group of the legend, which no compartment's name can be
_OVERLAY_COLOURS = (7, 2, 9, 3, 6, 8, 4, 5)
_FAMILY_COLOURS = (0, 2, 3, 4, 7, 6, 8, 5)
_FAMILY_DASHES = tuple(base.DASHES[index] for index in (0, 2, 3, 5, 1, 7, 4, 6))
_BOLD, _USUAL, _THIN = ({"width": 3.4}, {"width": 2.4}, {"width": 1.4, "opacity": 0.6})


class OverlayKind(NamedTuple):
    """What the styles need to know of an `Overlay`."""

    name: str
    companion: str
    names: tuple[str, ...]  # of its run's rows


class Curve(NamedTuple):
    run: int  # 0 for the live run, and then the overlays
    row: int  # among the `drawn` of that run
    style: Trace


class Pane(NamedTuple):
    suffix: str  # of its axes' names
    curves: list[Curve]  # the live run's come last, and so lie on top
    least_top: float
    labels: PaneLabels
    accompanied: list[str]


class Styles(NamedTuple):
    drawn: list[tuple[str, ...]]  # for each run, the quantities that are drawn of it
    panes: list[Pane]
    keys: list[Trace]


@lru_cache(maxsize=32)
def styles_of(model: Model, look: Look, overlays: tuple[OverlayKind, ...], has_levels: bool) -> Styles:
    accompanied = _accompanied(model, look, look.shown)
    drawn = [look.shown]
    drawn += [tuple(n for n in (accompanied if o.companion else look.shown) if n in o.names) for o in overlays]
    panes = []
    for place, names in enumerate(look.panes):
        suffix = base.axis_suffix(place)
        axes = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"} if place else {}
        curves = [
            Curve(index + 1, drawn[index + 1].index(name), style | axes)
            for index, overlay in enumerate(overlays)
            for name, style in _overlay_styles(model, look, index, overlay, [n for n in names if n in drawn[index + 1]])
        ]
        curves += [Curve(0, look.shown.index(name), _live_style(model, look, name, names) | axes) for name in names]
        least_top = max(look.quantity(model, name).top for name in names)
        labels = PaneLabels(model, look, names, axes)
        panes.append(Pane(suffix, curves, least_top, labels, _accompanied(model, look, names)))
    return Styles(drawn, panes, _legend_keys(model, overlays, has_levels, look))


def _line(model: Model, look: Look, name: str, uid: str, label: str, style: dict[str, Any]) -> Trace:
    quantity = look.quantity(model, name)
    settings: Trace = {
        "name": f"{quantity.symbol or quantity.name}, {label}" if label else quantity.name,
        "legendgroup": name,
        "showlegend": not label,
        "hovertemplate": "%{y:.5~g} at t = %{x:.4~g}",
    }
    return base.line(f"{uid}-{quantity.number}", [], [], **{"colour": quantity.colour, **style}) | settings


def _live_style(model: Model, look: Look, name: str, beside: list[str]) -> Trace:
    quantity = look.quantity(model, name)
    if look.family and look.by_run:
        line = _line(model, look, name, "live", "", _USUAL | {"colour": _live_colour(model, look)})
        words = f"{quantity.symbol or quantity.name}, {plain(look.family.own_name)}"
        return line | {"name": words, "showlegend": False, "legendgroup": _LIVE}
    has_infected = any(look.quantity(model, other).is_infected for other in beside)
    line = _line(model, look, name, "live", "", _BOLD if quantity.is_infected else _THIN if has_infected else _USUAL)
    # The page's legend draws the arrow before the name.
    return line | {"meta": "→"} if _follows_from_previous(model, name, look.shown) else line


def _overlay_styles(
    model: Model, look: Look, index: int, overlay: OverlayKind, names: list[str]
) -> list[tuple[str, Trace]]:
    style = {"dash": _dash(overlay, index, look), "width": 1.8 if len(names) == 1 else 1.4}
    style |= {"colour": colour} if (colour := _own_colour(overlay, index, look)) else {}
    group = {"legendgroup": f"run.{overlay.name}"} if look.by_run else {}
    return [(name, _line(model, look, name, f"overlay{index}", plain(overlay.name), style) | group) for name in names]


def _live_colour(model: Model, look: Look) -> str:
    return base.INK if look.multiples else look.quantity(model, look.shown[0]).colour


def _dash(overlay: OverlayKind, index: int, look: Look) -> str:
    if look.family:
        return overlay.companion or _FAMILY_DASHES[index % len(_FAMILY_DASHES)]
    # The first two dashes are the companions'.
    return overlay.companion or base.DASHES[(index + 2) % len(base.DASHES)]


def _own_colour(overlay: OverlayKind, index: int, look: Look) -> str | None:
    """Where one quantity is shown, colour is free to tell the runs apart."""
    if overlay.companion or (len(look.shown) > 1 and not look.by_run):
        return None
    colours = _FAMILY_COLOURS if look.by_run else _OVERLAY_COLOURS
    return base.palette(colours[index % len(colours)])


def _follows_from_previous(model: Model, name: str, shown: tuple[str, ...]) -> bool:
    """Whether a flow leads to this compartment from the one before it, so that the legend reads as a diagram."""
    place = shown.index(name)
    return place > 0 and any((flow.source, flow.target) == (shown[place - 1], name) for flow in model.flows)


def _accompanied(model: Model, look: Look, names: Sequence[str]) -> list[str]:
    """Those of `names` that a companion is drawn for."""
    return [name for name in names if len(look.shown) == 1 or look.quantity(model, name).is_infected]


def _legend_keys(model: Model, overlays: Sequence[OverlayKind], has_levels: bool, look: Look) -> list[Trace]:
    keys = [base.legend_key(look.own_name, base.SOFT)] if look.own_name else []
    accompanied = _accompanied(model, look, look.shown)
    for index, overlay in enumerate(overlays):
        if overlay.companion and not accompanied:
            continue
        colour = _own_colour(overlay, index, look) or base.SOFT
        if overlay.companion and len(accompanied) == 1:
            colour = look.quantity(model, accompanied[0]).colour
        key = base.legend_key(plain(overlay.name), colour, _dash(overlay, index, look), 1.6)
        key["uid"] = f"key-overlay{index}"  # its name need not be unique, and can change during a drag
        keys.append(key | {"legendgroup": f"run.{overlay.name}"} if look.by_run else key)
    if look.family:
        colour = _live_colour(model, look) if look.by_run else base.SOFT
        own = base.legend_key(plain(look.family.own_name), colour, width=2.4) | {"uid": "key-live"}
        place = next((at for at, key in enumerate(keys) if key["name"] == plain(look.family.next_name)), len(keys))
        keys.insert(place, own | {"legendgroup": _LIVE} if look.by_run else own)
    if has_levels:
        named: Trace = {"showlegend": True, "name": "long-run level", "legendgroup": "levels"}
        keys.append(base.points("key", [None], [None], base.SOFT, "triangle-left", 11, **named))
    return keys


def empty_figure(model: Model, look: Look, times: Ends, ends: Sequence[Ends]) -> Figure:
    """The axes, with these `ends` for each pane."""
    frame, y_axes = _frame(model, look, times)
    figure = base.reused(frame, [])
    for (name, with_ends), (low, high) in zip(y_axes.items(), ends, strict=True):
        figure["layout"][name] = with_ends(low, high)
    return figure


def _y_axis(title: str, log: bool, place: dict[str, Any], low: float, high: float) -> dict[str, Any]:
    axis = base.log_axis(title, 10**low, 10**high, **place) if log else base.axis(title, range=[low, high], **place)
    return base.with_room_for_labels(axis) if place.get("anchor", "x") == "x" else axis


@lru_cache(maxsize=32)
def _frame(model: Model, look: Look, times: Ends) -> tuple[Figure, dict[str, Callable[[float, float], dict[str, Any]]]]:
    """The figure but for its y axes, and what makes each of those from its ends."""
    axes: dict[str, Any] = {}
    for index in range(len(look.panes)):
        suffix = base.axis_suffix(index)
        axes[f"xaxis{suffix}"] = base.time_axis(model, range=list(times))
        axes[f"yaxis{suffix}"] = {}
    meta: dict[str, Any] = {}
    if look.multiples:
        quantities = [look.quantity(model, name) for name in look.shown]
        titles = [{"title": each.name, "unit": each.axis_title} for each in quantities]
        meta = _side_by_side(axes, len(look.panes)) | {"panes": titles}
    y_titles = {name: "" for name in axes if name.startswith("y")} | {"yaxis": _axis_title(model, look)}
    y_axes: dict[str, Callable[[float, float], dict[str, Any]]] = {
        name: lru_cache(8)(partial(_y_axis, title, look.log, axes.pop(name))) for name, title in y_titles.items()
    }
    meaning = (model.id, times[1], look.shown, look.log, look.multiples)
    return base.figure([], axes.pop("xaxis"), {}, meaning, margin=MARGIN, meta=meta, **axes), y_axes


def _axis_title(model: Model, look: Look) -> str:
    """It names the one quantity, where the legend names the runs instead."""
    name = look.shown[0]
    quantity = look.quantity(model, name)
    if look.by_run and not look.multiples and (quantity.symbol or name == INFECTED):
        return f"{quantity.symbol or 'infected'} ({quantity.axis_title})"
    return unit_of(model, look, look.shown)


def _side_by_side(axes: dict[str, Any], count: int) -> dict[str, Any]:
    """Places the panes in rows. Returns the changes for a narrow plot, which has two to a row."""
    time_title = axes["xaxis"]["title"]
    narrow: dict[str, Any] = {"legend": {"x": -0.1, "font": {"size": 10.5}}}
    for index in range(count):
        suffix = base.axis_suffix(index)
        for across, gap, target in ((2 if count <= 6 else 3, 0.15, axes), (2, 0.24, narrow)):
            down, (row, column) = -(-count // across), divmod(index, across)
            x: dict[str, Any] = {"domain": _domain(column, across, gap), "anchor": f"y{suffix}"}
            if index == (down - 1) * across + min(count - (down - 1) * across - 1, (across - 1) // 2):
                x["title"] = time_title
            else:
                x["title"] = {"text": ""}
            y = {"domain": _domain(down - 1 - row, down, 0.08), "anchor": f"x{suffix}"}
            for name, placed in ((f"xaxis{suffix}", x), (f"yaxis{suffix}", y)):
                target[name] = target.get(name, {}) | placed
    return {"narrow": narrow}


def _domain(place: int, count: int, gap: float) -> list[float]:
    width = (1 - gap * (count - 1)) / count
    return [place * (width + gap), min(place * (width + gap) + width, 1)]
