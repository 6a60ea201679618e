"""R₀ and R_C along one parameter, over the regimes."""

import math
from functools import lru_cache

import numpy as np

from dashboard.figures import base
from dashboard.figures.base import Figure, Trace
from models.model import Model
from models.scenario import Scenario
from solvers.analysis.findings import LASTING
from solvers.analysis.regimes import ENDEMIC, REGIMES
from solvers.analysis.results import Analysis
from solvers.analysis.sweeps.regime_stretches import regime_stretches
from solvers.analysis.sweeps.threshold_curves import ThresholdCurves

_LETTER = 0.02  # as a share of the axis, on a phone
_PIXEL = 0.004  # as a share of the axis; a narrower band gets no name
_R_C = "R<sub>C</sub>"
_SHOWS = "The reproduction number R₀ along one parameter, over the regimes. The dot is at the values given here"
_HOVER = "%{y:.4~g} at %{x:.4~g}"
_OUTBREAK = "outbreak"

_BANDS = {
    name: base.line(name, [], [], base.FAINT, 0, fillcolor=f"var(--{name})", fill="toself", hoverinfo="skip")
    for name in (*REGIMES, _OUTBREAK)
}
_NAMES = base.labels("names", [], [], [], textposition="top center", cliponaxis=False)
_ONE = base.line("one", [], [1, 1], base.FAINT, 1, hoverinfo="skip")
_R0_CURVE = base.line("r0", [], [], base.INK, 2.2, name="R₀", hovertemplate=_HOVER)
_R0_NAME = base.labels("r0-name", [], [], ["<b>\u00a0R₀</b>"], base.INK, 12, cliponaxis=False)
_R_C_CURVE = base.line("rc", [], [], "var(--c7)", 2, "6px,4px", name=_R_C, hovertemplate=_HOVER)
_R_C_NAME = base.labels("rc-name", [], [], [f"<b>\u00a0{_R_C}</b>"], "var(--c7)", 12, cliponaxis=False)
_HERE = base.line("here", [], [], base.SOFT, 1, "2px,3px", hoverinfo="skip")
_R_C_NOW = base.points("rc-now", [], [], "var(--c7)", "circle", 8, name=_R_C, hovertemplate=_HOVER)
_NOW = base.points("now", [], [], base.INK, size=12, cliponaxis=False, hovertemplate=_HOVER)
_ASIDE = base.labels("aside", [], [], [], base.INK, textposition="middle right", cliponaxis=False)


def reproduction_figure(scenario: Scenario, name: str, curves: ThresholdCurves, analysis: Analysis) -> Figure:
    model, present, values, r0 = scenario.spec, scenario.parameters[name], curves.values, curves.r0
    low, high, highest = values.item(0), values.item(-1), float(np.fmax.reduce(r0, initial=0))
    if highest == math.inf:
        r0 = np.where(np.isfinite(r0), r0, np.nan)
        highest = float(np.fmax.reduce(r0, initial=0))
    now = analysis.R0 if analysis.R0 is not None and math.isfinite(analysis.R0) else 0
    # R_C can lie far below 0 and R₀ far above 1; the axis stays with what decides the regime.
    top = base.rounded_up(max(1.5, min(1.05 * max(highest, now), max(2.0, 1.4 * now))))
    data = _regime_bands(curves, model.parameters[name].scale == "log", top, _only_outbreaks(analysis))
    data += [{**_ONE, "x": [low, high]}, *_named({**_R0_CURVE, "x": values, "y": r0}, _R0_NAME, top)]
    if not math.isnan(np.fmax.reduce(curves.r_c)):
        data += _named({**_R_C_CURVE, "x": values, "y": np.maximum(curves.r_c, -top)}, _R_C_NAME, top)
    # A logarithmic axis has no place for 0, so the mark waits at its end.
    at = max(present, low)
    data.append({**_HERE, "x": [at, at], "y": [0, min(now, top)]})
    if analysis.R_C is not None and analysis.R_C >= 0:
        data.append({**_R_C_NOW, "x": [at], "y": [analysis.R_C]})
    if analysis.R0 is not None:
        place = {"x": [at], "y": [min(analysis.R0, top)]}
        aside = "" if at == present else f"at {base.plain(model.symbol(name))} = 0"
        data.append({**_NOW, **place, "name": f"now, {aside}" if aside else "now"})
        data += [{**_ASIDE, **place, "text": [f"\u00a0\u00a0\u00a0{aside}"]}] if aside else []
    return base.following(base.reused(_axes(model, name, low, high, top), data), scenario, _SHOWS)


@lru_cache(maxsize=64)
def _axes(model: Model, name: str, low: float, high: float, top: float) -> Figure:
    x = base.parameter_axis(model, name, np.array([low, high]), showgrid=False)
    y = base.axis("reproduction number", range=[0, top], showgrid=False)
    return base.figure([], x, y, (model.id, name), showlegend=False, margin={"l": 56, "r": 22, "t": 20, "b": 40})


def _only_outbreaks(analysis: Analysis) -> bool:
    """Whether R₀ > 1 may give an outbreak but no endemic state, as among a continuum of equilibria."""
    has_no_endemic_state = (not analysis.isolated or analysis.regime == "endemic") and not analysis.endemic
    return has_no_endemic_state and not LASTING.intersection(analysis.fates)


def _named(curve: Trace, label: Trace, top: float) -> list[Trace]:
    """The curve, and its name beside its last point that is on the axis."""
    heights, last = curve["y"], len(curve["y"]) - 1
    if 0.04 * top < heights.item(last) < 0.93 * top:
        side = "middle right"
    elif len(inside := ((heights > 0.04 * top) & (heights < 0.93 * top)).nonzero()[0]):
        last = inside.item(-1)
        side = "bottom right" if heights.item(last) >= heights.item(max(last - 1, 0)) else "top right"
    else:
        return [curve]
    return [curve, {**label, "x": [curve["x"].item(last)], "y": [heights.item(last)], "textposition": side}]


def _regime_bands(curves: ThresholdCurves, log: bool, top: float, only_outbreaks: bool) -> list[Trace]:
    low, high = curves.values.item(0), curves.values.item(-1)

    def place(share: float) -> float:
        return low * math.pow(high / low, share) if log else low + (high - low) * share

    corners: dict[str, list[float | None]] = {}
    names, anchors, taken, stretches = [], [], -1.0, regime_stretches(curves)
    centred = [(start + end - _LETTER * len(REGIMES[regime])) / 2 for start, end, regime in stretches]
    for (start, end, regime), own, following in zip(stretches, centred, [*centred[1:], 1.04 + _LETTER], strict=False):
        name = _OUTBREAK if regime == ENDEMIC and only_outbreaks else REGIMES[regime]
        first, last = place(start), place(end)
        corners.setdefault(name, []).extend((first, first, last, last, None))
        # The names stand above the plot, clear of the curves, and each after the one before.
        width = _LETTER * len(name)
        left = max(min(own, max(following - _LETTER - width, start - 0.02), 1.04 - width), taken, -0.02)
        if end - start > _PIXEL and left < end and left + width <= 1.05:
            names.append(name)
            anchors.append(place(left + width / 2))
            taken = left + width + _LETTER
    bands = [{**_BANDS[name], "x": x, "y": [0, top, top, 0, None] * (len(x) // 5)} for name, x in corners.items()]
    return [*bands, {**_NAMES, "x": anchors, "y": [top] * len(names), "text": names}]
