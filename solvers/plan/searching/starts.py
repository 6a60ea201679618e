"""Where the searches start. A point has each control's values as shares of its range."""

import numpy as np

from solvers.arrays import Floats

_LEVELS = (0, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 1)


def constant_starts(rest: Floats) -> list[Floats]:
    """From the column `rest` to the bounds: with all controls at once, and with each alone."""
    way = _far(rest) - rest
    points = [rest + level * way for level in _LEVELS]
    if len(rest) > 1:
        points += [rest + level * way * alone[:, None] for alone in np.eye(len(rest)) for level in (0.1, 1)]
    return points + [1 - _far(rest)] * bool((np.minimum(rest, 1 - rest) > 0).any())


def timed_starts(rest: Floats, periods: int) -> list[Floats]:
    """No effort; all of it; early, to end an epidemic; later, to flatten one; at once; each control alone."""
    way, when = _far(rest) - rest, (np.arange(periods) + 0.5) / periods
    efforts = [when < 0, when > 0, when < 0.2, (when > 0.15) & (when < 0.5), when == when[0]]
    points = [rest + way * effort for effort in efforts]
    if len(rest) > 1:
        points += [rest + way * np.outer(alone, when < 0.5) for alone in np.eye(len(rest))]
    return points


def shifted(point: Floats, by: int) -> Floats:
    """The same schedule `by` periods later."""
    periods = point.shape[1]
    return point[:, np.clip(np.arange(periods) - by, 0, periods - 1)]


def _far(rest: Floats) -> Floats:
    return (rest <= 0.5).astype(float)
