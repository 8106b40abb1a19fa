"""Student's t for n paired gains. docs/algorithm.md has the formulas."""

import math
from functools import cache, lru_cache
from typing import Any


@cache
def _special() -> Any:
    import scipy.special  # slower to import than all the rest, so only on first use

    return scipy.special


def cdf(n: int, t: float) -> float:
    return float(_special().stdtr(n - 1.0, t))


@lru_cache(maxsize=4096)
def upper_quantile(n: int, tail: float) -> float:
    """The value that T exceeds with probability `tail`, after n pairs with no true gain."""
    return -float(_special().stdtrit(n - 1.0, tail))


def p_value(n: int, t: float) -> float:
    return cdf(n, -t)


def log_e_value(n: int, t: float) -> float:
    """The logarithm of the mixture likelihood ratio E_n, written in terms of T."""
    share = 1 - (n - 1) / (n - 1 + t * t)  # S² / (n·V)
    return -(math.log(n + 1) + n * math.log1p(-share * n / (n + 1))) / 2
