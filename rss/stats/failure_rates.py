"""Whether one thing fails more often than another."""

import math


def p_fails_more(failures: int, runs: int, other_failures: int, other_runs: int) -> float:
    """The one-sided p-value of Fisher's exact test."""
    total, failed = runs + other_runs, failures + other_failures
    return sum(
        math.exp(
            _log_ways(runs, count)
            + _log_ways(other_runs, failed - count)
            - _log_ways(total, failed)
        )
        for count in range(failures, min(runs, failed) + 1)
    )


def _log_ways(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
