"""The regimes as coloured regions."""

import numpy as np

from dashboard.figures import base
from dashboard.figures.base import Figure, Trace, packed
from models.scenario import Scenario
from solvers.analysis.regime_map import KINDS, Map
from solvers.analysis.sweeps import ORDER
from solvers.arrays import Floats, Integers

_COLOURS = ("disease-free", "bistable", "endemic", "waves", "fragile", "endemic", "grid", "undecided")


def regime_map_figure(scenario: Scenario, names: tuple[str, str], found: Map) -> Figure:
    model, xs, ys, kinds = scenario.spec, found.x, found.y, found.kinds
    scale = [[(i + end) / len(KINDS), f"var(--{colour})"] for i, colour in enumerate(_COLOURS) for end in (0, 1)]
    cells = {"x": packed(xs, True), "y": packed(ys, True), "z": packed(kinds), "zmin": -0.5, "zmax": len(KINDS) - 0.5}
    look = {"colorscale": scale, "showscale": False, "hovertemplate": "%{x:.4~g}, %{y:.4~g}<extra></extra>"}
    data = [{"type": "heatmap", "uid": "map", **cells, **look}, _borders(kinds, xs, ys), *_names(kinds, xs, ys)]
    now = [scenario.common_order if name == ORDER else scenario.parameters[name] for name in names]
    if now[0] is not None and now[1] is not None:
        x, y = [max(now[0], float(xs[0]))], [max(now[1], float(ys[0]))]
        data.append(
            base.points("now", x, y, base.INK, size=12, name="now", showlegend=True, hoverinfo="skip", cliponaxis=False)
        )
    axes = (
        base.parameter_axis(model, name, values, showgrid=False) for name, values in zip(names, (xs, ys), strict=True)
    )
    return base.figure(data, next(axes), next(axes), (model.id, names))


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
        name, colour = KINDS[kind], _COLOURS[kind]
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
