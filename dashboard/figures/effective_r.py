"""The effective reproduction number over time."""

from collections.abc import Sequence

import numpy as np

from dashboard.figures import base
from dashboard.figures.base import Figure, Trace, plain
from dashboard.figures.quantities import Look
from dashboard.figures.spans import span_of
from dashboard.figures.trajectories import over_time, period_bands
from dashboard.figures.trajectory_styles import MARGIN
from models.scenario import Scenario
from solvers.analysis.effective_reproduction import effective_r
from solvers.analysis.run_summary import infected_curve
from solvers.integrate.peak import peak_of
from solvers.integrate.run import Run

SYMBOL = "R<sub>t</sub>"
_ROW = "R_t"


def effective_r_figure(scenario: Scenario, run: Run, others: Sequence[tuple[str, Scenario, Run]], look: Look) -> Figure:
    """R_t of a run and of `others`, with a line at 1 and another where the infected peak."""
    own = _as_run(scenario, run)
    if own is None:
        return base.message("There is no reproduction number along this run.")
    overlays = [(name, found) for name, other, solved in others if (found := _as_run(other, solved))]
    threshold = Run(np.array([0, scenario.t_end]), np.ones((1, 2)), (_ROW,), run.method)
    drawn = [own, threshold, *(found for _, found in overlays)]
    low, high = look.locked[0] if len(look.locked) == 1 else span_of([(each, [_ROW]) for each in drawn], look.log)
    data = [base.line("one", threshold.t.tolist(), [1, 1], base.FAINT, 1, hoverinfo="skip")]
    data += _peak_line(scenario, run, [10**low, 10**high] if look.log else [low, high])
    for index, (name, found) in enumerate(overlays):
        dash = base.DASHES[index % len(base.DASHES)]
        data.append(_curve(f"overlay{index}", found, plain(name), colour=base.SOFT, width=1.4, dash=dash))
    own_name = plain(look.family.own_name) if look.family else look.own_name
    data.append(_curve("live", own, own_name or SYMBOL, colour=base.INK, width=2.4))

    title = "reproduction number"
    y = base.log_axis(title, 10**low, 10**high) if look.log else base.axis(title, range=[low, high])
    x = base.time_axis(scenario.spec, range=[0, scenario.t_end])
    shapes = [band | {"xref": "x", "yref": "y domain"} for band in period_bands(scenario, run)]
    meaning = (scenario.spec.id, scenario.t_end, _ROW, look.log)
    figure = base.figure(data, x, y, meaning, shapes=shapes, margin=MARGIN)
    base.stamp(figure, look.caution)
    return over_time(figure, scenario, look, "The effective reproduction number over time")


def _as_run(scenario: Scenario, run: Run) -> Run | None:
    values = effective_r(scenario, run)
    if values is None or not np.isfinite(values).any():
        return None
    return Run(run.t, np.where(np.isfinite(values), values, np.nan)[None], (_ROW,), run.method)


def _curve(uid: str, run: Run, name: str, *, colour: str, width: float, dash: str = "solid") -> Trace:
    t, (values,) = base.thinned(run.t, run.y)
    settings: Trace = {"name": name, "showlegend": True, "hovertemplate": "%{y:.4~g} at t = %{x:.4~g}"}
    return base.line(f"{uid}-rt", t, values, colour, width, dash, **settings)


def _peak_line(scenario: Scenario, run: Run, ends: list[float]) -> list[Trace]:
    """It stays in the legend where there is no peak, so that the legend holds still in a drag."""
    if infected_curve(scenario, run) is None:
        return []
    time, _ = peak_of(scenario, run)
    times = [time, time] if 0 < time < run.t[-1] else [None, None]
    settings: Trace = {"name": "peak of the infected", "showlegend": True, "hoverinfo": "skip"}
    return [base.line("peak", times, ends, "var(--c1)", 1.4, "2px,3px", **settings)]
