"""The nearest point of low <= matrix @ x <= high within a box, for real numbers.

Each argument but the matrix has a row for each target. A distance is measured in `scales`. Where
there is no such point, the result breaks a constraint, so the caller has to check it.
"""

import numpy as np

from rss.space.coordinates import Vector

_FAR = 1e9  # scales away, which stands in for an infinite bound
_ON_A_BOUND = 1e-13  # of a scale


def project(
    targets: Vector,
    scales: Vector,
    box: tuple[Vector, Vector],
    matrix: Vector,
    sums: tuple[Vector, Vector],
) -> Vector:
    if len(matrix) == 1:
        found = _onto_one(targets, scales, *box, matrix[0], sums[0][:, 0], sums[1][:, 0])
    else:
        rows = zip(targets, scales, *box, *sums, strict=True)
        found = np.array([_onto_several(matrix, *row) for row in rows])
    for bound in box:
        found = np.where(np.abs(found - bound) <= _ON_A_BOUND * scales, bound, found)
    return np.clip(found, *box)


def _onto_one(
    targets: Vector,
    scales: Vector,
    least: Vector,
    most: Vector,
    normal: Vector,
    low: Vector,
    high: Vector,
) -> Vector:
    """A continuous quadratic knapsack problem, by bisection on its multiplier's breakpoints."""
    inside = np.clip(targets, least, most)
    least, most = np.fmax(least, inside - _FAR * scales), np.fmin(most, inside + _FAR * scales)
    goal = np.clip(inside @ normal, low, high)
    direction = normal * scales * (scales / scales.max(axis=1, keepdims=True))

    def moved(multiplier: Vector) -> Vector:
        x: Vector = np.minimum(np.maximum(targets - multiplier[:, None] * direction, least), most)
        return x

    breaks = np.sort(np.hstack([(targets - least) / direction, (targets - most) / direction]))
    rows = np.arange(len(targets))
    left, right = np.zeros_like(rows), np.full_like(rows, breaks.shape[1] - 1)
    for _ in range(breaks.shape[1].bit_length()):
        middle = (left + right + 1) // 2
        above = (moved(breaks[rows, middle]) @ normal >= goal) & (middle < right)
        left, right = np.where(above, middle, left), np.where(above, right, middle)
    between = (breaks[rows, left] + breaks[rows, right]) / 2
    x = moved(between)
    loose = (least < x) & (x < most)
    slope = (loose * direction) @ normal
    excess = np.where(loose, targets, x) @ normal - goal
    return moved(np.divide(excess, slope, out=between, where=slope > 0))


def _onto_several(
    matrix: Vector,
    target: Vector,
    scale: Vector,
    least: Vector,
    most: Vector,
    low: Vector,
    high: Vector,
) -> Vector:
    """Least distance programming by non-negative least squares, as Lawson and Hanson do it."""
    from scipy.optimize import nnls  # slow to import

    loose = least < most
    x = np.where(loose, target, least)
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
