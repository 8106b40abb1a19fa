"""The update of CMA-ES, in the notation of Hansen's tutorial (arXiv:1604.00772).

It is written here since the strategy changes the population's size, moves the distribution between
updates and may recombine by values. No library offers those through its public interface.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rss.space import Vector
from rss_adapters.search.evolution.distribution import SearchDistribution

MOST_GROWTH = 2.0  # of the step size, in one generation
NOISY_LEARNING = 0.25  # of the usual rates, or the shape would drift with the noise until flat


class _Rates(NamedTuple):
    weights: Vector  # by rank: the better half's sum to 1, and the worse half's are negative
    c_sigma: float
    d_sigma: float
    c_c: float
    c_1: float
    c_mu: float


@lru_cache(maxsize=64)
def _rates(n: int, population: int, separable: bool) -> _Rates:
    raw = math.log((population + 1) / 2) - np.log(np.arange(1.0, population + 1))
    better, worse = raw[raw > 0], raw[raw < 0]
    mu_eff, mu_eff_worse = (part.sum() ** 2 / (part @ part) for part in (better, worse))
    faster = (n + 2) / 3 if separable else 1  # a diagonal has fewer entries to learn
    c_1 = faster * 2 / ((n + 1.3) ** 2 + mu_eff)
    c_mu = min(1 - c_1, faster * 2 * (0.25 + mu_eff - 2 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
    negative = min(
        1 + c_1 / c_mu, 1 + 2 * mu_eff_worse / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu)
    )
    c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
    return _Rates(
        weights=np.where(raw > 0, raw / better.sum(), raw * negative / -worse.sum()),
        c_sigma=c_sigma,
        d_sigma=1 + c_sigma + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1),
        c_c=(4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n),
        c_1=c_1,
        c_mu=c_mu,
    )


class CovarianceMatrixAdaptation:
    def __init__(self, distribution: SearchDistribution) -> None:
        self._distribution = distribution
        self._p_sigma = self._p_c = np.zeros(distribution.dimension)  # the evolution paths
        self._generations = 0

    def update(self, samples: Vector, losses: Vector, recombination: Vector | None = None) -> None:
        """One generation. `recombination` weighs the samples' steps, in place of their ranks."""
        distribution, n = self._distribution, self._distribution.dimension
        ranked, c_sigma, d_sigma, c_c, c_1, c_mu = _rates(n, len(samples), distribution.separable)
        weights = np.empty(len(samples))
        weights[np.argsort(losses, kind="stable")] = ranked
        if recombination is None:
            recombination = np.maximum(weights, 0)
        else:
            c_1, c_mu = NOISY_LEARNING * c_1, NOISY_LEARNING * c_mu
        steps = samples - distribution.mean
        step = recombination @ steps
        unit_step = step / math.sqrt(recombination @ recombination)  # as a single draw is spread

        self._generations += 1
        self._p_sigma = _faded(self._p_sigma, c_sigma, distribution.whiten(unit_step))
        expected = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        length = math.sqrt(self._p_sigma @ self._p_sigma) / expected
        growth = math.exp(min(c_sigma / d_sigma * (length - 1), math.log(MOST_GROWTH)))

        warm = math.sqrt(1 - (1 - c_sigma) ** (2 * self._generations + 2))
        h_sigma = length / warm < 1.4 + 2 / (n + 1)  # false while the step size catches up
        self._p_c = _faded(self._p_c, c_c, h_sigma * unit_step / distribution.size)
        kept = 1 - c_1 - c_mu * ranked.sum() + (not h_sigma) * c_1 * c_c * (2 - c_c)
        weights[weights < 0] *= n / (
            (distribution.whiten(steps[weights < 0]) ** 2).sum(axis=1) + 1e-8
        )
        learnt = distribution.outer(
            np.vstack([distribution.size * self._p_c, steps]), np.append(c_1, c_mu * weights)
        )
        distribution.mean = distribution.mean + step
        distribution.reshape(growth**2 * (kept * distribution.covariance + learnt))


def _faded(path: Vector, rate: float, step: Vector) -> Vector:
    return (1 - rate) * path + math.sqrt(rate * (2 - rate)) * step
