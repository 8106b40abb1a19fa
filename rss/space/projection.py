"""The nearest point of low <= matrix @ x <= high within a box, for real numbers.

There is a row of `low` and `high` for each target. Where there is no such point, the result breaks
a constraint, so the caller has to check it.
"""

from typing import Any, NamedTuple

import numpy as np

from rss.arrays import Vector

_FAR = 1e9  # scales away, which stands in for an infinite bound
_ON_A_BOUND = 1e-13  # of a scale


class Targets(NamedTuple):
    """Points to come near to, each within its own box. A distance is measured in `scales`."""

    points: Vector
    scales: Vector
    least: Vector
    most: Vector

    def at(self, index: Any) -> "Targets":
        return Targets(*(part[index] for part in self))

    def clip(self, x: Vector) -> Vector:
        return np.clip(x, self.least, self.most)


class Sums(NamedTuple):
    """The constraints low <= matrix @ x <= high."""

    matrix: Vector
    low: Vector
    high: Vector

    def excess(self, totals: Vector) -> Vector:
        """How far each sum is outside its bounds."""
        outside: Vector = np.maximum(np.maximum(self.low - totals, totals - self.high), 0)
        return outside


def project(targets: Targets, sums: Sums) -> Vector:
    if len(sums.matrix) == 1:
        found = _onto_one(targets, sums.matrix[0], sums.low[:, 0], sums.high[:, 0])
    else:
        rows = enumerate(zip(sums.low, sums.high, strict=True))
        found = np.array([_onto_several(targets.at(row), sums.matrix, *ends) for row, ends in rows])
    for bound in (targets.least, targets.most):
        found = np.where(np.abs(found - bound) <= _ON_A_BOUND * targets.scales, bound, found)
    return targets.clip(found)


def _onto_one(targets: Targets, normal: Vector, low: Vector, high: Vector) -> Vector:
    """A continuous quadratic knapsack problem, by bisection on its multiplier's breakpoints."""
    points, scales, least, most = targets
    inside = targets.clip(points)
    least, most = np.fmax(least, inside - _FAR * scales), np.fmin(most, inside + _FAR * scales)
    goal = np.clip(inside @ normal, low, high)
    direction = normal * scales * (scales / scales.max(axis=1, keepdims=True))

    def moved(multiplier: Vector) -> Vector:
        x: Vector = np.minimum(np.maximum(points - multiplier[:, None] * direction, least), most)
        return x

    breaks = np.sort(np.hstack([(points - least) / direction, (points - most) / direction]))
    rows = np.arange(len(points))
    left, right = np.zeros_like(rows), np.full_like(rows, breaks.shape[1] - 1)
    for _ in range(breaks.shape[1].bit_length()):
        middle = (left + right + 1) // 2
        above = (moved(breaks[rows, middle]) @ normal >= goal) & (middle < right)
        left, right = np.where(above, middle, left), np.where(above, right, middle)
    between = (breaks[rows, left] + breaks[rows, right]) / 2
    x = moved(between)
    loose = (least < x) & (x < most)
    slope = (loose * direction) @ normal
    excess = np.where(loose, points, x) @ normal - goal
    return moved(np.divide(excess, slope, out=between, where=slope > 0))


def _onto_several(target: Targets, matrix: Vector, low: Vector, high: Vector) -> Vector:
    """Least distance programming by non-negative least squares, as Lawson and Hanson do it."""
    from scipy.optimize import nnls  # slow to import

    point, scale, least, most = target
    loose = least < most
    x = np.where(loose, point, least)
    sums, identity = matrix @ x, np.eye(int(loose.sum()))
    scaled = (matrix * scale)[:, loose]
    normals = np.vstack([scaled, -scaled, identity, -identity])
    gaps = np.concatenate(
        [low - sums, sums - high, ((least - x) / scale)[loose], ((x - most) / scale)[loose]]
    )
    lengths = np.linalg.norm(normals, axis=1)
    kept = np.isfinite(gaps) & (lengths > 0)
    normals, gaps = normals[kept] / lengths[kept, None], gaps[kept] / lengths[kept]
    if (worst := gaps.max(initial=0)) == 0:
        return x
    unit = max(worst, 1e-3)  # the method is most precise for a distance of about 1
    system = np.vstack([normals.T, gaps / unit])
    wanted = np.append(np.zeros(len(identity)), 1.0)
    try:
        residual = system @ nnls(system, wanted, maxiter=10 * len(gaps))[0] - wanted
    except (RuntimeError, np.linalg.LinAlgError):
        return x
    if residual[-1] < -1e-12:
        x[loose] -= scale[loose] * unit * residual[:-1] / residual[-1]
    return x
