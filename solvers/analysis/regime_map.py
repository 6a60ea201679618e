"""The regime over two parameters."""

from dataclasses import dataclass

import numpy as np

from models.model import Model
from models.scenario import Scenario
from solvers.analysis.stability import STABLE
from solvers.analysis.sweeps import ABSENT, ORDER, survey
from solvers.analysis.threshold import BISTABLE, ENDEMIC, UNDEFINED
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
)


@dataclass(frozen=True)
class Map:
    """`kinds` and `r0` have a row for each y."""

    x: Floats
    y: Floats
    kinds: Integers
    r0: Floats


def default_axes(model: Model) -> tuple[str, str]:
    first = model.sweep or next(iter(model.parameters), ORDER)
    return first, next((name for name in (model.transmission, *model.parameters) if name and name != first), ORDER)


def map_size(scenario: Scenario) -> int:
    """Fewer cells for a large model, so that no map takes much over a second."""
    size = SIZE * min(1.0, 6 / len(scenario.initial))
    return max(16, int(size if scenario.common_order else 0.7 * size))


def map_regimes(scenario: Scenario, names: tuple[str, str], xs: Floats, ys: Floats) -> Map:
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
    shape = len(ys), len(xs)
    return Map(xs, ys, np.select(cases, [6, 5, 4, 3], points.regimes).reshape(shape), points.r0.reshape(shape))
