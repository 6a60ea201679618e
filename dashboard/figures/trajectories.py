"""The compartments over time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from dashboard.figures import base
from dashboard.figures.base import Figure, Trace, packed, plain
from models.numbers import rounded
from models.scenario import Scenario
from solvers.analysis.results import Analysis
from solvers.integrate.run import Run

LOG_DEPTH = 1e-14  # how far below the top a logarithmic axis may reach
LABEL_REACH = 3  # how many lines from its curve's end a label may stand


@dataclass(frozen=True)
class Overlay:
    name: str
    run: Run


@dataclass(frozen=True)
class Look:
    shown: Sequence[str]
    log: bool = False
    locked: tuple[float, float] | None = None  # the y axis's ends, as exponents if it is logarithmic
    caution: str = ""


def trajectory_figure(
    scenario: Scenario, run: Run, overlays: Sequence[Overlay], levels: Sequence[dict[str, float]], look: Look
) -> Figure:
    """`levels` are the stable equilibria to mark."""
    model, horizon = scenario.spec, scenario.t_end
    data: list[Trace] = []
    for index, overlay in enumerate(overlays):
        dash = base.DASHES[index % len(base.DASHES)]
        data += _curves(scenario, overlay.run, look, f"overlay{index}", plain(overlay.name), dash)
    data += _curves(scenario, run, look, "live", "", "solid")
    for index, overlay in enumerate(overlays):
        data.append(base.legend_key(plain(overlay.name), base.SOFT, base.DASHES[index % len(base.DASHES)], 1.5))
    data += _equilibrium_marks(scenario, levels, look)

    marked = [state[name] for state in levels for name in look.shown if state.get(name, 0) > 0]
    low, high = look.locked or _span([run, *(overlay.run for overlay in overlays)], marked, look)
    title = plain(model.population_unit)
    y = base.log_axis(title, 10**low, 10**high) if look.log else base.axis(title, range=[low, high])
    shapes, annotations = _periods(scenario)
    if len(run.t):
        data.append(_end_labels(scenario, run, look, low, high))
    if run.failure:
        stop = float(run.t[-1]) if len(run.t) else 0.0
        shapes.append(base.band(stop, horizon, "var(--bad-wash)"))
        annotations.append(base.remark("not solved", 0.99, 0.5, font={"size": 12, "color": "var(--bad)"}))
    if look.caution:
        font = {"size": 12, "color": base.INK}
        annotations.append(base.remark(look.caution, 0.5, 0.99, font=font, bgcolor="var(--warn-wash)", borderpad=3))
    axes = (model.id, horizon, look.shown, look.log)
    margin = {"l": 56, "r": 30, "t": 32, "b": 40}
    x = base.time_axis(model, range=[0, horizon])
    return base.figure(data, x, y, axes, shapes=shapes, annotations=annotations, margin=margin)


def stable_levels(scenario: Scenario, analysis: Analysis | None) -> list[dict[str, float]]:
    """The stable equilibria, if they are ones that this run can be heading for at its horizon."""
    if analysis is None or (analysis.conserved and scenario.common_order is None):
        return []
    if scenario.interventions and scenario.periods(scenario.t_end)[-1].parameters != analysis.scenario.parameters:
        return []
    return [point.amounts for point in analysis.equilibria if point.stable and not point.growth]


def _curves(scenario: Scenario, run: Run, look: Look, uid: str, label: str, dash: str) -> list[Trace]:
    model = scenario.spec
    names = [name for name in look.shown if name in run.names]
    if not names:
        return []
    t, rows = base.thinned(run.t, run.y[[run.names.index(name) for name in names]])
    times, traces = packed(t), []
    for name, values in zip(names, rows, strict=True):
        words = (
            f"{model.symbol(name)}, {label}"
            if label
            else f"{model.symbol(name)} {plain(model.compartments[name].meaning)}"
        )
        settings = {
            "name": words,
            "legendgroup": name,
            "showlegend": not label,
            "hovertemplate": "%{y:.5~g} at t = %{x:.4~g}",
        }
        colour, width = base.colours(model)[name], 1.4 if label else 2.4
        index = list(model.compartments).index(name)
        traces.append(base.line(f"{uid}-{index}", times, packed(values, look.log), colour, width, dash, **settings))
    return traces


def _equilibrium_marks(scenario: Scenario, levels: Sequence[dict[str, float]], look: Look) -> list[Trace]:
    model, traces = scenario.spec, []
    for index, state in enumerate(levels):
        endemic = any(state.get(name) for name in model.infected)
        shown = [name for name in look.shown if name in state]
        kind, symbol = ("endemic", "triangle-left") if endemic else ("disease-free", "triangle-left-open")
        words = [f"stable {kind} state: {model.symbol(name)} = {rounded(state[name])}" for name in shown]
        heights = [state[name] for name in shown]
        marks = base.points(f"level{index}", [scenario.t_end] * len(heights), heights, base.SOFT, symbol, 11)
        marks["marker"]["color"] = [base.colours(model)[name] for name in shown]
        group = {"legendgroup": f"level {index}", "name": f"stable {kind}"}
        traces.append(marks | group | {"text": words, "hoverinfo": "text", "cliponaxis": False})
        traces.append(base.points(f"key{index}", [None], [None], base.SOFT, symbol, 11, showlegend=True, **group))
    return traces


def _span(runs: list[Run], levels: list[float], look: Look) -> tuple[float, float]:
    rows = [(run.t, run[name]) for run in runs for name in look.shown if name in run.names and len(run.t)]
    top = max([*levels, *(float(values.max()) for _, values in rows)], default=0) or 1.0
    if not look.log:
        bottom = min([0.0, *(float(values.min()) for _, values in rows)])
        top = base.rounded_up(max(abs(top), 1e-300))
        return bottom - 0.02 * top, 1.04 * top
    # A compartment that starts empty rises from −∞; that first instant should not set the axis.
    seen = (values[((t > t[-1] / 200) | (t == 0)) & (values > 0)] for t, values in rows)
    bottom = min([*levels, abs(top) / 10, *(float(values.min()) for values in seen if len(values))])
    return math.floor(math.log10(max(bottom, abs(top) * LOG_DEPTH, 1e-290))), math.ceil(
        2 * math.log10(abs(top))
    ) / 2 + 0.1


def _end_labels(scenario: Scenario, run: Run, look: Look, low: float, high: float) -> Trace:
    """Each curve's symbol at its end, nudged apart, so that colour is not the only clue. A crowd keeps only a few."""
    ends = [float(run[name][-1]) for name in look.shown]
    heights = [math.log10(max(end, 1e-300)) for end in ends] if look.log else ends
    order = sorted((index for index, height in enumerate(heights) if low <= height <= high), key=heights.__getitem__)
    gap = 0.08 * (high - low)
    places: dict[int, float] = {}
    floor, ceiling = low, high
    for index in order:
        if floor <= heights[index] + LABEL_REACH * gap and len(places) < 12:
            places[index] = max(floor, heights[index])
            floor = places[index] + gap
    for index in reversed(places):
        places[index] = min(places[index], ceiling)
        ceiling = places[index] - gap
    placed = {look.shown[index]: 10**place if look.log else place for index, place in places.items()}
    names = [name for name in look.shown if name in placed]
    texts = [f"<b>  {scenario.spec.symbol(name)}</b>" for name in names]
    colours = [base.colours(scenario.spec)[name] for name in names]
    where = {"textposition": "middle right", "cliponaxis": False}
    return base.labels(
        "ends", [float(run.t[-1])] * len(names), [placed[name] for name in names], texts, colours, 12, **where
    )


def _periods(scenario: Scenario) -> tuple[list[Trace], list[Trace]]:
    shapes, annotations = [], []
    for position, change in enumerate(scenario.interventions):
        if change.start < scenario.t_end:
            shapes.append(base.band(change.start, min(change.end or scenario.t_end, scenario.t_end), "var(--period)"))
            words = ", ".join(
                f"{scenario.spec.symbol(name)} = {rounded(value)}" for name, value in change.parameters.items()
            )
            height = 1 - 0.08 * (position % 4)
            annotations.append(base.remark(plain(words), change.start, height, xref="x", xanchor="left", yanchor="top"))
    return shapes, annotations
