"""Thresholds: where the regimes begin and end, and what moves them."""

from dash import html

from dashboard import widgets as ui
from dashboard.shell.verdict import WATCHED, verdict_panel
from dashboard.state.state import State
from dashboard.views.thresholds import bifurcation, portrait, regime_map, remedies, sensitivity

__all__ = ["layout"]


def layout(state: State) -> list[ui.Children]:
    model = state.model
    if model.is_forced or not model.parameters or not model.infected:
        need = "rates that do not depend on time t, a parameter, and a compartment marked as infected"
        return [
            verdict_panel(),
            ui.card("Thresholds do not apply", [], ui.text(f"They need {need}."), class_name="stack"),
        ]

    def panel(name: str, content: ui.Children, own_keys: str = "") -> ui.Widget:
        return ui.panel(
            name, content, WATCHED + (rf"|^thresholds\.({own_keys})$" if own_keys else ""), "heavy", lazy=True
        )

    first = [
        panel(bifurcation.NAME, bifurcation.layout(model), "along|against"),
        panel(regime_map.NAME, regime_map.layout(model), "x|y"),
    ]
    second = [panel(sensitivity.NAME, sensitivity.layout()), panel(portrait.NAME, portrait.layout(model), "across|up")]
    return [
        verdict_panel(),
        html.Div(first, className="pair"),
        panel(remedies.NAME, remedies.layout()),
        html.Div(second, className="pair"),
        panel(sensitivity.MATRICES, sensitivity.matrices_layout()),
    ]
