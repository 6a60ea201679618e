"""The regime over two parameters."""

from dataclasses import dataclass

import numpy as np

from models.model import Model
from models.registry import is_shipped
from models.scenario import Scenario
from solvers.analysis.equilibria import BISTABLE, ENDEMIC, UNDECIDED, UNDEFINED
from solvers.analysis.outlines import crossed_edges, outline
from solvers.analysis.stability import STABLE
from solvers.analysis.sweeps import ORDER, Survey, survey
from solvers.arrays import Floats, Integers

SIZE = 80

# The first three are the regimes; two more have endemic states of which none is stable.
KINDS = (
    "disease-free",
    "bistable",
    "endemic",
    "endemic, not stable",
    "R₀ < 1, endemic states not stable",
    "outbreak only",
    "no R₀",
    "undecided",
    "invades, no endemic state",
)
_NESTING = (6, 7, 0, 4, 1, 5, 8, 3, 2)  # as the kinds follow each other while transmission rises
_HALVINGS = 3  # which place a border to a sixteenth of a cell


@dataclass(frozen=True)
class Map:
    """`kinds` and `r0` have a row for each y. `regions` are kinds with outlines, each to be drawn over those before."""

    x: Floats
    y: Floats
    kinds: Integers
    r0: Floats
    regions: tuple[tuple[int, Floats], ...]


def default_axes(model: Model) -> tuple[str, str]:
    first = model.sweep or next(iter(model.parameters), ORDER)
    return first, next((name for name in (model.transmission, *model.parameters) if name and name != first), ORDER)


def map_size(scenario: Scenario) -> int:
    """Fewer cells for a large model, so that no map takes much over a second."""
    size = SIZE * min(1.0, (6 if is_shipped(scenario.spec) else 4) / len(scenario.initial))
    return max(16, int(size if scenario.common_order else 0.7 * size))


def map_regimes(scenario: Scenario, names: tuple[str, str], xs: Floats, ys: Floats, seeds: Floats | None = None) -> Map:
    grid = np.stack([values.ravel() for values in np.meshgrid(xs, ys)], axis=1)
    points = survey(scenario, dict(zip(names, grid.T, strict=True)), len(xs), seeds, scattered=150)
    kinds = kinds_of(points).reshape(len(ys), len(xs))
    present = [kind for kind in _NESTING if (kinds == kind).any()]
    insides = [np.isin(kinds, present[rank:]) for rank in range(1, len(present))]
    edges = [crossed_edges(inside) for inside in insides]
    layer = np.repeat(np.arange(1, len(present)), [len(each) for each in edges])
    ends = np.concatenate([np.zeros((0, 2), dtype=np.int64), *edges])
    rank_of = (
        np.searchsorted(
            [_NESTING.index(kind) for kind in present], [_NESTING.index(k) for k in range(len(KINDS))], "right"
        )
        - 1
    )
    shares = np.full(len(ends), 0.5)
    for halving in range(_HALVINGS if len(ends) else 0):
        places = grid[ends[:, 0]] + shares[:, None] * (grid[ends[:, 1]] - grid[ends[:, 0]])
        near = np.concatenate([points.states[ends[:, 0]], points.states[ends[:, 1]]], axis=1)
        found = kinds_of(survey(scenario, dict(zip(names, places.T, strict=True)), seeds=near, scattered=0))
        shares += np.where(rank_of[found] >= layer, 1, -1) * 0.25 / 2**halving
    regions = [
        (present[rank], outline(insides[rank - 1], edges[rank - 1], shares[layer == rank]))
        for rank in range(1, len(present))
    ]
    whole = outline(np.ones_like(kinds, dtype=bool), ends[:0], shares[:0])
    return Map(xs, ys, kinds, points.r0.reshape(kinds.shape), ((present[0], whole), *regions))


def kinds_of(points: Survey) -> Integers:
    """Places in KINDS."""
    endemic = points.levels > 0
    restless = ~(endemic & (points.verdicts == STABLE)).any(axis=1)
    cases = [
        points.regimes == UNDEFINED,
        points.regimes == UNDECIDED,
        (points.regimes == ENDEMIC) & ~endemic.any(axis=1) & points.burns_out,
        (points.regimes == ENDEMIC) & ~endemic.any(axis=1),
        (points.regimes == BISTABLE) & restless,
        (points.regimes == ENDEMIC) & restless,
    ]
    return np.select(cases, [6, 7, 5, 8, 4, 3], points.regimes)
