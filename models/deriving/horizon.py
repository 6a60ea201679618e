"""A horizon that shows a model's outbreak, where its text gives none."""

import math
from collections.abc import Iterator, Mapping

from models.arithmetic import COMPARISONS, Expression, value_of
from models.deriving.ranges import rounded_up
from models.model import Model
from models.numbers import DURATION
from models.scope import TIME
from models.starts import values_at_start

STAYS = 15  # how many infections, one after another, an outbreak lasts
WAVES = 3
NEAR_ENOUGH = 4  # a factor within which the usual horizon is kept


def horizon_for(model: Model) -> float:
    inputs = model.inputs({name: each.default for name, each in model.parameters.items()}, 1.0)
    starts = {name: each.initial for name, each in model.compartments.items()}
    outbreak = STAYS * max((_stay(model, inputs, starts, name) for name in model.infected), default=0)
    goes_on = any(flow.source is None for flow in model.flows)  # births bring more outbreaks
    is_usual = outbreak < model.t_end * NEAR_ENOUGH and (goes_on or not 0 < outbreak < model.t_end / NEAR_ENOUGH)
    needed = max([model.t_end if is_usual else outbreak, *_landmarks(model, values_at_start(model, inputs, starts))])
    return rounded_up(needed) if DURATION.low <= needed <= DURATION.high else model.t_end


def _stay(model: Model, inputs: Mapping[str, float], starts: Mapping[str, float], name: str) -> float:
    """How long one stays in a compartment; 0 if for good."""
    amount = starts[name] or 1e-3 * sum(map(abs, starts.values())) or 1.0
    values = values_at_start(model, inputs, {**starts, name: amount})
    flows = zip(model.flows, model.rate_trees, strict=True)
    leaving = sum(value_of(tree, values.__getitem__) for flow, tree in flows if flow.source == name)
    return amount / leaving if leaving > 0 else 0.0


def _landmarks(model: Model, values: Mapping[str, float]) -> Iterator[float]:
    """Horizons that show what follows each event and switch, and a few of each wave."""

    def at(tree: Expression, time: float) -> float:
        return value_of(tree, {**values, TIME: time}.__getitem__)

    found = [1.5 * at(time, 0) for time, _ in model.event_trees]
    for node in (node for tree in (*model.rate_trees, *model.term_trees.values()) for node in tree.walk()):
        if node.op in (*COMPARISONS, "step", "sin", "cos") and model.varies(node) == [TIME]:
            inside = node.args[0] if len(node.args) == 1 else Expression("sub", node.args)
            if slope := at(inside, 1) - at(inside, 0):
                is_a_wave = node.op in ("sin", "cos")
                found.append(WAVES * math.tau / abs(slope) if is_a_wave else -1.5 * at(inside, 0) / slope)
    return filter(math.isfinite, found)
