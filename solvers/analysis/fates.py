"""How a long run ends."""

from enum import StrEnum

import numpy as np

from solvers.arrays import Floats

_WAVES = 4  # peaks in the later half of a run


class Fate(StrEnum):
    FADES = "dies out"
    SETTLES = "settles endemic"
    WAVES = "returns in waves"
    PERSISTS = "persists without settling"
    EXPLODES = "grows without bound"
    EXTINCTION = "takes the population with it"
    FAILS = "cannot be solved"
    UNCLEAR = "unclear"


def fate_of(t: Floats, level: Floats, order: float, finished: bool, levels: list[float]) -> Fate:
    """From the infected total over time, and that of each endemic state. A run that was cut can be unclear."""
    end, peak = level[-1], level.max()
    if not peak > 0:
        return Fate.FADES
    late, middle = level[t >= t[-1] / 2], level[(t >= t[-1] / 4) & (t <= t[-1] / 2)]
    if any(np.abs(late - each).max() < 0.02 * each for each in levels):
        return Fate.SETTLES
    if late.max() < 1e-12 * peak:  # what moves down there is rounding, or a trough that the run did not see through
        return Fate.FADES if finished else Fate.UNCLEAR
    swing = np.ptp(late)
    high = late > late.min() + swing / 2
    if np.count_nonzero(high[1:] & ~high[:-1]) >= _WAVES and swing > 0.02 * late.max():
        return Fate.WAVES if len(middle) and swing > 0.97 * np.ptp(middle) else Fate.UNCLEAR
    earlier = float(np.interp(t[-1] * 0.03 ** (1 / order), t, level))
    if end >= peak * (1 - 1e-9) and end > 5 * earlier and end > 1e3 * max([level[0], *levels]):
        return Fate.EXPLODES
    if not finished:
        return Fate.UNCLEAR
    if end < 0.6 * earlier and not any(end > each / 2 for each in levels):
        return Fate.FADES
    return Fate.PERSISTS if abs(end - earlier) < 0.02 * end else Fate.UNCLEAR
