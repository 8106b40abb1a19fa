"""The posterior of the mean, given the observations and the hyperparameters."""

import numpy as np

from rss.space import Vector
from rss_adapters.model.kernel import CONSTANT, matern
from rss_adapters.model.likelihood import Hyperparameters, Likelihood
from rss_adapters.model.observations import Observations


class GaussianProcess:
    """Points are rows of coordinates. Results are in the observations' units, unless it says so."""

    def __init__(self, seen: Observations, hyperparameters: Hyperparameters) -> None:
        self.seen, self.hyperparameters = seen, hyperparameters
        self.variances, self.geometry, self.unit = hyperparameters
        self._u = self.geometry.warped(seen.x)
        self._terms = self.geometry.trend_terms(self._u)
        likelihood = Likelihood(seen, self.unit, self.geometry)
        k, _ = matern(self.geometry.squared_distances(self._u, self._u))
        factor = likelihood.factor(self.variances, k, self._terms)
        self._weights, self._whiten = factor.solve(likelihood.y), factor.whiten

    def mean(self, x: Vector) -> Vector:
        u = self.geometry.warped(x)
        cross, _ = self._prior(u, self._u)
        mean: Vector = self.seen.y.mean() + self.unit * (
            cross @ self._weights + self.geometry.bowl(u)
        )
        return mean

    def posterior(self, x: Vector) -> tuple[Vector, Vector]:
        """The means at these points, and their covariance."""
        u = self.geometry.warped(x)
        whitened = self._whiten(self._prior(u, self._u)[0])
        return self.mean(x), self.unit**2 * (self._prior(u, u)[0] - whitened.T @ whitened)

    def gains(self, x: Vector, other: Vector) -> tuple[Vector, Vector, Vector]:
        """How much lower each point's mean is than the other's, with that gain's standard error
        and its standard deviation on one new seed.
        """
        u = self.geometry.warped(np.vstack([other, x]))
        (cross, _), (prior, seed_prior) = self._prior(u, self._u), self._prior(u, u)
        cross = cross[0] - cross[1:]
        variance = _of_differences(prior) - (self._whiten(cross) ** 2).sum(axis=0)
        error, noise = np.sqrt(np.maximum([variance, _of_differences(seed_prior)], 0))
        bowl = self.geometry.bowl(u)
        return (
            self.unit * (cross @ self._weights + bowl[0] - bowl[1:]),
            self.unit * error,
            self.unit * noise,
        )

    def preposterior(self, x: Vector, block: int, count: int) -> tuple[Vector, Vector, Vector]:
        """For running each point on `count` seeds of a block, in standardized units.

        Gives the mean, its covariance with those runs' outcomes, and that among the outcomes.
        """
        u = self.geometry.warped(x)
        (cross, seed_cross), (prior, seed_prior) = self._prior(u, self._u), self._prior(u, u)
        overlap = (self.seen.block == block) / np.maximum(self.seen.count, count)
        of_mean, of_outcome = self._whiten(cross), self._whiten(cross + seed_cross * overlap)
        return (
            cross @ self._weights + self.geometry.bowl(u),
            prior - of_mean.T @ of_outcome,
            prior + seed_prior / count - of_outcome.T @ of_outcome,
        )

    def smooth_mean(self, u: Vector) -> tuple[float, Vector]:
        """The standardized mean without its ripples, and its gradient, at one warped point."""
        geometry, steps = self.geometry, u - self._u
        steps = np.where(geometry.categorical, steps != 0, steps) / geometry.lengths
        k, slope = matern((steps * steps).sum(axis=1))
        smooth = self.variances.smooth * self._weights
        trend = self.variances.trend * self._weights @ self._terms
        gradient = (
            geometry.bowl_slope(u)
            + geometry.trend_slope(u, trend)
            - (smooth * slope) @ steps / geometry.lengths
        )
        return float(
            geometry.bowl(u) + smooth @ k + geometry.trend_terms(u) @ trend
        ), gradient * ~geometry.categorical

    def _prior(self, u: Vector, others: Vector) -> tuple[Vector, Vector]:
        """The covariance of the mean, and what a shared seed adds to it."""
        v, squares = self.variances, self.geometry.squared_distances(u, others)
        (k, _), same = matern(squares), squares == 0
        terms = self.geometry.trend_terms(u) @ self.geometry.trend_terms(others).T
        of_mean = CONSTANT + v.smooth * k + v.trend * terms + v.rough * same
        return of_mean, v.level + v.tilt * k + v.white * same


def _of_differences(covariance: Vector) -> Vector:
    """The variance of each later variable's difference from the first."""
    variances: Vector = covariance.diagonal()[1:] + covariance[0, 0] - 2 * covariance[0, 1:]
    return variances
