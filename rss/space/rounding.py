"""Rounding to whole numbers without leaving low <= matrix @ x <= high.

The three methods are ever slower and more general. None looks at a clock, so a run repeats.
"""

from functools import cache
from typing import Any

import numpy as np

from rss.arrays import Mask, Vector
from rss.space.projection import Sums, Targets

_MOST_OFFSETS = 6000
_MOST_NODES = 1000


def round_greedily(targets: Targets, sums: Sums) -> Vector:
    """Round each row, and then take the cheapest steps of 1 that mend it, while there are any.

    For a total, this is the method of largest remainders.
    """
    (points, scales, least, most), matrix = targets, sums.matrix
    x = targets.clip(np.floor(points + 0.5))
    count, rows = x.shape[1], np.arange(len(x))
    signs, effects = np.repeat([1.0, -1.0], count), np.vstack([matrix.T, -matrix.T])
    weights = 1 / np.maximum(np.abs(matrix).max(axis=1), 1e-300)
    for _ in range(2 * count + 2):
        now = x[rows] @ matrix.T
        missed = sums.excess(now) @ weights
        rows, now, missed = rows[missed > 0], now[missed > 0], missed[missed > 0]
        if not len(rows):
            break
        gains = missed[:, None] - sums.excess(now[:, None] + effects) @ weights
        room = np.hstack([x[rows] < most[rows], x[rows] > least[rows]])
        costs = (1 + 2 * signs * np.tile((x - points)[rows], 2)) / np.tile(scales[rows], 2) ** 2
        useful = room & (gains > 1e-12)
        best = np.divide(costs, gains, out=np.full_like(costs, np.inf), where=useful).argmin(axis=1)
        rows, best = rows[useful.any(axis=1)], best[useful.any(axis=1)]
        x[rows, best % count] += signs[best]
    return x


def search_nearby(x: Vector, target: Targets, sums: Sums) -> Vector:
    """The feasible point nearest to the target among thousands around x, or else x itself."""
    offsets = _offsets(len(x))
    missed = sums.excess(offsets @ sums.matrix.T + sums.matrix @ x)
    near = x + offsets[~missed.any(axis=1)]
    near = near[((target.least <= near) & (near <= target.most)).all(axis=1)]
    distances = (((near - target.points) / target.scales) ** 2).sum(axis=1)
    nearest: Vector = near[distances.argmin()] if len(near) else x
    return nearest


def solve_exactly(target: Targets, sums: Sums, whole: Mask) -> Vector | None:
    """The nearest point by the sum of distances, as a mixed-integer linear program."""
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

    point, scale, least, most = target
    identity, zeros = np.eye(len(point)), np.zeros(len(point))
    constraints = [
        LinearConstraint(np.hstack([sums.matrix, 0 * sums.matrix]), sums.low, sums.high),
        LinearConstraint(np.hstack([identity, identity]), lb=point),
        LinearConstraint(np.hstack([identity, -identity]), ub=point),
    ]
    options: Any = {"node_limit": _MOST_NODES, "mip_rel_gap": 0.5}
    found = milp(
        np.concatenate([zeros, scale.max() / scale]),
        constraints=constraints,
        integrality=np.concatenate([whole, zeros]).astype(int),
        bounds=Bounds(np.concatenate([least, zeros]), np.concatenate([most, zeros + np.inf])),
        options=options,
    ).x
    if found is None:
        return None
    x: Vector = found[: len(point)]
    return np.where(whole, np.round(x), x)


@cache
def _offsets(count: int) -> Vector:
    """All that can be reached in the most steps of 1 that keep their number small."""
    steps = np.vstack([np.eye(count), -np.eye(count)])
    rings = [np.zeros((1, count))]
    while len(rings) < 100 and len(rings[-1]) * len(steps) <= 4 * _MOST_OFFSETS:
        reached = np.unique((rings[-1][:, None] + steps).reshape(-1, count), axis=0)
        ring = reached[np.abs(reached).sum(axis=1) == len(rings)]
        if len(ring) + sum(map(len, rings)) > _MOST_OFFSETS:
            break
        rings.append(ring)
    return np.vstack(rings)
