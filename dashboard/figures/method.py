"""Labelling what a method other than the full-memory solver draws."""

from models.numbers import exact, rounded
from models.scenario import Scenario
from solvers.integrate import METHODS
from solvers.integrate.run import Run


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
