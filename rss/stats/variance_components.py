"""How much each source of variation adds to some values, by restricted maximum likelihood."""

import numpy as np

from rss.arrays import Vector

MOST_STEPS = 30
CLOSE_ENOUGH = 0.25  # the gain of a step, in twice the log likelihood


def fit(values: Vector, sources: Vector, variances: Vector, known: Vector) -> tuple[Vector, Vector]:
    """Better variances, and twice their log likelihood but for a constant. The mean is unknown.

    `sources` has a matrix for each source: its covariance at a variance of 1. Each row of
    `variances` is the first guess of a model of its own, in which a variance of 0 stays 0.
    Each model has the `known` covariance besides, which keeps it from being singular.
    """
    n, flat = len(values), sources.reshape(len(sources), -1)
    scores = np.full(len(variances), -np.inf)
    for steps_left in reversed(range(MOST_STEPS)):
        covariance = (variances @ flat).reshape(-1, n, n) + known
        precision = np.linalg.inv(covariance)
        weights = precision.sum(axis=2)
        total = weights.sum(axis=1)
        precision -= weights[:, :, None] * (weights / total[:, None])[:, None, :]
        residuals = precision @ values
        before = scores
        scores = -np.linalg.slogdet(covariance)[1] - np.log(total) - residuals @ values
        if not steps_left or np.abs(scores - before).max() < CLOSE_ENOUGH:
            break
        # At the best fit, each source explains as much of the residuals as it is expected to.
        explained = ((residuals @ sources) * residuals).sum(axis=2).T
        expected = precision.reshape(len(variances), -1) @ flat.T
        variances = variances * np.maximum(explained, 0) / np.maximum(expected, 1e-300)
    return variances, scores
