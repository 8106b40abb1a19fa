"""The manual's formulas, written a second time."""

import math
from collections.abc import Mapping, Sequence
from statistics import mean, pvariance, stdev
from typing import Any

from scipy import stats

from rss.stats.betting import STAKES


def successes(row: Sequence[float]) -> list[float]:
    return [value for value in row if not math.isnan(value)]


def gains_of(row: Sequence[float], other: Sequence[float], sign: float) -> list[float]:
    return successes([sign * (a - b) for a, b in zip(row, other, strict=False)])


def standard_error(sample: Sequence[float]) -> float:
    return stdev(sample) / math.sqrt(len(sample))


def interval(
    sample: list[float], extremes: Sequence[float] | None = None, bounded: bool = False
) -> list[float] | None:
    if len(sample) < 2:
        return None
    half = float(stats.t.ppf(0.975, len(sample) - 1)) * standard_error(sample)
    student = [mean(sample) - half, mean(sample) + half]
    if extremes is None:
        return student
    least, most = min(*sample, extremes[0]), max(*sample, extremes[1])
    low, high = _dirichlet([*sample, least], 0.025), _dirichlet([*sample, most], 0.975)
    if bounded:
        return [low, high]
    return [min(low, max(student[0], least)), max(high, min(student[1], most))]


def _dirichlet(sample: list[float], probability: float) -> float:
    least, span = min(sample), max(sample) - min(sample)
    if not span:
        return least
    shares = [(value - least) / span for value in sample]
    m, v = mean(shares), pvariance(shares) / (len(sample) + 1)
    a = m * m * (1 - m) / v - m
    return float(stats.beta.ppf(probability, a, a * (1 - m) / m, loc=least, scale=span))


def log_capital(total: float, squares: float) -> float:
    logs = [stake * total + (math.log(1 - stake) + stake) * squares for stake in STAKES.tolist()]
    return float(max(logs) + math.log(mean(math.exp(log - max(logs)) for log in logs)))


def margin(policy: Mapping[str, Any], mean: float) -> float:
    share = policy["delta"]
    return float(policy["delta_abs"] if share is None else share * abs(mean))


def allowance(policy: Mapping[str, Any], k: int, s: float, delta: float, r: int) -> float:
    """How far a mean may trail in round r of Kim and Nelson's procedure."""
    f = policy["n0"] - 1
    a = (
        f * s * (s / (2 * delta)) * (((k - 1) / (2 * policy["alpha"])) ** (2 / f) - 1)
        if delta
        else 0
    )
    return float(max(0, a - r * delta / 2) / r)
