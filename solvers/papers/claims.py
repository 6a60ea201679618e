"""Each printed value beside the recomputed one."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.model import Model
from models.numbers import exact, rounded
from models.paper import Claim, PaperTable, PrintedValues
from models.scenario import Scenario
from solvers.papers import printed
from solvers.papers.quantities import QUANTITIES, at_start
from solvers.papers.study import Study, within

SOLVER = "the Caputo solver"


@dataclass(frozen=True)
class Comparison:
    """`value` is None where the recomputed result is a word. `reason` is None for a row that agrees."""

    label: str
    printed: str
    recomputed: str
    value: float | None
    agrees: bool
    reason: str | None
    scenario: Scenario


class Entry(NamedTuple):
    """One cell of a table over time."""

    time: float
    order: float
    printed: str
    value: float
    scenario: Scenario


def comparisons(model: Model, definition: str | None = None) -> tuple[Comparison, ...]:
    """Every claim and table of the model's paper. A model outside the catalogue needs its `definition` text."""
    if model.paper is None:
        return ()
    study, rows = Study(model, definition), []
    for number, table in enumerate(study.paper.tables, 1):
        with within(f"paper.tables.{number}"):
            rows += compare_claims(study, table.claims, f"{table.name}: ")
            if table.values:
                rows += [_summary(study, table, table.values, by_paper_method) for by_paper_method in (True, False)]
    with within("paper"):
        return (*rows, *compare_claims(study, study.paper.claims))


def compare_claims(study: Study, claims: tuple[Claim, ...], prefix: str = "") -> list[Comparison]:
    rows = []
    for number, claim in enumerate(claims, 1):
        with within(f"claims.{number}"):
            rows.append(_compare(study, claim, prefix + claim.label))
    return rows


def entries(study: Study, values: PrintedValues, by_paper_method: bool) -> list[Entry]:
    """Order by order, then time by time."""
    row, cells = study.row_of(values.of, "values.of"), []
    for column, order in enumerate(study.paper.orders):
        scenario = study.scenario({}, alpha=order, t_end=max(values.times) or None)
        scenario = study.by_paper_method(scenario) if by_paper_method else scenario
        found = study.values(scenario, np.array(values.times))[row].tolist()
        for time, texts, value in zip(values.times, values.printed, found, strict=True):
            cells.append(Entry(time, order, texts[column], value, scenario))
    return cells


def _compare(study: Study, claim: Claim, label: str) -> Comparison:
    scenario = study.scenario(claim.parameters, alpha=claim.alpha)
    scenario = study.by_paper_method(scenario) if claim.by_paper_method else scenario
    value = QUANTITIES[claim.quantity](study, scenario, claim)
    by_formula = None if claim.formula is None else at_start(study, scenario, claim.formula)
    text = printed.typeset(claim.printed or "") if by_formula is None else rounded(by_formula, 6)
    if isinstance(value, str):
        number, recomputed, agrees = None, value, value == text
    elif value is None or math.isnan(value):
        number, recomputed, agrees = None, "none", False
    elif by_formula is None:
        number, recomputed, agrees = value, printed.beside(text, value), printed.agrees(text, value)
    else:
        number, recomputed, agrees = value, rounded(value, 6), printed.is_same(by_formula, value)
    return Comparison(label, text, recomputed, number, agrees, None if agrees else claim.reason or None, scenario)


def _summary(study: Study, table: PaperTable, values: PrintedValues, by_paper_method: bool) -> Comparison:
    """A whole table in one row, shown by the entry that lies furthest off."""
    cells = entries(study, values, by_paper_method)
    wrong = [cell for cell in cells if not printed.agrees(cell.printed, cell.value)]
    worst = max(wrong or cells, key=lambda cell: abs(float(cell.printed) - cell.value))
    label = (
        f"{table.name} against {study.method.label if by_paper_method else SOLVER}: "
        f"{len(cells) - len(wrong)} of {len(cells)} agree; "
        f"furthest off is {study.model.symbol(values.of)}({exact(worst.time)}) at α = {exact(worst.order)}"
    )
    reason = (values.method_reason if by_paper_method else values.solution_reason) if wrong else None
    recomputed = printed.beside(worst.printed, worst.value)
    value = None if math.isnan(worst.value) else worst.value
    return Comparison(
        label, printed.typeset(worst.printed), recomputed, value, not wrong, reason or None, worst.scenario
    )
