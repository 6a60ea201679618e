"""The median of many runs, in bands that hold 50 % and 95 % of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dashboard.figures import base
from dashboard.figures.base import Figure, Trace, packed, plain
from dashboard.figures.captions import ranges_used
from dashboard.figures.quantities import INFECTED, Look, quantities_of
from dashboard.figures.spans import span_of
from models.inference.people import infected_people
from models.model import Model
from models.scenario import Scenario
from solvers.integrate.run import Run
from solvers.sampling.results import Bands

_MEDIAN = "4px,3px"
_SHADES = ((0, 4, 95, 0.16), (1, 3, 50, 0.24))  # two of the levels, the percentage between them, and its opacity
_HOVER = (
    "median %{y:.4~g} at t = %{x:.4~g}<br>50 %: %{customdata[1]:.4~g} to %{customdata[3]:.4~g}"
    "<br>95 %: %{customdata[0]:.4~g} to %{customdata[4]:.4~g}"
)


def band_keys() -> list[Trace]:
    """For the legend, which must stay the same while the bands come and go."""
    words = "50 % and 95 % of the runs"
    shade = base.points("key-bands", [None], [None], base.SOFT, "square", 13, name=words, showlegend=True, opacity=0.35)
    return [base.legend_key("median", base.SOFT, _MEDIAN, 1.6), shade]


def band_layer(model: Model, bands: Bands, look: Look) -> dict[str, Any]:
    """What assets/widgets/bands.js adds to the trajectories: traces, each y axis's reach, words for an export."""
    panes = look.panes
    data: list[Trace] = []
    ranges = {}
    for index, names in enumerate(panes):
        suffix = base.axis_suffix(index)
        for name in names:
            data += [
                each | {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"} for each in _traces(model, bands, name, look)
            ]
        if len(look.locked) != len(panes):
            ranges[suffix] = _span(bands, names, look.log)
    failed = bands.runs - int(bands.reached.min())
    return {"data": data, "ranges": ranges, "caption": f"{bands.runs} runs" + (f", {failed} failed" if failed else "")}


def band_figure(scenario: Scenario, bands: Bands, names: Sequence[str], log: bool) -> Figure:
    """The bands by themselves."""
    model = scenario.spec
    layer = band_layer(model, bands, Look(tuple(names), log))
    keys = [base.legend_key(plain(model.symbol(name)), _colour(model, name)) | {"legendgroup": name} for name in names]
    (low, high), title = layer["ranges"][""], plain(model.population_unit)
    y = base.log_axis(title, 10**low, 10**high) if log else base.axis(title, range=[low, high])
    figure = base.figure([*layer["data"], *keys, *band_keys()], base.time_axis(model), y, model.id)
    base.stamp(figure, layer["caption"])
    return base.caption(figure, scenario, f"The median of the runs, and the bands. {ranges_used(scenario)}")


def _colour(model: Model, name: str) -> str:
    return quantities_of(model)[name].colour if name in quantities_of(model) else base.INK


def _traces(model: Model, bands: Bands, name: str, look: Look) -> list[Trace]:
    row, colour = bands.names.index(name), _colour(model, name)
    known = np.isfinite(bands.levels[:, row]).all(axis=0)
    t, levels = bands.t[known], bands.levels[:, row, known]
    drawn = np.maximum(levels, 1e-300) if look.log else levels
    around = packed(np.concatenate([t, t[::-1]]))
    # Among several, the infected stand out; equal bands would run into one grey.
    strength = (
        0.5 if len(look.shown) > 1 and not look.multiples and name not in (infected_people(model) or [name]) else 1
    )
    symbol = "infected" if name == INFECTED else plain(model.symbol(name))
    shade = {"fill": "toself", "fillcolor": colour, "hoverinfo": "skip", "legendgroup": name}
    traces = [
        base.line(f"band{low}-{row}", around, packed(np.append(drawn[low], drawn[high, ::-1]), look.log), colour, 0)
        | shade
        | {"opacity": strength * opacity, "name": f"{symbol}, {percent} % of the runs"}
        for low, high, percent, opacity in _SHADES
    ]
    hover = {
        "name": f"{symbol}, median",
        "customdata": packed(levels.T, look.log),
        "hovertemplate": _HOVER,
    }
    median = base.line(f"median-{row}", packed(t), packed(drawn[2], look.log), colour, 1.6, _MEDIAN, **hover)
    return [*traces, median | {"legendgroup": name}]


def _span(bands: Bands, names: list[str], log: bool) -> tuple[float, float]:
    edges = [Run(bands.t, np.where(np.isfinite(each), each, 0), bands.names, "") for each in bands.levels[[0, -1]]]
    return span_of([(edge, names) for edge in edges], log)
