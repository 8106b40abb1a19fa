"""The statistics of paired gains. docs/algorithm.md has the formulas."""

import math
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any

# Few comparisons get this long, so a threshold for each further n would never be reused.
_LARGEST_CACHED_N = 1000


class Moments:
    """The running mean and spread of a sample."""

    __slots__ = ("_root", "mean", "n")

    def __init__(self, values: Iterable[float] = ()) -> None:
        self.n = 0
        self.mean = 0.0
        self._root = 0.0  # the root of the sum of squares, which no unit can overflow
        for value in values:
            self.add(value)

    def add(self, value: float) -> None:
        self.n = n = self.n + 1
        step = value - self.mean
        self.mean += step / n
        self._root = math.hypot(self._root, step * math.sqrt((n - 1) / n))

    @property
    def s(self) -> float:
        """The sample standard deviation. It needs two values."""
        return self._root / math.sqrt(self.n - 1)

    def t(self, mu: float = 0.0) -> float:
        """The t statistic against a true mean of `mu`."""
        gap = self.mean - mu
        if self._root == 0:
            return math.copysign(math.inf, gap) if gap else 0.0
        return gap / self.s * math.sqrt(self.n)

    def interval(self) -> tuple[float, float]:
        """The 95% t interval of the mean."""
        half = upper_quantile(self.n, 0.025) * self.s / math.sqrt(self.n)
        return self.mean - half, self.mean + half


@cache
def _special() -> Any:
    import scipy.special  # slower to import than all the rest, so only on first use

    return scipy.special


def _cdf(n: int, t: float) -> float:
    return float(_special().stdtr(n - 1.0, t))


@lru_cache(maxsize=4096)
def upper_quantile(n: int, tail: float) -> float:
    """The value that T exceeds with probability `tail`, after n pairs with no true gain."""
    return -float(_special().stdtrit(n - 1.0, tail))


def p_value(n: int, t: float) -> float:
    return _cdf(n, -t)


def beta_hat(n: int, t: float, alpha: float) -> float:
    """The paper's estimate of the chance of missing a gain of the size seen."""
    q = upper_quantile(n, alpha)
    return _cdf(n, q - abs(t)) + _cdf(n, -q - abs(t))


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


def log_e_value(n: int, t: float) -> float:
    """The logarithm of the mixture likelihood ratio E_n, written in terms of T."""
    share = 1 - (n - 1) / (n - 1 + t * t)  # S² / (n·V)
    return -(math.log(n + 1) + n * math.log1p(-share * n / (n + 1))) / 2
