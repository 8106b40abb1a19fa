"""A quadratic without cross terms, fitted to a search's latest runs."""

import numpy as np

from rss.arrays import Indices, Vector

FADING = 4  # the logarithm of the latest run's weight over the earliest's
RIDGE = 1e-3


class QuadraticFit:
    """`y` has a column for each quantity. The shape comes from differences on shared seeds."""

    def __init__(self, x: Vector, seeds: Indices, y: Vector) -> None:
        weights = np.exp(np.linspace(-FADING, 0, len(x)))
        self._centre = np.average(x, axis=0, weights=weights)
        spread = np.sqrt(np.average((x - self._centre) ** 2, axis=0, weights=weights))
        self._unit = np.where(spread > 0, spread, 1)
        terms = self._terms(x)
        centred, targets = less_group_means(terms, seeds), less_group_means(y, seeds)
        gram = centred.T * weights @ centred + RIDGE * weights.sum() * np.eye(terms.shape[1])
        self._shape = np.linalg.solve(gram, centred.T * weights @ targets)
        rest = y - terms @ self._shape
        self._level = np.average(rest, axis=0, weights=weights)
        self.residuals = rest - self._level
        self.steepness = np.linalg.norm(self._shape[: x.shape[1]] / self._unit[:, None], axis=0)

    def __call__(self, x: Vector) -> Vector:
        means: Vector = self._level + self._terms(x) @ self._shape
        return means

    def _terms(self, x: Vector) -> Vector:
        z = (x - self._centre) / self._unit
        return np.hstack([z, z * z])


def less_group_means(table: Vector, labels: Indices, weights: Vector | None = None) -> Vector:
    """Each row, less the weighted mean of the rows with its label."""
    group = np.unique(labels, return_inverse=True)[1]
    weights = np.ones(len(table)) if weights is None else weights
    totals = np.zeros((group.max() + 1, *table.shape[1:]))
    np.add.at(totals, group, (table.T * weights).T)
    rest: Vector = table - (totals.T / np.bincount(group, weights)).T[group]
    return rest
