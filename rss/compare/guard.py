"""The paper's guard: stop once a t-test has the power to detect the gain that was seen."""

import math
from functools import lru_cache

from rss.stats.t_test import cdf, upper_quantile

# Few comparisons get this long, so a threshold for each further n would never be reused.
_LARGEST_CACHED_N = 1000


def beta_hat(n: int, t: float, alpha: float) -> float:
    """The paper's estimate of the chance of missing a gain of the size seen."""
    q = upper_quantile(n, alpha)
    return cdf(n, q - abs(t)) + cdf(n, -q - abs(t))


@lru_cache(maxsize=4096)
def guard_threshold(n: int, alpha: float, beta: float) -> float:
    """The |T| from which β̂ ≤ β."""
    # β̂ lies between its larger term and twice that term, which brackets the root.
    q = abs(upper_quantile(n, alpha))
    low, high = max(0.0, q + upper_quantile(n, beta)), q + upper_quantile(n, beta / 2)
    while low < (middle := (low + high) / 2) < high:
        low, high = (low, middle) if beta_hat(n, middle, alpha) <= beta else (middle, high)
    return high


def guard_stops(n: int, t: float, alpha: float, beta: float) -> bool:
    if n > _LARGEST_CACHED_N:
        return beta_hat(n, t, alpha) <= beta
    return abs(t) >= guard_threshold(n, alpha, beta)


def pairs_needed(n: int, t: float, alpha: float, beta: float) -> float:
    """The paper's sample-size formula, (q_α + q_β)²·s²/m²."""
    if t == 0:
        return math.inf
    ratio = (upper_quantile(n, alpha) + upper_quantile(n, beta)) / t
    return n * ratio * ratio
