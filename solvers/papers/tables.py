"""A paper's numerical tables, recomputed."""

from dataclasses import dataclass

from models.errors import InputError
from models.model import Model
from models.numbers import exact
from models.paper import PaperTable, PrintedValues
from models.scenario import Scenario
from solvers.papers import printed
from solvers.papers.claims import compare_claims, entries
from solvers.papers.study import Study, within


@dataclass(frozen=True)
class TableData:
    """`agrees` has a flag for each row. `scenarios` are labelled, and use the Caputo solver."""

    name: str
    title: str
    note: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    agrees: tuple[bool, ...]
    scenarios: tuple[tuple[str, Scenario], ...]


def table_data(model: Model, index: int, definition: str | None = None) -> TableData:
    """The table `model.paper.tables[index]`."""
    study = Study(model, definition)
    if not 0 <= index < len(study.paper.tables):
        raise InputError("table", f"this paper has {len(study.paper.tables)} tables")
    table = study.paper.tables[index]
    with within(f"paper.tables.{index + 1}"):
        return _over_time(study, table, table.values) if table.values else _of_claims(study, table)


def _of_claims(study: Study, table: PaperTable) -> TableData:
    compared = compare_claims(study, table.claims)
    scenarios = {}
    for claim, row in zip(table.claims, compared, strict=True):
        changes = ", ".join(f"{study.model.symbol(name)} = {exact(value)}" for name, value in claim.parameters.items())
        scenarios[changes or "The defaults"] = row.scenario.replace(method="caputo")
    return TableData(
        table.name,
        table.title,
        table.note,
        ("Quantity", "Printed", "Recomputed"),
        tuple((row.label, row.printed, row.recomputed) for row in compared),
        tuple(row.agrees for row in compared),
        tuple(scenarios.items()),
    )


def _over_time(study: Study, table: PaperTable, values: PrintedValues) -> TableData:
    """A row agrees if the paper's own method gives the printed value."""
    by_method, by_solver = entries(study, values, True), entries(study, values, False)
    rows = tuple(
        (
            exact(cell.order),
            exact(cell.time),
            printed.typeset(cell.printed),
            printed.beside(cell.printed, cell.value),
            printed.beside(cell.printed, truth.value),
        )
        for cell, truth in zip(by_method, by_solver, strict=True)
    )
    return TableData(
        table.name,
        table.title,
        table.note,
        ("α", f"t ({study.model.time_unit}s)", "Printed", study.method.label, "Caputo"),
        rows,
        tuple(printed.agrees(cell.printed, cell.value) for cell in by_method),
        tuple({f"α = {exact(cell.order)}": cell.scenario for cell in by_solver}.items()),
    )
