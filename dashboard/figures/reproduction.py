"""R₀ and R_C along one parameter, over the regimes."""

from functools import cache
from itertools import pairwise

import numpy as np

from dashboard.figures import base
from dashboard.figures.base import Figure, Trace, packed
from models.scenario import Scenario
from solvers.analysis.equilibria import BISTABLE, ENDEMIC, REGIMES, UNDECIDED, UNDEFINED, regimes
from solvers.analysis.results import Analysis
from solvers.analysis.sweeps import ThresholdCurves
from solvers.arrays import Floats, Integers

_FINE = np.linspace(0, 1, 601)
_NAME_HEIGHTS = np.array([0.94, 0.84, 0.74, 0.17, 0.07])
_R_C = "R<sub>C</sub>"


def reproduction_figure(scenario: Scenario, name: str, curves: ThresholdCurves, analysis: Analysis) -> Figure:
    model, present = scenario.spec, scenario.parameters[name]
    x = base.parameter_axis(model, name, curves.values, showgrid=False)
    r0 = np.where(np.isfinite(curves.r0), curves.r0, np.nan)
    now = analysis.R0 if analysis.R0 is not None and np.isfinite(analysis.R0) else 0
    # R_C can lie far below 0 and R₀ far above 1; the axis stays with what decides the regime.
    top = base.rounded_up(max(1.5, min(1.05 * float(np.fmax.reduce(r0, initial=0)), max(2.0, 1.4 * now))))
    values, hover = packed(curves.values), "%{y:.4~g} at %{x:.4~g}"
    data = [
        *_regime_bands(curves, x.get("type") == "log", top, analysis.isolated),
        base.line("one", curves.values[[0, -1]].tolist(), [1, 1], base.FAINT, 1, hoverinfo="skip"),
        base.line("r0", values, packed(r0), base.INK, 2.2, name="R₀", showlegend=True, hovertemplate=hover),
    ]
    if not np.isnan(curves.r_c).all():
        r_c = packed(np.maximum(curves.r_c, -top))
        data.append(
            base.line("rc", values, r_c, "var(--c7)", 2, "dash", name=_R_C, showlegend=True, hovertemplate=hover)
        )
    # A logarithmic axis has no place for 0, so the mark waits at its end.
    at = max(present, float(curves.values[0]))
    data.append(base.line("here", [at, at], [0, min(now, top)], base.SOFT, 1, "dot", hoverinfo="skip"))
    if analysis.R_C is not None and analysis.R_C >= 0:
        data.append(
            base.points("rc-now", [at], [analysis.R_C], "var(--c7)", "circle", 8, name=_R_C, hovertemplate=hover)
        )
    if analysis.R0 is not None:
        words = "now" if at == present else f"now, at {base.plain(model.symbol(name))} = 0"
        settings: Trace = {"name": words, "showlegend": True, "cliponaxis": False, "hovertemplate": hover}
        data.append(base.points("now", [at], [min(analysis.R0, top)], base.INK, size=12, **settings))
    y = base.axis("reproduction number", range=[0, top], showgrid=False)
    return base.figure(data, x, y, (model.id, name))


def _regime_bands(curves: ThresholdCurves, log: bool, top: float, isolated: bool) -> list[Trace]:
    """The edges lie where the drawn curves cross, between the computed points."""
    coarse, nearest_point = _coarse_grid(len(curves.values))
    r0 = np.interp(_FINE, coarse, np.minimum(curves.r0, 1e30))
    r_c = np.interp(_FINE, coarse, curves.r_c)
    nearest = curves.regimes[nearest_point]
    fine = regimes(r0, np.where(np.isnan(r_c), nearest == BISTABLE, r_c < r0))
    fine = np.where(np.isnan(r0) | (nearest == UNDECIDED), nearest, fine)
    edges = [0, *(np.flatnonzero(fine[1:] != fine[:-1]) + 1).tolist(), len(fine)]
    low, high = curves.values[[0, -1]].tolist()

    def place(share: float) -> float:
        return float(low * (high / low) ** share if log else low + (high - low) * share)

    corners: list[list[float | None]] = [[] for _ in REGIMES]
    names, anchors, sides, narrow = [], [], [], False
    heights: list[float] = []
    places = top * _NAME_HEIGHTS
    crossed = (np.abs(r0 - places[:, None]) < 0.06 * top) | (np.abs(r_c - places[:, None]) < 0.06 * top)
    for first, last in pairwise(edges):
        if fine[first] != UNDEFINED:
            start, end = first / len(fine), last / len(fine)
            corners[fine[first]] += [place(start), place(start), place(end), place(end), None]
            # Among a continuum of equilibria, an outbreak can burn out without becoming endemic.
            name = "R₀ &gt; 1" if fine[first] == ENDEMIC and not isolated else REGIMES[fine[first]]
            text, anchor, side = _band_label(name, start, end)
            names.append(text)
            anchors.append(place(anchor))
            sides.append(f"middle {side}")
            # The highest place that no curve crosses; a narrow band's name also avoids its neighbours' names.
            near = slice(max((first + last) // 2 - 60, 0), (first + last) // 2 + 60)
            taken = [1, *(heights[-1:] if end - start < 0.22 or narrow else [])]
            free = [
                h
                for h in places[~crossed[:, near].any(axis=1)].tolist()
                if all(abs(h - other) >= 0.06 * top for other in taken)
            ]
            heights.append(free[0] if free else float(places[0]))
            narrow = end - start < 0.22
    fill: Trace = {"fill": "toself", "hoverinfo": "skip"}
    bands = [
        base.line(name, xs, [0, top, top, 0, None] * (len(xs) // 5), base.FAINT, 0, fillcolor=f"var(--{name})", **fill)
        for name, xs in zip(REGIMES, corners, strict=True)
        if xs
    ]
    return [*bands, base.labels("names", anchors, heights, names, textposition=sides)]


@cache
def _coarse_grid(count: int) -> tuple[Floats, Integers]:
    """The computed points as shares of the axis, and the nearest of them to each fine point."""
    return np.linspace(0, 1, count), np.rint(_FINE * (count - 1)).astype(np.int64)


def _band_label(name: str, start: float, end: float) -> tuple[str, float, str]:
    """Text, place and side. A band at the edge that is too narrow for its name is pointed at."""
    if end < 0.16:
        return f"← {name}", (start + end) / 2, "right"
    if start > 0.84:
        return f"{name} →", (start + end) / 2, "left"
    return name, (start + end) / 2, "center"
