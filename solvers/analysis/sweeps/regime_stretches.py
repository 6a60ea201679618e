"""Where each regime begins and ends along threshold curves, by linear interpolation between their points."""

from solvers.analysis.regimes import BISTABLE, DISEASE_FREE, ENDEMIC, UNDEFINED
from solvers.analysis.sweeps.threshold_curves import ThresholdCurves


def regime_stretches(curves: ThresholdCurves) -> list[tuple[float, float, int]]:
    """Return the start, the end and the regime of each stretch that has one. The ends are shares of the axis."""
    regimes, cells = curves.regimes, len(curves.regimes) - 1
    stretches, start, regime = [], 0.0, regimes.item(0)
    for cell in (regimes[1:] != regimes[:-1]).nonzero()[0].tolist():
        for share, following in _edges_in_cell(curves, cell):
            stretches.append((start, (cell + share) / cells, regime))
            start, regime = (cell + share) / cells, following
    return [each for each in (*stretches, (start, 1.0, regime)) if each[2] != UNDEFINED]


def _edges_in_cell(curves: ThresholdCurves, cell: int) -> list[tuple[float, int]]:
    """Each edge as a share of the cell, with the regime after it. It lies halfway where no curves cross."""
    both = slice(cell, cell + 2)
    (before, after), (r0, next_r0), (r_c, next_r_c) = [
        each[both].tolist() for each in (curves.regimes, curves.r0, curves.r_c)
    ]
    at_one, at_r_c = _zero_between(r0 - 1, next_r0 - 1), _zero_between(r0 - r_c, next_r0 - next_r_c)
    pair = {before, after}
    if pair == {DISEASE_FREE, ENDEMIC} and at_one is not None and at_r_c is not None:
        first, second = (at_r_c, at_one) if after == ENDEMIC else (at_one, at_r_c)
        if first < second:  # the bistable range is narrower than the cell
            return [(first, BISTABLE), (second, after)]
    edge = at_r_c if pair == {DISEASE_FREE, BISTABLE} else at_one if ENDEMIC in pair else None
    return [(0.5 if edge is None else edge, after)]


def _zero_between(first: float, second: float) -> float | None:
    if first * second <= 0 and first != second:
        return 1.0 if first == float("inf") else first / (first - second)
    return None
