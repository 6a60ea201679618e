"""Choosing a method other than the full-memory solver."""

from dash import html

from dashboard import widgets as ui
from dashboard.panels import Reply, panel
from dashboard.state.link import METHOD, METHOD_SETTINGS, MODEL, OPERATOR_FIELDS
from dashboard.state.state import State
from models.numbers import DURATION
from models.operators import CAPUTO, Operator
from models.scenario import TERMS
from solvers.integrate import METHODS


def method_fold() -> html.Details:
    summaries = [ui.when(METHOD, ui.hint(method.summary), value=name) for name, method in METHODS.items()]
    return ui.fold(
        "Method",
        update.around(
            [ui.choice(METHOD, "Solve with", _options(CAPUTO), "caputo", id="method"), ui.hint(id="method-note")]
        ),
        *summaries,
        ui.when(METHOD, ui.row(*step_and_terms())),
        class_name="fold printed",
    )


def _options(operator: Operator) -> ui.Options:
    return [
        (name, f"{operator.label} solver" if name == "caputo" else method.label) for name, method in METHODS.items()
    ]


@panel("method", "page", MODEL | OPERATOR_FIELDS, about="This model", lazy=True)
def update(state: State) -> Reply:
    operator = state.scenario_of(MODEL | OPERATOR_FIELDS).operator
    note = "" if operator.is_caputo else "The other methods are built for Caputo’s derivative, and refuse this one."
    return Reply({"method": {"options": _options(operator)}, "method-note": {"text": note}})


def step_and_terms() -> list[ui.Widget]:
    return [
        ui.field(METHOD_SETTINGS["step"], "Step", DURATION, optional=True, placeholder="auto"),
        ui.field(METHOD_SETTINGS["terms"], "Terms", TERMS, whole=True, optional=True, placeholder="auto"),
    ]
