"""The curves that belong beside a fit's data, for Explore and Plan."""

from dashboard import compute
from dashboard.figures import base
from dashboard.figures.base import Figure
from dashboard.figures.quantities import Look, Quantity, quantities_of
from dashboard.state.fitted import Fitted, FittedSeries
from models.errors import shorten
from models.model import Model
from models.scenario import Scenario
from solvers.fit.expected_curves import expected_curves
from solvers.integrate.run import Run, Status

_PREFIX = "data."  # no valid name starts so
_FIRST_NUMBER = 100  # beyond those of any model's own quantities


def _name(model: Model, index: int, series: FittedSeries) -> str:
    """A column that is just a compartment goes by its name, so that it has bands and levels like any other."""
    measured = series.measurement
    is_plain = measured.target in model.compartments and (measured.factor, measured.background) == (1, 0)
    return measured.target if is_plain else f"{_PREFIX}{index}"


def _names(model: Model, fitted: Fitted) -> list[str]:
    """All columns come from one run, so either every one is a compartment of its own, or none is taken as one."""
    names = [_name(model, index, series) for index, series in enumerate(fitted.series)]
    are_plain = len(set(names) & set(model.compartments)) == len(names)
    return names if are_plain else [f"{_PREFIX}{index}" for index in range(len(names))]


def fitted_quantities(model: Model, fitted: Fitted) -> dict[str, Quantity]:
    found = {}
    for index, (name, series) in enumerate(zip(_names(model, fitted), fitted.series, strict=True)):
        column = base.plain(shorten(series.column, 40))
        own = Quantity(_FIRST_NUMBER + index, "", f"the model’s {column}", base.palette(1), column, True)
        found[name] = quantities_of(model).get(name, own)._replace(top=series.top)
    return found


def needs_own_runs(look: Look) -> bool:
    return any(name.startswith(_PREFIX) for name in look.shown)


def expected_run(scenario: Scenario, fitted: Fitted) -> Run:
    """A row for each column. It raises an InputError if the scenario's model has nothing that a column measures."""
    columns = {f"{_PREFIX}{index}": series.measurement for index, series in enumerate(fitted.series)}

    def solve() -> Run:
        run = expected_curves(scenario, columns, compute.LIGHT_EFFORT)
        if run.status == Status.WORK_LIMIT:
            compute.require_heavy()
            run = expected_curves(scenario, columns)
        return run

    key = [each.model_dump_json() for each in columns.values()]
    return compute.cached(("expected", compute.run_key(scenario), *key), solve)


def mark_for_data(figure: Figure, model: Model, fitted: Fitted, panes: list[list[str]]) -> None:
    """Tell the page on which axes to draw each column's points. It then puts dates on the time axis too."""
    axes = {name: base.axis_suffix(index) for index, names in enumerate(panes) for name in names}
    places = [axes.get(name) for name in _names(model, fitted)]
    figure["layout"]["meta"]["data"] = {"stamp": fitted.stamp, "axes": places}
