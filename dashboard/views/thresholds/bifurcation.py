"""The bifurcation diagram: the endemic level against a parameter or against R₀."""

import numpy as np

from dashboard import compute
from dashboard import widgets as ui
from dashboard.figures import base
from dashboard.figures.base import Figure, Trace, packed
from dashboard.panels import Reply, handler
from dashboard.shell.period import described_period
from dashboard.state.options import Pick, parameter_options
from dashboard.state.state import State
from models.model import Model
from models.numbers import rounded
from models.scenario import Scenario
from solvers.analysis.continuation import POINTS, Diagram, Event, continuation
from solvers.analysis.report import Analysis
from solvers.analysis.sweeps import ORDER, axis_values
from solvers.arrays import Floats

NAME = "bifurcation"
ORDER_OPTION = (ORDER, "α  Order")

ALONG = Pick(
    "thresholds.along",
    "along",
    lambda model: [*parameter_options(model), ORDER_OPTION],
    lambda m: m.sweep or m.transmission,
)
AGAINST = Pick("thresholds.against", "Horizontal axis", [("parameter", "Parameter"), ("r0", "R₀")])

_EVENTS = {"fold": ("fold", "diamond"), "invasion": ("R₀ = 1", "square"), "stability": ("verdict changes", "star")}
_DASHES = {"stable": "solid", "unstable": "dash"}


def layout(model: Model) -> ui.Children:
    return ui.card(
        "Bifurcation",
        [ALONG.control(model, className="narrow"), AGAINST.control(model, "segments")],
        ui.plot(NAME, "The level of infection at each equilibrium along a parameter"),
        ui.notes("bifurcation-notes"),
    )


@handler(NAME)
def update(state: State) -> Reply:
    period, name = described_period(state), ALONG.read(state)
    scenario = period.scenario
    values = axis_values(scenario, name, POINTS)
    key = (NAME, compute.stability_key(scenario, name), name, values[0], values[-1])
    diagram = compute.cached_heavy(key, lambda: continuation(scenario, name, values))
    analysis = compute.analysis(scenario)
    figure = _figure(scenario, name, diagram, analysis, AGAINST.read(state) == "r0")
    base.stamp(figure, period.phrase)
    symbol = "α" if name == ORDER else scenario.spec.symbol(name)
    found = [_describe(event, symbol) for event in diagram.events]
    notes = [" ".join(found) or f"No fold, no R₀ = 1 and no change of verdict in the range of {symbol}."]
    if analysis.isolated and not (analysis.complete and diagram.points.followed.all()):
        notes.append("Only equilibria on the branch that leaves the disease-free state are drawn; there may be others.")
    return Reply({NAME: {"figure": figure}, "bifurcation-notes": {"items": notes}})


def _describe(event: Event, symbol: str) -> str:
    where = f"at {symbol} = {rounded(event.value, 6)}"
    return {
        "fold": f"Fold {where}, where R₀ = {rounded(event.r0, 6)}.",
        "invasion": f"R₀ = 1 {where}.",
        "stability": f"The verdict changes {where}.",
    }[event.kind]


def _figure(scenario: Scenario, name: str, diagram: Diagram, analysis: Analysis, against_r0: bool) -> Figure:
    model = scenario.spec
    r0 = diagram.points.r0[np.isfinite(diagram.points.r0)]
    if not diagram.branches:
        return base.message("There is no disease-free state<br>from which to follow the equilibria.")
    if against_r0 and (not len(r0) or np.ptp(r0) <= 1e-9 * r0.max()):
        return base.message("R₀ does not change along this parameter.")
    infected = np.array([compartment.infected for compartment in model.compartments.values()])

    def level(states: Floats) -> Floats:
        return np.asarray(states[..., infected].sum(axis=-1))

    data: list[Trace] = []
    for index, branch in enumerate(diagram.branches):
        colour = "var(--c1)" if branch.endemic else base.SOFT
        x, y = packed(branch.r0 if against_r0 else branch.values), packed(level(branch.states))
        settings = {"name": branch.verdict, "hovertemplate": "%{y:.4~g} at %{x:.4~g}"}
        data.append(base.line(f"branch{index}", x, y, colour, 2.4, _DASHES.get(branch.verdict, "dot"), **settings))
    for verdict in dict.fromkeys(sorted(branch.verdict for branch in diagram.branches)):
        data.append(base.legend_key(verdict, base.SOFT, _DASHES.get(verdict, "dot")))
    for kind, (label, symbol) in _EVENTS.items():
        if events := [event for event in diagram.events if event.kind == kind]:
            xs, ys = [e.r0 if against_r0 else e.value for e in events], [float(level(e.state)) for e in events]
            data.append(
                base.points(kind, xs, ys, "var(--c7)", symbol, 11, name=label, showlegend=True, cliponaxis=False)
            )
    present = analysis.R0 if against_r0 else scenario.common_order if name == ORDER else scenario.parameters[name]
    shapes = []
    if present is not None and np.isfinite(present):
        at = present if against_r0 else max(present, float(diagram.values[0]))
        ys = [sum(point.state[name] for name in model.infected) for point in analysis.equilibria]
        now = base.points("now", [at] * len(ys), ys, base.INK, size=10, name="now", showlegend=True, cliponaxis=False)
        now["marker"]["symbol"] = ["circle" if point.stable else "circle-open" for point in analysis.equilibria]
        now["marker"]["line"]["color"] = base.INK
        data.append(now)
        style = {"color": base.SOFT, "width": 1, "dash": "dot"}
        shapes.append({"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1, "line": style})
    top = max(float(level(branch.states).max()) for branch in diagram.branches) or 1
    y = base.axis(base.plain(f"infected ({model.population_unit})"), range=[-0.04 * top, 1.06 * top])
    x_axis = base.parameter_axis(model, name, diagram.values)
    if against_r0:
        x_axis = base.axis("R₀", range=[0, min(float(r0.max()), max(3.0, 1.5 * (present or 0)))])
    return base.figure(data, x_axis, y, (model.id, name, against_r0), shapes=shapes)
