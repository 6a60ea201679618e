"""What the disease does once a plan has ended, and the controls have the scenario's own values again."""

from typing import Literal

import numpy as np

from models.numbers import DURATION
from models.record import Record
from models.scenario import Scenario
from solvers.arrays import Floats
from solvers.integrate import caputo
from solvers.plan.scoring.outcome import Finite

SPAN = 5  # in horizons
REBOUND = 1.5  # over the trough before it
FAINT = 1e-3  # of the plan's peak


class Aftermath(Record):
    """The infected go from `first` to `later`, which they reach at `time`.

    For a return those are a trough at or after the plan's end, and the peak that follows. Otherwise they are the ends
    of the plan and of the look. `growing` is a return that is still faint by then, and `spreads` an outbreak that
    had not yet fallen when the plan ended.
    """

    kind: Literal["returns", "spreads", "growing", "stays", "falls", "unknown"]
    first: Finite = 0
    later: Finite = 0
    time: Finite = 0


def aftermath_of(scenario: Scenario) -> Aftermath:
    run = caputo.solve(scenario.replace(t_end=min(SPAN * scenario.t_end, DURATION.high)), None)
    end = int(np.searchsorted(run.t, scenario.t_end))
    if end >= len(run.t) - 1:
        return Aftermath(kind="unknown")
    infected = np.sum([run[name] for name in scenario.spec.infected], axis=0)
    during, after, times = infected[: end + 1], infected[end:], run.t[end:]
    troughs, faint = np.minimum.accumulate(after), FAINT * during.max()
    rebounds = after > np.maximum(REBOUND * troughs, faint)
    if rebounds.any():
        top = int(np.where(rebounds, after, -np.inf).argmax())
        return Aftermath(
            kind=_rise(infected[: end + top + 1]),
            first=float(troughs[top]),
            later=float(after[top]),
            time=float(times[top]),
        )
    if run.failure:
        return Aftermath(kind="unknown")
    ends = {"first": float(after[0]), "later": float(after[-1]), "time": float(times[-1])}
    # A plan eases off towards its end, so a return has often begun by then.
    if after[-1] > max(1.1 * after[0], REBOUND * during[during.argmax() :].min(), faint):
        return Aftermath(kind=_rise(infected), **ends)
    if after[-1] > max(REBOUND * troughs[-1], after[-2]):
        return Aftermath(kind="growing", **ends)
    return Aftermath(kind="falls" if after[-1] <= after[0] / 2 else "stays", **ends)


def _rise(infected: Floats) -> Literal["returns", "spreads"]:
    """Only what has fallen can return."""
    has_fallen = (infected < 0.99 * np.maximum.accumulate(infected)).any()
    return "returns" if has_fallen else "spreads"
