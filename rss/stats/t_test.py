"""Student's t for n paired gains. docs/algorithm.md has the formulas."""

import math
from functools import cache, lru_cache
from typing import Any


@cache
def special() -> Any:
    import scipy.special  # slower to import than all the rest, so only on first use

    return scipy.special


def cdf(n: int, t: float) -> float:
    return float(special().stdtr(n - 1.0, t))


@lru_cache(maxsize=4096)
def upper_quantile(n: int, tail: float) -> float:
    """The value that T exceeds with probability `tail`, after n pairs with no true gain."""
    return -float(special().stdtrit(n - 1.0, tail))


def p_value(n: int, t: float) -> float:
    return cdf(n, -t)


def log_e_value(n: int, t: float) -> float:
    """The logarithm of the mixture likelihood ratio E_n, written in terms of T."""
    share = 1 - (n - 1) / (n - 1 + t * t)  # S² / (n·V)
    return -(math.log(n + 1) + n * math.log1p(-share * n / (n + 1))) / 2


def anytime_tail(n: int, risk: float) -> float:
    """The t interval with this tail holds at every n at once, but for `risk`. 0 if n is too few."""
    share = (1 - math.pow((n + 1) / risk**2, -1 / n)) * (n + 1) / n if n > 1 else 1
    return p_value(n, math.sqrt((n - 1) * share / (1 - share))) if share < 1 else 0.0
