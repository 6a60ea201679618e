"""The figures that a paper describes, as data: by the paper's method and by the Caputo solver."""

from dataclasses import dataclass

import numpy as np

from models.errors import InputError
from models.model import Model
from models.numbers import exact
from models.paper import PaperFigure
from models.scenario import Scenario
from solvers.arrays import Floats
from solvers.papers.study import Study, within

POINTS = 400


@dataclass(frozen=True, eq=False)
class FigureCurve:
    """`label` names the case and the order; the two curves that share it differ in `method`, a key of METHODS."""

    label: str
    method: str
    t: Floats
    y: Floats
    failure: str | None
    valid_until: float | None
    scenario: Scenario


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    compartment: str | None
    curves: tuple[FigureCurve, ...]


@dataclass(frozen=True, eq=False)
class FigureData:
    """`ours` says what we had to choose. `scenario` is the first case with the Caputo solver."""

    name: str
    title: str
    ours: str
    method: str
    method_is_ours: bool
    x_label: str
    y_label: str
    log_y: bool
    panels: tuple[Panel, ...]
    scenario: Scenario


def figure_data(model: Model, index: int, definition: str | None = None) -> FigureData:
    """The figure `model.paper.figures[index]`."""
    study = Study(model, definition)
    if not 0 <= index < len(study.paper.figures):
        raise InputError("figure", f"this paper has {len(study.paper.figures)} figures")
    figure, method = study.paper.figures[index], study.paper.method
    orders = figure.orders or study.paper.orders
    with within(f"paper.figures.{index + 1}"):
        panels = _panels(study, figure, orders)
    alpha = model.alpha if model.alpha in orders else orders[0]
    return FigureData(
        name=figure.name,
        title=figure.title,
        ours=" ".join(filter(None, (method.note, figure.ours))),
        method=method.name,
        method_is_ours=method.ours,
        x_label=f"Time ({model.time_unit}s)",
        y_label="Distance (2-norm)" if figure.distance_to else model.population_unit.capitalize(),
        log_y=figure.distance_to is not None,
        panels=panels,
        scenario=study.scenario(figure.cases[0].parameters, alpha=alpha, t_end=figure.t_end),
    )


def _panels(study: Study, figure: PaperFigure, orders: tuple[float, ...]) -> tuple[Panel, ...]:
    rows = [study.row_of(name, "compartments") for name in figure.compartments]
    curves: list[list[FigureCurve]] = [[] for _ in range(len(rows) or 1)]
    for case in figure.cases:
        base = study.scenario(case.parameters, t_end=figure.t_end)
        times = base.t_end * np.linspace(0, 1, POINTS) ** 2  # crowded at the steep start
        for order in orders:
            label = ", ".join(filter(None, (case.label, f"α = {exact(order)}")))
            truth = base.replace(alpha=order)
            for scenario in (study.by_paper_method(truth), truth):
                run = study.run(scenario, times)
                lines = run.y[rows] if rows else [_distance(study, base, figure, run.y)]
                for panel, y in zip(curves, lines, strict=True):
                    panel.append(FigureCurve(label, run.method, run.t, y, run.failure, run.valid_until, scenario))
    if not rows:
        return (Panel(f"Distance to the {figure.distance_to} state", None, tuple(curves[0])),)
    return tuple(
        Panel(f"{study.model.compartments[name].meaning} {study.model.symbol(name)}".strip(), name, tuple(panel))
        for name, panel in zip(figure.compartments, curves, strict=True)
    )


def _distance(study: Study, scenario: Scenario, figure: PaperFigure, states: Floats) -> Floats:
    point = study.equilibrium(scenario, figure.distance_to) if figure.distance_to else None
    if point is None:
        raise InputError("distance_to", f"the model has no {figure.distance_to} state at these values")
    return np.asarray(np.linalg.norm(states.T - list(point.amounts.values()), axis=1))
