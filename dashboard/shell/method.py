"""Choosing a method other than the full-memory solver."""

from dash import html

from dashboard import widgets as ui
from dashboard.state.link import METHOD, METHOD_SETTINGS
from models.numbers import DURATION
from models.scenario import TERMS
from solvers.integrate import METHODS


def method_fold() -> html.Details:
    options = [(str(name), method.label) for name, method in METHODS.items()]
    summaries = [ui.when(METHOD, ui.hint(method.summary), value=name) for name, method in METHODS.items()]
    return ui.fold(
        "Method",
        ui.choice(METHOD, "Solve with", options, "caputo"),
        *summaries,
        ui.when(METHOD, ui.row(*step_and_terms())),
        class_name="fold printed",
    )


def step_and_terms() -> list[ui.Widget]:
    return [
        ui.field(METHOD_SETTINGS["step"], "Step", DURATION, optional=True, placeholder="auto"),
        ui.field(METHOD_SETTINGS["terms"], "Terms", TERMS, whole=True, optional=True, placeholder="auto"),
    ]
