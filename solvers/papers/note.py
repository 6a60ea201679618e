"""A sentence for the reader when the source's formula for R₀ gives another value."""

import math
from functools import cache

from models.errors import InputError
from models.numbers import rounded
from models.registry import get_model
from models.scenario import Scenario
from solvers.papers.formulas import PRINTED_R0, Formula, paper_formula

_VISIBLE = 1e-4  # a smaller relative difference does not show in four digits


def printed_r0_note(scenario: Scenario, r0: float | None) -> str | None:
    """None where the two agree; also for an edited model, whose equations may no longer be the paper's."""
    source = _printed_formula(scenario.model) if scenario.model else None
    if source is None or r0 is None:
        return None
    value = source[0](scenario.initial.values(), scenario.parameters.values())
    if not math.isfinite(value) or math.isclose(value, r0, rel_tol=_VISIBLE, abs_tol=1e-12):
        return None
    return f"The source’s formula gives R₀ = {rounded(value, 5)}{source[1]}"


@cache
def _printed_formula(model_id: str) -> tuple[Formula, str] | None:
    model = get_model(model_id)
    if model.paper is None or model.paper.r0 is None:
        return None
    try:
        return paper_formula(model, PRINTED_R0), f": {model.paper.r0.reason}." if model.paper.r0.reason else "."
    except InputError:
        return None  # `comparisons` reports the mistake; it must not stop every plot of the model
