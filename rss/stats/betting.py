"""A sequential test that holds for every bounded distribution, by betting against the hypothesis.

Staking a share λ on each x ≥ −1 turns a capital of 1 into the product of (1 + λx). If the mean of x
is at most 0, the chance that it ever reaches 1/α is at most α (Ville's inequality). Each factor is
at least exp(λx − ψx²) with ψ = −log(1 − λ) − λ, so two sums are all that has to be kept.
"""

import numpy as np
from numpy.typing import ArrayLike

from rss.arrays import Vector

STAKES = 0.9 * 0.6 ** np.arange(10)  # the capital is split evenly among these
LARGEST_STAKE = 0.8  # the share of the capital that one adaptive bet can win or lose


def log_capital(total: ArrayLike, squares: ArrayLike) -> Vector:
    """From the sum of x and the sum of its squares. Arrays give a result for each element."""
    penalties = -np.log1p(-STAKES) - STAKES
    logs = np.multiply.outer(total, STAKES) - np.multiply.outer(squares, penalties)
    capital: Vector = np.logaddexp.reduce(logs, axis=-1) - np.log(len(STAKES))
    return capital


def adaptive_log_capital(x: Vector, hoped: float, reach: ArrayLike) -> Vector:
    """For each row of x, with a stake that follows the values before each one. NaN is no bet.

    The stake is Kelly's, for a mean that is one standard error below theirs, or at least `hoped`.
    If no x is below −`reach`, the test holds for every distribution. With a reach of 0 it holds for
    every symmetric one, because a win and a loss are then cut off alike.
    """
    counts = ~np.isnan(x)
    x = np.where(counts, x, 0)
    unit = np.maximum(np.abs(x).max(axis=1, keepdims=True), hoped or 1e-300)
    x = x / unit  # so that no square overflows
    n = np.maximum(counts.cumsum(axis=1)[:, :-1], 1)
    mean, square = x.cumsum(axis=1)[:, :-1] / n, (x * x).cumsum(axis=1)[:, :-1] / n
    error = np.sqrt(np.maximum(square - mean * mean, 0) / np.maximum(n - 1, 1))
    edge = np.maximum(mean - error, hoped / unit)
    limit = np.maximum(
        square, edge * np.maximum(edge, np.reshape(reach, (-1, 1)) / unit / LARGEST_STAKE)
    )
    stakes = (n > 1) * edge / np.maximum(limit, 1e-300)
    capital: Vector = np.log1p((stakes * x[:, 1:]).clip(-LARGEST_STAKE, LARGEST_STAKE)).sum(axis=1)
    return capital
