"""One Gaussian process on some cells: its likelihood, its fit and its posterior."""

import numpy as np

from rss.space import Vector
from rss_adapters.model.algebra import Cholesky, most_probable
from rss_adapters.model.effects.cells import Cells
from rss_adapters.model.effects.prior import Hyperparameters, Prior
from rss_adapters.model.kernel import by_lengths

MOST_FIT_STEPS = 40
MANY_RUNS = 12
PRIOR_RUNS = 4  # that the fitted noise counts as, beside a point's own
# Noise is seldom normal, so a cell's scatter says less than its count suggests.
MOST_CELL_FREEDOM = 3


class Process:
    """`height` says how high each cell's mean is thought to be, from −1 to 1. The noise follows it.

    With `by_own_scatter`, a point with many runs has the noise that they show.
    """

    def __init__(
        self,
        cells: Cells,
        height: Vector,
        prior: Prior,
        h: Hyperparameters,
        *,
        by_own_scatter: bool = False,
    ) -> None:
        self.cells, self.h, self._prior = cells, h, prior
        self._terms, self._shape = prior.terms(cells.x), np.array([height, height**2 - 1 / 3])
        self._k, self._slope = prior.kernel(h, cells.x, cells.x)
        self._same = np.equal.outer(cells.point, cells.point)
        self._scales = np.exp(h.growth @ self._shape)
        if by_own_scatter:
            self._scales *= self._corrections()
        g, scale = self._scales
        self._of_level = h.level * cells.overlap * np.outer(g, g)
        self._on_a_seed = cells.overlap * np.outer(scale, scale)
        self._of_rest = self._on_a_seed * (h.tilt * self._k + h.white * self._same)
        self.of_mean = prior.of_mean(h, self._k, self._terms, self._terms)
        self.of_seeds = self._of_level + self._of_rest
        self.covariance = self.of_mean + h.rough * self._same + self.of_seeds
        self._factor = Cholesky(self.covariance)
        self.weights = self._factor.solve(cells.y)

    def mean(self, x: Vector) -> Vector:
        return self._cross(x, self._prior.terms(x)) @ self.weights

    def posterior(self, x: Vector) -> tuple[Vector, Vector]:
        """The means at these distinct points, and their covariance with the ripples included."""
        prior, terms = self._prior, self._prior.terms(x)
        cross = self._cross(x, terms)
        whitened = self._factor.whiten(cross)
        before = prior.of_mean(self.h, prior.kernel(self.h, x, x)[0], terms, terms)
        return cross @ self.weights, before - whitened.T @ whitened + self.h.rough * np.eye(len(x))

    def means_without_each(self) -> Vector:
        """The mean at each cell, as the cells of all the other points tell it."""
        inverse, means = self._factor.inverse(), self.of_mean @ self.weights
        for point in np.unique(self.cells.point):
            of_point = np.flatnonzero(self.cells.point == point)
            pull = np.linalg.solve(inverse[np.ix_(of_point, of_point)], self.weights[of_point])
            means[of_point] -= self.of_mean[of_point[0]] @ inverse[:, of_point] @ pull
        without: Vector = means
        return without

    def cost(self) -> tuple[float, Vector]:
        """The negative log likelihood, and its gradient by what `Hyperparameters.of` takes."""
        cells, h, prior, same = self.cells, self.h, self._prior, self._same
        value, misfit = self._factor.surprise(cells.y)
        on_seed = misfit * self._on_a_seed

        # The scatter within a cell measures the noise too.
        g, scale = self._scales
        noises = np.array([h.level * g**2, h.tilt * scale**2, h.white * scale**2])
        noise, freedom = noises.sum(axis=0), np.minimum(cells.count - 1, MOST_CELL_FREEDOM)
        value += freedom @ (np.log(noise) + cells.variance / noise) / 2
        by_noises = noises * freedom * (1 - cells.variance / noise) / noise / 2

        by_level = (misfit * self._of_level).sum(axis=1) + by_noises[0]
        by_rest = (misfit * self._of_rest).sum(axis=1) + by_noises[1] + by_noises[2]
        by_variances = [
            h.smooth * np.vdot(misfit, self._k),
            h.rough * misfit[same].sum(),
            by_level.sum(),
            h.tilt * np.vdot(on_seed, self._k) + by_noises[1].sum(),
            h.white * on_seed[same].sum() + by_noises[2].sum(),
        ]
        by_growth = 2 * np.array([by_level, by_rest]) @ self._shape.T
        by_term = ((misfit @ self._terms) * self._terms).sum(axis=0)
        pull = self._slope * (h.smooth * misfit + h.tilt * on_seed)
        by_length, _ = by_lengths(
            pull, prior.scaled(cells.x) / h.lengths, prior.categorical, h.lengths
        )
        by_main = h.main * np.bincount(prior.owner, by_term)
        return float(value), np.concatenate([by_variances, by_growth.ravel(), by_main, by_length])

    def _corrections(self) -> Vector:
        cells, h, (g, scale) = self.cells, self.h, self._scales
        expected = h.level * g**2 + (h.tilt + h.white) * scale**2
        point = np.unique(cells.point, return_inverse=True)[1]
        freedom = np.bincount(point, cells.count - 1)
        seen = np.bincount(point, (cells.count - 1) * cells.variance / expected)
        ratio = np.where(freedom >= MANY_RUNS, (seen + PRIOR_RUNS) / (freedom + PRIOR_RUNS), 1)
        corrections: Vector = np.sqrt(ratio[point])
        return corrections

    def _cross(self, x: Vector, terms: Vector) -> Vector:
        k, _ = self._prior.kernel(self.h, x, self.cells.x)
        return self._prior.of_mean(self.h, k, terms, self._terms)


def fit(cells: Cells, height: Vector, prior: Prior, start: Vector) -> tuple[Hyperparameters, float]:
    """The maximum a posteriori that is reached from the start, and its cost."""

    def cost(logs: Vector) -> tuple[float, Vector]:
        return Process(cells, height, prior, Hyperparameters.of(logs)).cost()

    normal = prior.centre, prior.precision
    found = most_probable(cost, normal, start, prior.bounds, maxfun=MOST_FIT_STEPS, gtol=0.1)
    return Hyperparameters.of(found.x), float(found.fun)
