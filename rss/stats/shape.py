"""Whether a sample can be treated as normal, and how rare an event it may have missed."""

import math
from collections.abc import Iterable, Sequence
from statistics import NormalDist

import numpy as np

RARE = 0.1  # nothing is claimed before an event that strikes this share of seeds would have shown
ROUNDING = 1e-11  # relative to the values
ZERO_TO_ONE = 0.0, 1.0


def seeds_to_show(risk: float) -> int:
    """So many seeds miss an event of 1 in 10 with a probability of at most `risk`."""
    return math.ceil(math.log(risk) / math.log1p(-RARE))


def unseen_rate(seeds: int, risk: float = 0.05) -> float:
    """A rarer event than this misses all of so many seeds with a probability above `risk`."""
    return 1 - math.pow(risk, 1 / seeds)


def all_equal(values: Sequence[float], scale: float = 0.0) -> bool:
    """But for rounding, which is relative to the values or to what they are differences of."""
    low, high = min(values), max(values)
    return high - low <= ROUNDING / 100 * max(abs(low), abs(high), abs(scale))


def is_zero_or_one(values: Iterable[float]) -> bool:
    """Whether they are passes and fails. NaN is no value, and has no say."""
    return all(value in ZERO_TO_ONE or math.isnan(value) for value in values)


def skewness(values: Sequence[float]) -> float:
    if len(values) < 3 or all_equal(values):
        return 0.0
    scaled = np.divide(values, np.abs(values).max())  # so that no power overflows
    deviations = scaled - scaled.mean()
    return float(np.mean(deviations**3) / np.mean(deviations**2) ** 1.5)


def is_skewed(values: Sequence[float], risk: float) -> bool:
    """A two-sided test, which normal values fail with a probability of about `risk`."""
    n = len(values)
    error = math.sqrt(max(0, 6 * (n - 2)) / (n + 1) / (n + 3))
    return abs(skewness(values)) > error * NormalDist().inv_cdf(1 - risk / 2)


def has_many_ties(values: Sequence[float]) -> bool:
    """Whether at least half of the values repeat another, as 0/1 values and small counts do."""
    return 2 * len(set(values)) <= len(values)


def has_two_modes(values: Sequence[float]) -> bool:
    """Whether the widest gap parts two groups, each of which is narrower than the gap."""
    ranked = np.sort(values)
    at = int(np.diff(ranked).argmax())
    widths = ranked[at] - ranked[0], ranked[-1] - ranked[at + 1]
    return 0 < at < len(ranked) - 2 and bool(ranked[at + 1] - ranked[at] > max(widths))


def looks_normal(values: Sequence[float], risk: float) -> bool:
    return not (has_many_ties(values) or is_skewed(values, risk))


def sign_test_floor(gains: Sequence[float]) -> float:
    """The least p-value that gains with repeats can give, whatever a t-test makes of them.

    Two equal gains have no spread, and so an infinite t. A coin gives the same one time in four.
    """
    return 0.5 ** sum(gain != 0 for gain in gains) if len(set(gains)) < len(gains) else 0.0
