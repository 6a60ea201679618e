"""The regime over two parameters. A click moves the sliders there."""

import numpy as np

from dashboard import compute
from dashboard import widgets as ui
from dashboard.figures import base
from dashboard.figures.base import Trace, packed
from dashboard.panels import Reply, handler
from dashboard.shell.period import described_period
from dashboard.state.link import UNLINKED_KEYS
from dashboard.state.options import Pick, parameter_options
from dashboard.state.state import State
from dashboard.views.thresholds.bifurcation import ORDER_OPTION
from models.model import Model
from models.scenario import Scenario
from solvers.analysis.stability import STABLE
from solvers.analysis.sweeps import ABSENT, ORDER, axis_values, survey
from solvers.analysis.threshold import BISTABLE, ENDEMIC, UNDEFINED
from solvers.arrays import Floats, Integers

NAME = "regimes"
SIZE = 80

# The first three are the regimes; two more have endemic states of which none is stable.
_KINDS = (
    ("disease-free", "disease-free"),
    ("bistable", "bistable"),
    ("endemic", "endemic"),
    ("endemic, not stable", "waves"),
    ("R₀ < 1, endemic states not stable", "fragile"),
    ("outbreak only", "endemic"),
    ("no R₀", "grid"),
)


def _options(model: Model) -> ui.Options:
    return [*parameter_options(model), ORDER_OPTION]


def _second_axis(model: Model) -> str:
    first = model.sweep or next(iter(model.parameters), None)
    return next(name for name in (model.transmission, *model.parameters, ORDER) if name not in (None, first)) or ORDER


X = Pick("thresholds.x", "x", _options, lambda model: model.sweep)
Y = Pick("thresholds.y", "y", _options, _second_axis)


def layout(model: Model) -> ui.Children:
    return ui.card(
        "Regime map",
        [X.control(model, className="narrow"), Y.control(model, className="narrow")],
        ui.plot(NAME, "The regime over two parameters"),
        ui.hint("Click the map to move the sliders there.", class_name="no-print"),
    )


def map_size(scenario: Scenario) -> int:
    """Fewer cells for a large model, so that no map takes much over a second."""
    size = SIZE * min(1.0, 6 / len(scenario.initial))
    return max(16, int(size if scenario.common_order else 0.7 * size))


@handler(NAME)
def update(state: State) -> Reply:
    period, names = described_period(state), (X.read(state), Y.read(state))
    scenario, model = period.scenario, state.model
    if names[0] == names[1]:
        return Reply({NAME: {"figure": base.message("Choose two different parameters.")}})
    xs, ys = (axis_values(scenario, name, map_size(scenario)) for name in names)
    settled = compute.autonomous_key(scenario, *names), None if ORDER in names else scenario.orders, scenario.tau
    key = (NAME, settled, names, len(xs), xs[0], xs[-1], ys[0], ys[-1])
    kinds = compute.cached_heavy(key, lambda: _classify(scenario, names, xs, ys))
    scale = [[(i + end) / len(_KINDS), f"var(--{colour})"] for i, (_, colour) in enumerate(_KINDS) for end in (0, 1)]
    cells = {"x": packed(xs, True), "y": packed(ys, True), "z": packed(kinds), "zmin": -0.5, "zmax": len(_KINDS) - 0.5}
    look = {"colorscale": scale, "showscale": False, "hovertemplate": "%{x:.4~g}, %{y:.4~g}<extra></extra>"}
    data = [{"type": "heatmap", "uid": "map", **cells, **look}, _borders(kinds, xs, ys), *_names(kinds, xs, ys)]
    now = [scenario.common_order if name == ORDER else scenario.parameters[name] for name in names]
    if now[0] is not None and now[1] is not None:
        x, y = [max(now[0], float(xs[0]))], [max(now[1], float(ys[0]))]
        data.append(
            base.points("now", x, y, base.INK, size=12, name="now", showlegend=True, hoverinfo="skip", cliponaxis=False)
        )
    keys = {axis: "alpha" if name == ORDER else period.key(name) for axis, name in zip("xy", names, strict=True)}
    meta = {"click": keys, "clear": UNLINKED_KEYS if ORDER in names else None}
    axes = (
        base.parameter_axis(model, name, values, showgrid=False) for name, values in zip(names, (xs, ys), strict=True)
    )
    figure = base.figure(data, next(axes), next(axes), (model.id, names), meta=meta)
    base.stamp(figure, period.phrase)
    return Reply({NAME: {"figure": figure}})


def _classify(scenario: Scenario, names: tuple[str, str], xs: Floats, ys: Floats) -> Integers:
    grid = np.meshgrid(xs, ys)
    points = survey(scenario, {name: values.ravel() for name, values in zip(names, grid, strict=True)})
    endemic = points.verdicts[:, 1:]
    restless = ~(endemic == STABLE).any(axis=1)
    cases = [
        points.regimes == UNDEFINED,
        (points.regimes == ENDEMIC) & (endemic == ABSENT).all(axis=1),
        (points.regimes == BISTABLE) & restless,
        (points.regimes == ENDEMIC) & restless,
    ]
    return np.select(cases, [6, 5, 4, 3], points.regimes).reshape(len(ys), len(xs))


def _borders(kinds: Integers, xs: Floats, ys: Floats) -> Trace:
    """Lines between unlike cells, so that the regions stand apart without their colours."""
    x_edges, y_edges = (np.concatenate([v[:1], (v[1:] + v[:-1]) / 2, v[-1:]]) for v in (xs, ys))
    rows, columns = np.nonzero(kinds[:, 1:] != kinds[:, :-1])
    upright = [x_edges[columns + 1], x_edges[columns + 1], y_edges[rows], y_edges[rows + 1]]
    rows, columns = np.nonzero(kinds[1:] != kinds[:-1])
    level = [x_edges[columns], x_edges[columns + 1], y_edges[rows + 1], y_edges[rows + 1]]
    ends = np.hstack([upright, level])
    x, y = (np.vstack([pair, np.full(ends.shape[1], np.nan)]).T.ravel() for pair in (ends[:2], ends[2:]))
    return base.line("borders", packed(x), packed(y), base.FAINT, 1, hoverinfo="skip")


def _names(kinds: Integers, xs: Floats, ys: Floats) -> list[Trace]:
    """A legend entry for each region, and its name deep inside it if there is room."""
    traces = []
    for kind in np.unique(kinds).tolist():
        name, colour = _KINDS[kind]
        key = base.points(
            f"key{kind}", [None], [None], f"var(--{colour})", "square", 13, name=base.plain(name), showlegend=True
        )
        key["marker"]["line"] = {"color": base.FAINT, "width": 1}
        traces.append(key | {"legendgroup": name})  # or every entry would be as wide as the longest
        inside, depth = kinds == kind, 0
        while True:
            padded = np.pad(inside, 1)
            deeper = inside & padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]
            if not deeper.any():
                break
            inside, depth = deeper, depth + 1
        row, column = np.argwhere(inside)[inside.sum() // 2]
        if depth >= len(xs) / 14:
            text = [base.plain(name).replace(", ", ",<br>")]
            traces.append(base.labels(f"name{kind}", [xs[column].item()], [ys[row].item()], text, base.INK))
    return traces
