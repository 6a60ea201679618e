"""The profile interval of R₀, which is no free quantity but follows from them."""

import math

import numpy as np

from solvers.arrays import Floats
from solvers.fit.scoring.reproduction import Pulled, r0_at
from solvers.fit.searching.progress import Outcome
from solvers.fit.searching.search import Searches

MAX_STEPS = 10
FIRST_STEP = 0.05  # in ln R₀
LONGEST_STEP = 2.0
STIFFNESS = 10  # of the pull, in heights of the cut-off for each step missed
CLOSE = 0.02


def r0_end(searches: Searches, best: Outcome, cutoff: float, direction: int) -> float | None:
    """The R₀ on one side at which the least loss meets the cut-off, or at which the bounds stop it."""
    objective, start = searches.objective, np.array(best.point)
    centre = r0_at(objective, start)
    if centre is None or best.loss is None:
        return None
    margin, moving = max(cutoff - best.loss, 1e-300), list(range(len(start)))
    # Each is a distance in ln R₀, and the height of the loss there: 0 at the best fit and 1 at the cut-off.
    inner, outer, step = (0.0, 0.0), None, FIRST_STEP
    for _ in range(MAX_STEPS):
        goal = math.log(centre) + direction * (inner[0] + step)
        pulled = Pulled(objective, goal, STIFFNESS * math.sqrt(margin) / step)
        outcome = searches.run(start, moving, False, objective=pulled)
        point: Floats = np.array(outcome.point)
        r0, loss = r0_at(objective, point), searches.run(point, [], False).loss
        if outcome.loss is None or r0 is None or loss is None:
            return None
        distance, height = direction * math.log(r0 / centre), math.sqrt(max(loss - best.loss, 0) / margin)
        if abs(height - 1) < CLOSE:
            return centre * math.exp(direction * distance / height)
        if height > 1:
            outer = (distance, height)
        elif distance < inner[0] + 0.01 * step:
            return r0 if outcome.converged else None
        else:
            inner, start = (distance, height), point
        if outer is None:
            step = min(inner[0] * (1.05 / max(inner[1], 0.2) - 1), LONGEST_STEP)
        else:
            step = (outer[0] - inner[0]) * (1 - inner[1]) / (outer[1] - inner[1])
        if step < 1e-9:
            return r0
    return None if outer is None else centre * math.exp(direction * outer[0])
