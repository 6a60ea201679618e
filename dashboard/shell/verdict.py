"""The verdict in one sentence, above every view that shares the sliders."""

from dash import html

from dashboard import compute
from dashboard import widgets as ui
from dashboard.panels import Props, Reply, panel
from dashboard.shell.period import DESCRIBED, OUTSIDE, PERIOD, Described, described_period
from dashboard.shell.presets import preset_part
from dashboard.state.state import State
from solvers.analysis.report import Analysis
from solvers.analysis.wording import badge, sentence

FORCED = "A rate depends on time, so R₀, R_C and equilibria do not apply to this model. Its trajectories do."


def verdict_strip() -> html.Div:
    return html.Div(
        [
            ui.text(tag="span", class_name="badge", id="regime"),
            ui.text(class_name="sentence", id="verdict", role="status"),
            ui.choice(PERIOD, "Thresholds", [], OUTSIDE, id="period"),
            ui.hint(id="printed"),
            ui.notes("cautions", "warning", role="status"),
        ],
        className="verdict",
    )


def verdict_panel() -> ui.Widget:
    return update.around(verdict_strip())


@panel("verdict", "live", DESCRIBED, about="The analysis of this model")
def update(state: State) -> Reply:
    period = described_period(state)
    return Reply(verdict_parts(state, period, analysis_of(period), []))


def analysis_of(period: Described) -> Analysis | None:
    return None if period.scenario.spec.is_forced else compute.analysis(period.scenario)


def verdict_parts(state: State, period: Described, analysis: Analysis | None, cautions: list[str]) -> dict[str, Props]:
    words = FORCED if analysis is None else sentence(analysis)
    if period.phrase and analysis:
        words = f"{period.phrase.capitalize()}, {words.replace('This ', 'this ')}"
    label, kind = badge(analysis) if analysis else ("", "")
    return {
        "verdict": {"text": words},
        "regime": {"text": label, "className": f"badge {kind}"},
        "period": {"options": list(period.options)},
        "cautions": {"items": [*cautions, *(analysis.notes if analysis else ())]},
        **preset_part(state.scenario),
    }
