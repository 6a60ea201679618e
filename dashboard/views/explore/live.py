"""The update that follows a slider."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dashboard import compute
from dashboard.figures import base
from dashboard.figures.bands import band_keys
from dashboard.figures.base import Figure
from dashboard.figures.effective_r import effective_r_figure
from dashboard.figures.method import method_label
from dashboard.figures.reproduction import reproduction_figure
from dashboard.figures.sector import sector_figure
from dashboard.figures.trajectories import Overlay, stable_levels, trajectory_figure
from dashboard.panels import Props, Reply, panel
from dashboard.shell.fitted_curves import expected_run, mark_for_data, needs_own_runs
from dashboard.shell.help import CROSSING_IS_NO_PEAK, ON_EFFECTIVE_R
from dashboard.shell.operators import on_the_jumps
from dashboard.shell.overlays import DERIVATIVES, OVERLAY, family_of
from dashboard.shell.period import Described, described_period
from dashboard.shell.verdict import VERDICT, analysis_of, verdict_parts
from dashboard.state.fitted import Fitted, fitted_in
from dashboard.state.places import VIEW
from dashboard.state.state import State, once_per_request
from dashboard.views.explore.comparisons import Comparison, comparisons, has_comparisons, solved
from dashboard.views.explore.options import (
    ALONG,
    EFFECTIVE_R,
    EIGENVALUES,
    LOOK,
    OUTCOMES,
    look_of,
    shown_choice,
)
from models.numbers import rounded
from solvers.analysis.cautions import RUN_ENDS
from solvers.analysis.results import Analysis
from solvers.analysis.sweeps.threshold_curves import ThresholdCurves
from solvers.integrate.falling_counts import note_on_falling_counts
from solvers.integrate.run import Run, Status
from solvers.papers import printed_r0_note

ON_R0 = "R₀ is how many people one case infects. A few cases fade if it is below 1."
_ON_BOTH = f"{ON_R0} A large outbreak ends only when R₀ falls below a lower threshold, R_C."
_ACCURATE = "The curves beside the data come from the accurate solver, and not from the chosen method."


class Solution(NamedTuple):
    """All that is solved for one picture."""

    state: State
    period: Described
    run: Run
    drawn: Run  # that run, or what it expects of the fitted data
    others: list[tuple[Comparison, Run]]
    analysis: Analysis | None
    curves: ThresholdCurves | None
    cautions: list[str]


@panel("explore", "live", VERDICT | LOOK | OUTCOMES | ALONG | EIGENVALUES, about="This scenario")
def update(state: State) -> Reply:
    (parts,) = parts_of([solution_of(state)])
    figures = {name: base.with_packed_arrays(props["figure"]) for name, props in parts.items() if "figure" in props}
    return Reply(parts | {name: {"figure": figure} for name, figure in figures.items()})


def solution_of(state: State) -> Solution:
    scenario, period, fitted = state.scenario, described_period(state), _fitted_columns(state)
    run, analysis = compute.trajectories(scenario), analysis_of(state, period)
    cautions = [run.failure] if run.failure else []
    if analysis and run.status == Status.SINGULAR:  # the failure says it, with the time
        analysis = replace(analysis, notes=tuple(note for note in analysis.notes if note != RUN_ENDS))
    solve = partial(expected_run, fitted=fitted) if fitted else compute.trajectories
    others = solved(scenario, comparisons(state, run, analysis), solve, cautions)
    curves = compute.curves(period.scenario, along) if (along := curves_along(state)) else None
    return Solution(state, period, run, solve(scenario) if fitted else run, others, analysis, curves, cautions)


def parts_of(solutions: Sequence[Solution]) -> list[dict[str, Props]]:
    """The picture of each. Doing one section for all of them in turn is a fifth quicker than the other way round."""
    pictures: list[dict[str, Props]] = [{} for _ in solutions]
    has_thresholds = bool(solutions) and _has_thresholds(solutions[0].state)
    for section in (_trajectories, *((_reproduction, _sector) if has_thresholds else ()), _verdict, _printed):
        for picture, solution in zip(pictures, solutions, strict=True):
            picture |= section(solution)
    return pictures


@once_per_request
def curves_along(state: State) -> str:
    """The parameter along which R₀ is drawn, if it is."""
    return ALONG.read(state) if _has_thresholds(state) and not state.model.infected_readings else ""


def _has_thresholds(state: State) -> bool:
    return not state.model.is_forced and VIEW.read(state) != "interventions"


@once_per_request
def _fitted_columns(state: State) -> Fitted | None:
    """The fit, if what it expects of its columns is drawn in place of the compartments."""
    return fitted_in(state) if needs_own_runs(look_of(state)) else None


def _trajectories(solution: Solution) -> dict[str, Props]:
    """The main plot, and the hints that stand below it."""
    state, _, run, drawn, others, analysis, _, _ = solution
    scenario, look = state.scenario, look_of(state)
    caution, hints = method_label(scenario, run), [on_the_jumps([scenario, *[other.scenario for other, _ in others]])]
    if caution or has_comparisons(state):
        own_name = scenario.operator.label if OVERLAY.read(state) == DERIVATIVES else ""
        family = None if VIEW.read(state) == "interventions" else family_of(state)
        look = replace(look, caution=caution, own_name=own_name, family=family)
    overlays = [Overlay(other.name, own, other.scenario.spec, other.companion) for other, own in others]
    if shown_choice(state) == EFFECTIVE_R:
        figure = effective_r_figure(scenario, run, [(other.name, other.scenario, own) for other, own in others], look)
        hints.append(ON_EFFECTIVE_R if min(scenario.orders) == 1 else f"{ON_EFFECTIVE_R} {CROSSING_IS_NO_PEAK}")
    elif drawn is not run:
        figure = trajectory_figure(scenario, drawn, overlays, None, replace(look, caution=""))
        hints.append(_ACCURATE if caution else "")
    else:
        figure = trajectory_figure(scenario, run, overlays, stable_levels(scenario, analysis), look)
        figure["data"] += band_keys() if scenario.vary else []
        hints.append(note_on_falling_counts(scenario, run, look.shown))
    if fitted := fitted_in(state):
        mark_for_data(figure, scenario.spec, fitted, look.panes)
    return {"trajectories": {"figure": figure}, "jumps": {"text": " ".join(filter(None, hints))}}


def _reproduction(solution: Solution) -> dict[str, Props]:
    state, period, _, _, _, analysis, curves, _ = solution
    assert analysis is not None
    if curves:
        figure = reproduction_figure(period.scenario, curves_along(state), curves, analysis)
    else:
        is_open = state.model.infected_readings
        figure = base.message("R₀ depends on who is infected." if is_open else "There is no R₀ to draw.")
    base.stamp(figure, period.phrase)
    return {
        "reproduction": {"figure": figure},
        "numbers": {"text": _headline(analysis)},
        "on-r0": {"text": _ON_BOTH if _has_r_c(figure) else ON_R0},
    }


def _sector(solution: Solution) -> dict[str, Props]:
    scenario, analysis = solution.period.scenario, solution.analysis
    if analysis and analysis.equilibria:
        figure = sector_figure(analysis, scenario.common_order, EIGENVALUES.read(solution.state) == "on")
    else:
        figure = base.message("No steady state was found.")
    base.stamp(figure, solution.period.phrase)
    title = "Stability sector" if scenario.operator.is_caputo else "Stability region"
    return {"sector": {"figure": figure}, "sector-title": {"text": title}}


def _verdict(solution: Solution) -> dict[str, Props]:
    return verdict_parts(solution.state, solution.period, solution.run, solution.analysis, solution.cautions)


def _printed(solution: Solution) -> dict[str, Props]:
    note = solution.analysis and printed_r0_note(solution.period.scenario, solution.analysis.R0)
    return {"printed": {"text": note or ""}}


def _has_r_c(reproduction: Figure) -> bool:
    return "rc" in [trace["uid"] for trace in reproduction["data"]]


def _headline(analysis: Analysis) -> str:
    if analysis.R0 is None:
        return "R₀ and R_C"
    if analysis.R_C is None:
        return f"R₀ = {rounded(analysis.R0)}"
    return f"R₀ = {rounded(analysis.R0)},  " + ("R_C < 0" if analysis.R_C < 0 else f"R_C = {rounded(analysis.R_C)}")
