"""The search distribution: the Gaussian that a generation is drawn from."""

import math

import numpy as np

from rss.space import Vector

MOST_DIMENSIONS_WITH_CORRELATIONS = 100  # beyond it, they cost d³ and no budget can learn them


class SearchDistribution:
    """`covariance` is a matrix or, for a separable distribution, only its diagonal."""

    def __init__(self, mean: Vector, covariance: Vector) -> None:
        self.dimension = len(mean)
        self.mean = mean
        self.separable = covariance.ndim == 1
        self._axes: Vector = np.ones(1)  # a separable one's are the coordinates' own
        self.reshape(covariance)

    @classmethod
    def uncorrelated(cls, mean: Vector, spread: float | Vector) -> "SearchDistribution":
        variances = np.full(len(mean), np.square(spread))
        small = len(mean) <= MOST_DIMENSIONS_WITH_CORRELATIONS
        return cls(mean, np.diag(variances) if small else variances)

    @property
    def collapsed(self) -> bool:
        """Whether it is as small, as thin or as large as floating point can follow."""
        shortest, longest = self._lengths.min(), self._lengths.max()
        return not (1e-14 < longest < 1e12 and shortest > 1e-7 * longest)

    def reshape(self, covariance: Vector) -> None:
        variances = covariance
        if not self.separable:
            variances, self._axes = np.linalg.eigh(covariance)
        self._set_lengths(np.sqrt(np.maximum(variances, max(variances.max() * 1e-15, 1e-50))))

    def scale(self, factor: float) -> None:
        self._set_lengths(self._lengths * factor)

    def widen(self, least: Vector) -> None:
        """Give each coordinate at least this spread."""
        self._stretch(np.maximum(1, least / self.spread))

    def narrow(self, most: Vector) -> None:
        """Give each coordinate at most this spread."""
        self._stretch(np.minimum(1, most / self.spread))

    def whiten(self, steps: Vector) -> Vector:
        """Steps in units in which the distribution is a standard normal."""
        return steps / self.spread if self.separable else steps @ self.whitening @ self._axes.T

    def colour(self, white: Vector) -> Vector:
        """The inverse of `whiten`."""
        return white * self.spread if self.separable else white @ self._axes @ self.root.T

    def outer(self, steps: Vector, weights: Vector) -> Vector:
        """The weighted sum of the steps' outer products, in the form that `covariance` has."""
        return weights @ steps**2 if self.separable else (steps.T * weights) @ steps

    def draw(self, rng: np.random.Generator, count: int) -> Vector:
        """Normal draws, in sets at right angles to each other, which cover directions evenly."""
        d = self.dimension
        if self.separable:  # in so many dimensions, any draws are nearly at right angles
            return self.mean + rng.standard_normal((count, d)) * self.spread
        q, r = np.linalg.qr(rng.standard_normal((-(-count // d), d, min(d, count))))
        directions = (q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None, :]).swapaxes(1, 2)
        steps = directions.reshape(-1, d)[:count] * np.sqrt(rng.chisquare(d, (count, 1)))
        samples: Vector = self.mean + steps @ self.root.T
        return samples

    def _stretch(self, factors: Vector) -> None:
        if (factors != 1).any():
            self.reshape(self.covariance * self.outer(factors[None], np.ones(1)))

    def _set_lengths(self, lengths: Vector) -> None:
        self._lengths = lengths
        self.root: Vector = self._axes * lengths  # turns a standard normal into a step
        self.whitening: Vector = self._axes / lengths  # step @ whitening undoes that
        self.covariance: Vector = lengths**2 if self.separable else self.root @ self.root.T
        self.spread: Vector = lengths if self.separable else np.sqrt(self.covariance.diagonal())
        self.size = math.exp(np.log(lengths).sum() / self.dimension)
