"""The model of one quantity under constraints on outputs: the loss, or one limit's excess."""

from collections.abc import Callable

import numpy as np

from rss.arrays import Mask, Vector
from rss.extend import Point, Run
from rss.optimize.feasibility import Spread
from rss_adapters.model import GaussianProcess, Losses, Observations, fit
from rss_adapters.search.bayesian.belief import MOST_OBSERVATIONS

NEAREST_SHARE = 0.6  # of them, since a far cliff or plateau would blur the edge near the leader
FEWEST_TO_TRIM = 40
REPEATS_FOR_NOISE = 300


class Surface:
    """While all its values are equal it has no model, and predicts their `level`."""

    def __init__(self, run: Run, limit: int | None) -> None:
        self.table, self.level = Losses(run.space), 0.0
        self.model: GaussianProcess | None = None
        self._run, self._limit = run, limit
        self._spread: Spread | None = Spread(0, 0)  # near the leader, or None for 0/1 values
        self._calm = 1.0  # the noise near the leader, over the one level that the model has for all
        self._fitted_afresh_at = 0

    def update(self, leader: Point) -> None:
        run, table = self._run, self.table
        table.extend(run.evidence(len(table), self._limit))
        values = table.loss[~np.isnan(table.loss)]
        if not len(values) or np.ptp(values) == 0:
            self.level = float(values[0]) if len(values) else 0.0
            return
        seen = self._nearest(table.observations(), run.space.coordinates(leader))
        if afresh := len(table) >= 3 * self._fitted_afresh_at:
            self._fitted_afresh_at = len(table)
        last = self.model.hyperparameters if self.model else None
        self.model = GaussianProcess(seen, fit(seen, run.space, last, afresh=afresh))
        if self._limit is not None:
            outcomes = run.limits[self._limit].excess(np.array([0, 1]))
            zero_or_one = np.isin(values, outcomes).all()
            v = self.model.variances
            overall = self.model.unit * float(np.sqrt(v.level + v.tilt + v.white))
            near = self._noise(seen) or Spread(overall, 0)
            self._spread = None if zero_or_one else near
            self._calm = float(np.clip(near.s / overall, 0.5, 2))

    def predict(self, x: Vector, *, relative: bool = False) -> tuple[Vector, Vector]:
        """The means and their standard errors or, if `relative`, those of gaps to the first."""
        if self.model is None:
            return np.full(len(x), self.level), np.zeros(len(x))
        if relative:
            gain, error, _ = self.model.gains(x, x[0])
            return -gain, error
        mean, covariance = self.model.posterior(x)
        return mean, np.sqrt(np.maximum(covariance.diagonal(), 0))

    def covers(self, x: Vector) -> Mask:
        """Whether the nearest point that has run is one that the model was fitted to.

        Elsewhere it would extrapolate, and could contradict values that it has left out.
        """
        if self.model is None:
            return np.ones(len(x), bool)
        worked = np.unique(self.table.point[~np.isnan(self.table.loss)])
        tried, space = self.table.coordinates[worked], self._run.space
        squares = np.array([space.squared_distances(tried, row) for row in x])
        return np.isin(worked[squares.argmin(axis=1)], self.model.seen.point)

    def draws(self, x: Vector, count: int) -> Vector:
        """A row for each draw of the mean from its posterior."""
        if self.model is None:
            return np.full((count, len(x)), self.level)
        mean, covariance = self.model.posterior(x)
        variances, axes = np.linalg.eigh(covariance)
        scores = self._run.rng.standard_normal((count, len(x)))
        draws: Vector = mean + scores * np.sqrt(np.maximum(variances, 0)) @ axes.T
        return draws

    def gain(self, point: Point, other: Point) -> tuple[float, float, float]:
        """With its standard error and its noise on one seed."""
        if self.model is None:
            return 0.0, 0.0, 0.0
        coordinates = self._run.space.coordinates
        gain, error, noise = self.model.gains(coordinates([point]), coordinates(other))
        return float(gain[0]), float(error[0]), float(noise[0])

    def margin(self, error: Vector) -> Vector:
        assert self._limit is not None
        return self._run.feasibility.margin(
            self._run.limits[self._limit], self._spread, self._calm * error
        )

    def smooth(self, offset: float) -> Callable[[Vector], tuple[float, Vector]]:
        """The mean plus an offset, in the model's units, with its gradient."""
        space, model = self._run.space, self.model

        def mean(x: Vector) -> tuple[float, Vector]:
            if model is None:
                return 0.0, 0 * x
            steps = np.where(x + 1e-5 > space.upper, -1e-5, 1e-5)
            rows = np.vstack([x, x + np.diag(steps * ~space.categorical)])
            if space.has_linear_constraints:
                rows = space.clip(rows)
            means = (model.mean(rows + 1e-9 * steps * ~space.categorical) + offset) / model.unit
            return float(means[0]), (means[1:] - means[0]) / steps

        return mean

    def _nearest(self, seen: Observations, centre: Vector) -> Observations:
        """Nearest first. An observation of many runs counts as nearer."""
        squares = self._run.space.squared_distances(seen.x, centre)
        order = np.argsort((squares + np.median(squares) / 4) / seen.count, kind="stable")
        count = min(MOST_OBSERVATIONS, max(FEWEST_TO_TRIM, int(NEAREST_SHARE * len(seen))))
        kept = seen.take(order[:count])
        return kept if np.ptp(kept.y) else seen.take(order[-MOST_OBSERVATIONS:])

    def _noise(self, seen: Observations) -> Spread | None:
        """From the values of the nearest points that ran on several seeds."""
        table = self.table
        parts: list[Vector] = []
        for point in dict.fromkeys(seen.point[seen.count > 1].tolist()):
            losses = table.loss[(table.point == point) & ~np.isnan(table.loss)]
            parts.append(losses - losses.mean())
            if (repeats := sum(map(len, parts)) - len(parts)) >= REPEATS_FOR_NOISE:
                break
        return Spread.of(np.concatenate(parts), repeats) if parts and repeats >= 5 else None
