"""How much each source of variation adds to some values, by restricted maximum likelihood."""

from typing import NamedTuple

import numpy as np

from rss.arrays import Vector

MOST_STEPS = 30
CLOSE_ENOUGH = 0.25  # the gain of a step, in twice the log likelihood


class Fit(NamedTuple):
    """Each has a row for each model."""

    variances: Vector
    scores: Vector  # twice the log likelihood, but for a constant
    pulls: Vector  # above 1 for a source that would fit better with more variance


def fit(values: Vector, sources: Vector, variances: Vector, known: Vector) -> Fit:
    """The values have one unknown mean. Each source is a covariance matrix at a variance of 1.

    Each row of `variances` is the first guess of a model of its own, in which a variance of 0 stays
    0. Every model has the `known` covariance besides, which keeps it from being singular.
    """
    n, flat = len(values), sources.reshape(len(sources), -1)
    last = np.full(len(variances), -np.inf)
    for steps_left in reversed(range(MOST_STEPS)):
        covariance = (variances @ flat).reshape(-1, n, n) + known
        precision = np.linalg.inv(covariance)
        weights = precision.sum(axis=2)
        total = weights.sum(axis=1)
        precision -= weights[:, :, None] * (weights / total[:, None])[:, None, :]
        residuals = precision @ values
        scores = -np.linalg.slogdet(covariance)[1] - np.log(total) - residuals @ values
        # At the best fit, each source explains as much of the residuals as it is expected to.
        explained = ((residuals @ sources) * residuals).sum(axis=2).T
        expected = precision.reshape(len(variances), -1) @ flat.T
        pulls = np.maximum(explained, 0) / np.maximum(expected, 1e-300)
        if not steps_left or np.abs(scores - last).max() < CLOSE_ENOUGH:
            break
        variances, last = variances * pulls, scores
    return Fit(variances, scores, pulls)
