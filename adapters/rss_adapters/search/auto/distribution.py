"""The search distribution of CMA-ES: the Gaussian that a generation is drawn from.

`cmaes` has no way to resize a population or to move its distribution, so this file, and no other,
touches its private state.
"""

import math
from typing import Any

import numpy as np

from rss.space.coordinates import Vector


class SearchDistribution:
    def __init__(self, mean: Vector, covariance: Vector) -> None:
        self.dimension = len(mean)
        self.mean = mean
        self._strategy: Any = None
        self.reshape(covariance)

    @property
    def collapsed(self) -> bool:
        """Whether it is as small, as thin or as large as floating point can follow."""
        shortest, longest = self._lengths[0], self._lengths[-1]
        return not (1e-14 < longest < 1e12 and shortest > 1e-7 * longest)

    def reshape(self, covariance: Vector) -> None:
        variances, self._axes = np.linalg.eigh(covariance)
        self._set_lengths(np.sqrt(np.maximum(variances, max(variances[-1] * 1e-15, 1e-50))))

    def scale(self, factor: float) -> None:
        self._set_lengths(self._lengths * factor)

    def widen(self, least: Vector) -> None:
        """Give each coordinate at least this spread."""
        if (self.spread < least).any():
            factors = np.maximum(1, least / self.spread)
            self.reshape(self.covariance * np.outer(factors, factors))

    def draw(self, rng: np.random.Generator, count: int) -> Vector:
        """Normal draws, in sets at right angles to each other, which cover directions evenly."""
        d = self.dimension
        q, r = np.linalg.qr(rng.standard_normal((-(-count // d), d, min(d, count))))
        directions = (q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None, :]).swapaxes(1, 2)
        steps = directions.reshape(-1, d)[:count] * np.sqrt(rng.chisquare(d, (count, 1)))
        samples: Vector = self.mean + steps @ self.root.T
        return samples

    def update(self, samples: Vector, losses: Vector) -> None:
        """One step of CMA-ES. It works around the origin, where rounding cannot hide a step."""
        strategy = self._sized_strategy(len(samples))
        strategy._mean, strategy._sigma = np.zeros(self.dimension), 1.0
        strategy._C = self.covariance / self.size**2
        strategy._B, strategy._D = self._axes, self._lengths / self.size
        strategy.tell(list(zip((samples - self.mean) / self.size, losses, strict=True)))
        self.mean = self.mean + self.size * strategy.mean
        self.reshape((self.size * min(strategy._sigma, 2.0)) ** 2 * strategy._C)

    def _sized_strategy(self, population: int) -> Any:
        old = self._strategy
        if old is None or old.population_size != population:
            from cmaes import CMA  # slow to import

            self._strategy = new = CMA(np.zeros(self.dimension), 1.0, population_size=population)
            if old is not None:
                new._p_sigma, new._pc, new._g = old._p_sigma, old._pc, old._g
        return self._strategy

    def _set_lengths(self, lengths: Vector) -> None:
        self._lengths = lengths
        self.root: Vector = self._axes * lengths  # turns a standard normal into a step
        self.whitening: Vector = self._axes / lengths  # step @ whitening undoes that
        self.covariance: Vector = self.root @ self.root.T
        self.spread: Vector = np.sqrt(self.covariance.diagonal())  # on each coordinate
        self.size = math.exp(np.log(lengths).sum() / self.dimension)
