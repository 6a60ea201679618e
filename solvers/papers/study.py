"""The solves and analyses behind one table or figure: each done once, and all within one work limit."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from models.errors import InputError
from models.model import Model, require
from models.operators import LABELS
from models.paper import Place
from models.registry import catalog
from models.scenario import Scenario
from solvers.analysis import analyze
from solvers.analysis.results import Analysis, Equilibrium
from solvers.arrays import Floats
from solvers.integrate import METHODS, caputo
from solvers.integrate.method import WORK_LIMIT
from solvers.integrate.run import Run

BUDGET = 4 * WORK_LIMIT
_CAPUTO_EFFORT = 0.1
_ANALYSIS_WORK = WORK_LIMIT / 4


@contextmanager
def within(field: str) -> Iterator[None]:
    """Name the part of the `[paper]` table that a mistake lies in."""
    try:
        yield
    except InputError as error:
        raise error.within(field) from None


class Study:
    def __init__(self, model: Model, definition: str | None) -> None:
        if model.paper is None:
            raise InputError("paper", "this model has no [paper] table")
        if definition is None and (model.id not in catalog() or catalog()[model.id].model != model):
            raise InputError("definition", "is required for a model outside the catalogue")
        if model.operator != "caputo":
            raise InputError(
                "paper", f"the papers’ methods are built for Caputo’s derivative, not {LABELS[model.operator]}"
            )
        self.model, self.paper = model, model.paper
        self.method = METHODS[self.paper.method.name]
        self._base = {"model": model.id} if definition is None else {"definition": definition}
        self._analyses: dict[Scenario, Analysis] = {}
        self._runs: dict[tuple[Scenario, bytes], Run] = {}
        self._spent = 0.0

    def scenario(self, parameters: Mapping[str, float], **fields: Any) -> Scenario:
        """The model's defaults, but for `parameters` and the fields that are not None."""
        given = {name: value for name, value in fields.items() if value is not None}
        return Scenario.from_dict({**self._base, "parameters": parameters, **given})

    def by_paper_method(self, scenario: Scenario) -> Scenario:
        return scenario.replace(method=self.paper.method.model_dump(include={"name", "step", "terms"}))

    def row_of(self, name: str | None, field: str) -> int:
        return list(self.model.compartments).index(require(name, self.model.compartments, field, "compartment"))

    def analysis(self, scenario: Scenario) -> Analysis:
        if scenario not in self._analyses:
            self._spend(_ANALYSIS_WORK)
            self._analyses[scenario] = analyze(scenario)
        return self._analyses[scenario]

    def equilibrium(self, scenario: Scenario, place: Place) -> Equilibrium | None:
        found = [point for point in self.analysis(scenario).equilibria if place.endswith(point.kind)]
        return found[-1 if place == "highest endemic" else 0] if found else None

    def run(self, scenario: Scenario, times: Floats) -> Run:
        """At increasing `times`. A single series is not cut where it fails, because the papers print it beyond."""
        key = scenario, times.tobytes()
        if key not in self._runs:
            self._runs[key] = self._solve(scenario.replace(t_end=times[-1] or scenario.t_end), times)
        return self._runs[key]

    def values(self, scenario: Scenario, times: Floats) -> Floats:
        """A row for each compartment and a column for each time, in any order; NaN where the run did not reach."""
        distinct, position = np.unique(times, return_inverse=True)
        run = self.run(scenario, distinct)
        return np.pad(run.y, ((0, 0), (0, len(distinct) - len(run.t))), constant_values=np.nan)[:, position]

    def _solve(self, scenario: Scenario, times: Floats) -> Run:
        if scenario.method.name == "caputo":
            self._spend(_CAPUTO_EFFORT * WORK_LIMIT)
            return caputo.solve(scenario, times, effort=_CAPUTO_EFFORT)
        method = METHODS[scenario.method.name]
        work = method.work(scenario, scenario.t_end / (method.step(scenario) or 1)) if method.work else 0
        # Beyond the limit the method refuses, with better advice. Finding where a run diverges may take a solve.
        self._spend(min(work, WORK_LIMIT) + _CAPUTO_EFFORT * WORK_LIMIT)
        return (method.uncut or method.solve)(scenario, times)

    def _spend(self, work: float) -> None:
        self._spent += work
        if self._spent > BUDGET:
            raise InputError("", "needs more solving than the work limit allows. Use fewer cases or a longer step.")
