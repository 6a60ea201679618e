"""The regime over two parameters."""

from dataclasses import dataclass

import numpy as np

from models.model import Model
from models.registry import is_shipped
from models.scenario import Scenario
from solvers.analysis.equilibria import BISTABLE, ENDEMIC, UNDECIDED, UNDEFINED
from solvers.analysis.stability import STABLE
from solvers.analysis.sweeps import ORDER, survey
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
    size = SIZE * min(1.0, (6 if is_shipped(scenario.spec) else 4) / len(scenario.initial))
    return max(16, int(size if scenario.common_order else 0.7 * size))


def map_regimes(scenario: Scenario, names: tuple[str, str], xs: Floats, ys: Floats, seeds: Floats | None = None) -> Map:
    changes = {name: values.ravel() for name, values in zip(names, np.meshgrid(xs, ys), strict=True)}
    points = survey(scenario, changes, len(xs), seeds, scattered=150)
    endemic = points.levels > 0
    restless = ~(endemic & (points.verdicts == STABLE)).any(axis=1)
    cases = [
        points.regimes == UNDEFINED,
        points.regimes == UNDECIDED,
        (points.regimes == ENDEMIC) & ~endemic.any(axis=1),
        (points.regimes == BISTABLE) & restless,
        (points.regimes == ENDEMIC) & restless,
    ]
    shape = len(ys), len(xs)
    return Map(xs, ys, np.select(cases, [6, 7, 5, 4, 3], points.regimes).reshape(shape), points.r0.reshape(shape))
