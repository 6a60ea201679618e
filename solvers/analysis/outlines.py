"""The outline of a set of a grid's points, by marching squares."""

import numpy as np

from solvers.arrays import Booleans, Floats, Integers


def crossed_edges(inside: Booleans) -> Integers:
    """Rows (a point inside, its neighbour outside), as indices into the flattened grid."""
    index = np.arange(inside.size).reshape(inside.shape)
    pairs = np.concatenate(
        [np.stack([a.ravel(), b.ravel()], axis=1) for a, b in ((index[:, :-1], index[:, 1:]), (index[:-1], index[1:]))]
    )
    both = np.concatenate([pairs, pairs[:, ::-1]])
    return np.asarray(both[inside.ravel()[both[:, 0]] & ~inside.ravel()[both[:, 1]]])


def outline(inside: Booleans, edges: Integers, shares: Floats) -> Floats:
    """Closed loops of (column, row), parted by NaN. Each of `edges` is crossed that share of the way from its inside.

    Where the set meets the grid's end, its loop runs one cell beyond. Holes run the other way round.
    """
    height, width = inside.shape
    padded = np.pad(np.pad(inside, 1, mode="edge"), 1)
    filled = padded.tolist()
    crossing = {
        (*divmod(a, width), *divmod(b, width)): share
        for (a, b), share in zip(edges.tolist(), shares.tolist(), strict=True)
    }
    waiting = {(row, column, 0, 1) for row, column in np.argwhere(padded[:, :-1] & ~padded[:, 1:]).tolist()}
    points: list[tuple[float, float]] = []
    while waiting:
        row, column, down, right = first = min(waiting)
        while True:
            waiting.discard((row, column, down, right))
            ends = [
                min(max(place - 2, 0), size - 1)
                for place, size in zip((row, column, row + down, column + right), (height, width) * 2, strict=True)
            ]
            share = crossing.get((ends[0], ends[1], ends[2], ends[3]), 0.0)
            points.append((column - 2 + share * right, row - 2 + share * down))
            # Keep the inside to one hand: turn round a corner of it, go straight on, or turn into it.
            ahead_down, ahead_right = right, -down
            if not filled[row + ahead_down][column + ahead_right]:
                down, right = ahead_down, ahead_right
            elif not filled[row + ahead_down + down][column + ahead_right + right]:
                row, column = row + ahead_down, column + ahead_right
            else:
                row, column, down, right = (
                    row + ahead_down + down,
                    column + ahead_right + right,
                    -ahead_down,
                    -ahead_right,
                )
            if (row, column, down, right) == first:
                break
        points.append((np.nan, np.nan))
    return np.array(points).reshape(-1, 2)
