"""The means of many scenarios, from a table in which each has run on only some of the seeds.

    value = the scenario's mean + the seed's effect + the scenario's own noise

The means are taken to be drawn from one normal distribution, which is fitted too (empirical Bayes).
So a mean that rests on few values is drawn toward the rest, and luck is not taken for merit.
"""

import numpy as np

from rss.arrays import Indices, Mask, Vector

BORROWED = 30  # degrees of freedom that a scenario's noise takes from those that rank above it
POOL = 400  # degrees of freedom, in what the first in rank borrow from
CORE = 40  # degrees of freedom, of the very first in rank
MOST_OVER_CORE = 4  # the pool's variance over theirs, lest it reach some that are far noisier
_TINY = 1e-20  # a variance that is only rounding, for values of about 1
_SOME = 0.1  # degrees of freedom, below which the noise is left as it was
_SOLVED = 0.003  # in squared standard errors
_MOST_SOLVER_STEPS = 40


class TwoWayFit:
    """Each call of `improve` starts from the last, so one is enough after a few more values."""

    def __init__(self, k: int) -> None:
        self.is_fitted = self.is_two_valued = False
        self.mean = np.zeros(k)  # less the average of all the means
        self.variance = np.ones(k)  # of that estimate
        self.noise = np.ones(k)  # the variance of one value, less what its seed explains
        self.spread = 1.0  # the variance among the true means
        self.effects: Vector = np.zeros(1)  # of the seeds, each with the average of all the means
        self.freedom = np.zeros(k)  # the degrees of freedom behind `noise`

    def improve(
        self, scenarios: Indices, seeds: Indices, values: Vector, focus: float | None = None
    ) -> None:
        """Scenarios rank by how near they are to the value `focus`, or else from the highest."""
        k = len(self.mean)
        seeds = (np.cumsum(np.bincount(seeds) > 0) - 1)[seeds]  # leave out those that failed all
        if not self.is_fitted:
            self.is_fitted = True
            self.spread = max(float(values.var()) / 2, _TINY)
            self.noise *= self.spread
        weights = 1 / self.noise[scenarios]
        shares = weights / np.bincount(seeds, weights)[seeds]
        paired = np.bincount(scenarios, np.bincount(seeds)[seeds] > 1, k)
        self.variance = 1 / (paired / self.noise + 1 / self.spread)
        self._solve(scenarios, seeds, values, shares)

        rest = values - self.mean[scenarios]
        self.effects = np.bincount(seeds, shares * rest).astype(float)
        squares = np.bincount(scenarios, (rest - self.effects[seeds]) ** 2, k).astype(float)
        freedom = np.bincount(scenarios, 1 - shares, k) * (1 - self.variance / self.noise).clip(0)
        high = values == values.max()
        self.is_two_valued = bool((high | (values == values.min())).all())
        if freedom.sum() >= _SOME and self.is_two_valued:
            self._scale_noise(squares, freedom, scenarios, high)
        elif freedom.sum() >= _SOME:
            distance = -self.mean if focus is None else abs(self.mean + self.effects.mean() - focus)
            self._pool_noise(squares, freedom, np.argsort(distance, kind="stable"))
        # One imagined scenario keeps the spread from collapsing while noise hides the differences.
        known = (1 - self.variance / self.spread).sum() * (k - 1) / k
        self.spread = float((self.mean @ self.mean + self.noise.mean() / 4) / (known + 1))
        self.variance = 1 / (paired / self.noise + 1 / self.spread)

    def _solve(self, scenarios: Indices, seeds: Indices, values: Vector, shares: Vector) -> None:
        """The likeliest means, by conjugate gradients, which never build a matrix."""

        def pull(deviations: Vector) -> Vector:
            beyond_the_seed = deviations - np.bincount(seeds, shares * deviations)[seeds]
            return np.bincount(scenarios, beyond_the_seed, len(self.mean)) / self.noise

        mean = self.mean
        slope = pull(values - mean[scenarios]) - mean / self.spread
        direction = slope * self.variance
        left = slope @ direction
        for _ in range(_MOST_SOLVER_STEPS):
            if left < _SOLVED:
                break
            change = pull(direction[scenarios]) + direction / self.spread
            if (curvature := direction @ change) <= _SOLVED * _SOLVED * left:
                break  # only rounding is left
            mean, slope = mean + left / curvature * direction, slope - left / curvature * change
            before, left = left, slope @ (slope * self.variance)
            direction = slope * self.variance + left / before * direction
        self.mean = mean - mean.mean()

    def _scale_noise(
        self, squares: Vector, freedom: Vector, scenarios: Indices, high: Mask
    ) -> None:
        """With only two values, the variance is p(1 − p), less the share that the seeds explain."""
        k = len(self.mean)
        p = (np.bincount(scenarios, high, k) + 0.5) / (np.bincount(scenarios, minlength=k) + 1)
        shape = p * (1 - p)
        self.noise = np.maximum(shape * squares.sum() / (shape @ freedom), _TINY)
        self.freedom = np.full(k, min(freedom.sum(), BORROWED))

    def _pool_noise(self, squares: Vector, freedom: Vector, ranked: Indices) -> None:
        """Poor scenarios are often far noisier than good ones, so nobody borrows from below."""
        total, degrees = np.cumsum(squares[ranked]), np.cumsum(freedom[ranked])
        ends = np.searchsorted(degrees, [CORE, POOL]).clip(max=len(ranked) - 1)
        near, reach = np.maximum.outer(ends, np.argsort(ranked))
        pooled = np.minimum(
            total[reach] / degrees[reach], MOST_OVER_CORE * total[near] / degrees[near]
        )
        self.noise = np.maximum((squares + BORROWED * pooled) / (freedom + BORROWED), _TINY)
        self.freedom = freedom + np.minimum(degrees[reach] - freedom, BORROWED)
