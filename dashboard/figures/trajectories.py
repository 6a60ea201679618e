"""The compartments over time, on one pair of axes or on one each. The infected stand out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dashboard.figures import base
from dashboard.figures.base import Figure, Trace, plain
from dashboard.figures.curve_labels import LINE, Levels, labels_on_curves, period_labels
from dashboard.figures.jumps import Jumps, broken, jump_marks, jumps_of
from dashboard.figures.quantities import INFECTED, Ends, Look, with_rows
from dashboard.figures.spans import axis_ends, extremes, rows_of
from dashboard.figures.trajectory_styles import OverlayKind, Pane, empty_figure, styles_of
from models.inference.people import infected_people
from models.model import Model
from models.scenario import Scenario
from solvers.analysis.results import Analysis
from solvers.analysis.sweeps.parameter_sweep import ORDER
from solvers.arrays import Floats
from solvers.integrate.run import Run

_CAUTION = {"size": 12, "color": "var(--bad)"}
_NOT_SOLVED = base.remark("not solved", 0.99, 0.5, font=_CAUTION)


class Overlay(NamedTuple):
    """Another run. A `companion` is drawn only for the infected, with a dash of its own, and is named on its curve."""

    name: str
    run: Run
    model: Model
    companion: str = ""  # that dash


class _Lines(NamedTuple):
    """What is drawn of one run. All but `t`, `x` and `jumps` have an entry for each quantity."""

    t: Floats
    rows: Floats
    jumps: Jumps
    x: Floats  # this and `y` have a gap at each of the `jumps`
    y: Floats
    lows: list[float]
    highs: list[float]


def trajectory_figure(
    scenario: Scenario, run: Run, overlays: Sequence[Overlay], levels: Levels | None, look: Look
) -> Figure:
    """`levels` are the stable equilibria to mark."""
    model, horizon = scenario.spec, scenario.t_end
    if look.family and (look.multiples or look.family.varied != ORDER or model.orders_read):
        levels = None  # they hold for the live run alone, or would crowd small panes
    runs = [with_rows(model, run, look.shown), *[with_rows(each.model, each.run, look.shown) for each in overlays]]
    kinds = [OverlayKind(each.name, each.companion, own.names) for each, own in zip(overlays, runs[1:], strict=True)]
    styles = styles_of(model, look, tuple(kinds), levels is not None)
    lines = [_lines(own, names, look.log, own is runs[0]) for own, names in zip(runs, styles.drawn, strict=True)]
    last = dict(zip(look.shown, lines[0].rows[:, -1].tolist(), strict=True)) if len(run.t) else {}
    levels = _with_infected(model, levels) if levels and INFECTED in look.shown else levels
    changes = 0 if look.multiples else _changes(scenario)

    data: list[Trace] = []
    ends: list[Ends] = []
    locks = look.locked if len(look.locked) == len(styles.panes) else [None] * len(styles.panes)
    for pane, lock in zip(styles.panes, locks, strict=True):
        lows, highs = _add_curves(data, pane, lines)
        low, high = lock or axis_ends(lows, highs, look.log, pane.least_top)
        ends.append((low, high + (high - low) * LINE * min(changes, 3) if changes and not lock else high))
        if last:
            data += pane.labels.level_marks(levels or [], horizon, ends[-1])
            data.append(pane.labels.end_labels(last, run.t.item(-1), ends[-1]))
    if last and overlays and len(styles.panes[0].accompanied) == 1 and not look.multiples:
        companions = [(kind.name, own) for kind, own in zip(kinds, runs[1:], strict=True) if kind.companion]
        data += _companion_labels(scenario, runs[0], companions, look, styles.panes[0].accompanied[0], ends[0])
    if changes:
        data.append(period_labels(scenario, look, ends[0]))

    earliest = 0 if scenario.operator.is_caputo else -0.012 * horizon  # or the axis would hide the first jump
    figure = empty_figure(model, look, (earliest, horizon), ends)
    figure["data"], layout, bands = data + styles.keys, figure["layout"], period_bands(scenario, run)
    layout["shapes"] = [
        band | {"xref": f"x{pane.suffix}", "yref": f"y{pane.suffix} domain"} for pane in styles.panes for band in bands
    ]
    layout["annotations"] = [_NOT_SOLVED] if run.failure else []
    if look.caution:
        base.stamp(figure, look.caution)
        layout["title"]["font"] = _CAUTION
    return over_time(figure, scenario, look, "Trajectories")


def _lines(run: Run, names: tuple[str, ...], log: bool, is_live: bool) -> _Lines:
    t, rows = run.t, rows_of(run, names)
    if not rows.size:
        return _Lines(t, rows, [], t, rows, [], [])
    lows, highs = extremes(t, rows, log)
    t, rows = base.thinned(t, rows)
    jumps = jumps_of(t) if is_live else []
    return _Lines(t, rows, jumps, *broken(t, rows, jumps), lows, highs)


def _add_curves(data: list[Trace], pane: Pane, lines: list[_Lines]) -> tuple[list[float], list[float]]:
    """Returns the lowest and the highest value of each."""
    lows, highs = [], []
    for run, row, style in pane.curves:
        own = lines[run]
        data.append({**style, "x": own.x, "y": own.y[row]})
        if own.jumps:
            data += [mark | pane.labels.axes for mark in jump_marks(style, own.t, own.rows[row], own.jumps)]
        if own.lows:
            lows.append(own.lows[row])
            highs.append(own.highs[row])
    return lows, highs


def _with_infected(model: Model, levels: Levels) -> Levels:
    people = infected_people(model)
    return [{**each, INFECTED: sum(map(each.__getitem__, people))} for each in levels if each.keys() >= set(people)]


def over_time(figure: Figure, scenario: Scenario, look: Look, shows: str) -> Figure:
    """With a family, the caption leaves the varied value to the legend."""
    if look.family:
        figure["layout"]["meta"]["varied"] = look.family.varied
    return base.following(figure, scenario, shows)


def stable_levels(scenario: Scenario, analysis: Analysis | None) -> Levels | None:
    """The stable equilibria, if they are ones that this run can be heading for at its horizon."""
    if analysis is None or not analysis.isolated or (analysis.conserved and scenario.common_order is None):
        return None
    if _changes(scenario) and scenario.periods(scenario.t_end)[-1].parameters != analysis.scenario.parameters:
        return None
    return [point.amounts for point in analysis.equilibria if point.stable and not point.growth]


def _companion_labels(
    scenario: Scenario, run: Run, companions: Sequence[tuple[str, Run]], look: Look, name: str, ends: Ends
) -> list[Trace]:
    others = [(plain(words.partition(" (")[0]), own.t, own[name]) for words, own in companions if len(own.t)]
    if not others:
        return []
    quantity, values, has_memory = look.quantity(scenario.spec, name), run[name], min(scenario.orders) < 1
    who = "infected" if quantity.is_infected and name not in look.further else quantity.symbol or "this run"
    if not has_memory:  # the companion without memory lies under the live curve
        others = [each for each in others if not np.array_equal(each[2], values)]
    curves = [(f"{who}, {'with memory' if has_memory else 'no memory'}", run.t, values), *others]
    return [labels_on_curves(curves, quantity.colour, scenario.t_end, look.log, ends)]


def _changes(scenario: Scenario) -> int:
    """How many labels the interventions and the plan take."""
    return len(scenario.interventions) + bool(scenario.schedule)


def period_bands(scenario: Scenario, run: Run) -> list[Trace]:
    """The times of the interventions and the plan, and those that were not solved."""
    if not (run.failure or _changes(scenario)):
        return []
    horizon = scenario.t_end
    spans = [
        (c.start, min(c.end or horizon, horizon), "var(--period)") for c in scenario.interventions if c.start < horizon
    ]
    ends = {each.end for each in (scenario.schedule or {}).values() if each.end < horizon}
    spans += [(0, end, "var(--period)") for end in sorted(ends)]
    if run.failure:
        spans.append((float(run.t[-1]) if len(run.t) else 0.0, horizon, "var(--bad-wash)"))
    return [base.band(*span) for span in spans]
