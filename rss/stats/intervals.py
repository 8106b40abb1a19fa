"""Confidence intervals for a mean. docs/intervals.md has the formulas."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from rss.arrays import Interval
from rss.stats.moments import Moments
from rss.stats.t_test import special, upper_quantile

TAIL = 0.025  # on each side


def student(values: Sequence[float], tail: float = TAIL) -> Interval:
    moments = Moments(values)
    half = upper_quantile(moments.n, tail) * moments.s / math.sqrt(moments.n)
    return moments.mean - half, moments.mean + half


def gaffke(values: Sequence[float], extremes: Interval, tail: float = TAIL) -> Interval:
    """Each end allows for one more value, at that extreme. For 0/1 it is Clopper and Pearson's."""
    low, high = min(extremes[0], *values), max(extremes[1], *values)
    return _weighted_mean([*values, low], tail), _weighted_mean([*values, high], 1 - tail)


def interval(
    values: Sequence[float],
    extremes: Interval | None = None,
    *,
    bounded: bool = False,
    tail: float = TAIL,
) -> Interval | None:
    """Student's, widened to allow for values at the `extremes`.

    If they are `bounded`, no value can pass them, and Student's is not needed.
    """
    if len(values) < 2:
        return None
    if extremes is None:
        return student(values, tail)
    low, high = gaffke(values, extremes, tail)
    if bounded:
        return low, high
    least, most = student(values, tail)
    # Student's would pass the short side of a skewed output, where no value was ever seen.
    return (
        min(low, max(least, min(extremes[0], *values))),
        max(high, min(most, max(extremes[1], *values))),
    )


def with_error(
    value: float, ends: Interval, error: float, tail: float, bounds: Interval | None
) -> Interval:
    """Widened for an independent normal error of this size."""
    reach = NormalDist().inv_cdf(1 - tail) * error
    below, above = (math.hypot(end - value, reach) for end in ends)
    low, high = bounds or (-math.inf, math.inf)
    return max(low, value - below), min(high, value + above)


def _weighted_mean(values: Sequence[float], probability: float) -> float:
    """A quantile of the mean under uniform Dirichlet weights, from the beta with its moments."""
    low, high = min(values), max(values)
    if not 0 < high - low < math.inf:
        return low if probability < 0.5 else high
    shares = np.subtract(values, low) / (high - low)
    mean = float(shares.mean())
    size = mean * (1 - mean) * (len(values) + 1) / float(shares.var()) - 1
    share = special().betaincinv(size * mean, size * (1 - mean), probability)
    return low + (high - low) * float(share)
