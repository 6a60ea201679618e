"""Choosing a method other than the full-memory solver, and labelling what it draws."""

from dash import html

from dashboard import widgets as ui
from models.numbers import DURATION, exact, rounded
from models.scenario import TERMS, Scenario
from solvers.integrate import METHODS
from solvers.integrate.run import Run


def method_fold() -> html.Details:
    options = [(str(name), method.label) for name, method in METHODS.items()]
    summaries = [ui.when("^method$", ui.hint(method.summary), value=name) for name, method in METHODS.items()]
    return ui.fold(
        "Method",
        ui.choice("method", "Solve with", options, "caputo"),
        *summaries,
        ui.when("^method$", ui.row(*step_and_terms())),
        class_name="fold printed",
    )


def step_and_terms() -> list[ui.Widget]:
    return [
        ui.field("method.step", "Step", DURATION, optional=True, placeholder="auto"),
        ui.field("method.terms", "Terms", TERMS, whole=True, optional=True, placeholder="auto"),
    ]


def method_name(scenario: Scenario) -> str:
    """The method with the settings in effect: MSGDTM (h = 0.05, 8 terms)."""
    method = METHODS[scenario.method.name]
    step, terms = method.step(scenario), method.terms(scenario)
    settings = ([f"h = {exact(step)}"] if step else []) + ([f"{terms} terms"] if terms else [])
    return f"{method.label} ({', '.join(settings)})" if settings else method.label


def method_label(scenario: Scenario, run: Run | None) -> str:
    """Empty for the full-memory solver."""
    if scenario.method.name == "caputo":
        return ""
    limit = f", valid to t ≈ {rounded(run.valid_until, 2)}" if run and run.valid_until is not None else ""
    return f"{method_name(scenario)}{limit}: not the Caputo solver"
