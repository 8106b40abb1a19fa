"""What the evaluations so far say: the mean, where runs fail, and which points may be the best."""

import math

import numpy as np

from rss.compare.policies.informed import Forecast
from rss.extend import Point, Run
from rss.space import Vector
from rss_adapters.model import (
    FailureMap,
    GaussianProcess,
    Losses,
    Observations,
    fit,
    single_threaded,
)
from rss_adapters.search.bayesian.candidates import Candidates

MOST_OBSERVATIONS = 180  # which bounds the cost of a step
REFIT_GROWTH = 1.2  # of the table, from one fit of the hyperparameters to the next
REFIT_RESCALING = 1.5  # of the values' spread, which also calls for a fit
CAUTION = 0.3  # the standard errors that a point's gain is marked down by, to become the leader


class Belief:
    """`model`, `leader` and `contenders` are there once `update` has returned true."""

    model: GaussianProcess

    def __init__(self, run: Run, candidates: Candidates) -> None:
        self.table = Losses(run.space)
        self.failures: FailureMap | None = None
        self.leader = run.incumbent  # the model's best point, which may not have run yet
        self.contenders: list[Point] = []
        self._run, self._candidates = run, candidates
        self._fitted_at = self._started_afresh_at = 0

    @single_threaded()
    def update(self) -> bool:
        """Take in the new values. There is no model until two of them differ."""
        table, known = self.table, len(self.table)
        table.extend(self._run.evidence(known))
        if len(table) == known and self.contenders:
            return True
        values = table.loss[~np.isnan(table.loss)]
        if not len(values) or np.ptp(values) == 0:
            return False
        self._fit(_bounded(table.observations()), known)
        if len(values) < len(table):
            self.failures = FailureMap(table, self._run.space)
        self._rank()
        return True

    @single_threaded()
    def forecasts(self, points: list[Point], against: Point) -> tuple[Vector, Vector, Vector]:
        """Each point's gain over another, its standard error, and its noise on one seed."""
        coordinates = self._run.space.coordinates
        return self.model.gains(coordinates(points), coordinates(against))

    def forecast(self) -> Forecast:
        """For a challenge of the incumbent by the leader."""
        pair = [self.leader, self._run.incumbent]
        gain, error, noise = (float(column[0]) for column in self.forecasts(pair[:1], pair[1]))
        return Forecast(gain, error, noise, self._reliable(pair, strict=True) == pair[:1])

    def relative_noise(self) -> float:
        """A run's noise after pairing, as a share of the difference between good and ordinary."""
        _, _, of_pairs = self.forecasts(self.contenders, self._run.incumbent)
        noise, relief = float(np.quantile(of_pairs, 0.75)) / math.sqrt(2), self.table.relief()
        return noise / relief if relief else math.inf

    @single_threaded()
    def rivals(self, count: int) -> list[Point]:
        """Steps within each option but the leader's, so that none is judged untuned."""
        space, draw, model = self._run.space, self._candidates, self.model
        options: dict[frozenset[str], list[Point]] = {}
        for point in self.table.points:
            options.setdefault(space.inactive(point), []).append(point)
        options.pop(space.inactive(self.leader), None)
        rivals = []
        for option, tried in options.items():
            best = self._best_first(tried, strict=False)[0]
            near = [*draw.downhill(best, model), *draw.around(best, model, 100)]
            near = [
                point for point in near if space.inactive(point) == option and point not in tried
            ]
            if near := list(dict.fromkeys(near)):
                gain, error, _ = self.forecasts(near, best)
                rivals += [near[at] for at in np.argsort(-gain - error, kind="stable")[:count]]
        return rivals

    def _fit(self, seen: Observations, known: int) -> None:
        space, size = self._run.space, len(self.table)
        last = self.model.hyperparameters if self.contenders else None
        # A first rare loss changes everything, and the last fit would be a poor start.
        afresh = size >= 2 * self._started_afresh_at or self.table.has_a_surprise(since=known)
        stale = size >= REFIT_GROWTH * self._fitted_at or self._run.remaining < 6
        if (
            last is None
            or afresh
            or stale
            or not 1 / REFIT_RESCALING < seen.spread / last.unit < REFIT_RESCALING
        ):
            last, self._fitted_at = fit(seen, space, last, afresh=afresh), size
            self._started_afresh_at = size if afresh else self._started_afresh_at
        self.model = GaussianProcess(seen, last)

    def _rank(self) -> None:
        """Draw contenders, most of them near the best point that has run, and find the leader."""
        run, draw, model = self._run, self._candidates, self.model
        tried = [self.table.points[at] for at in np.unique(model.seen.point)]
        tried = self._best_first([run.incumbent, *tried], strict=True)[:12]
        near = [self.leader, *draw.downhill(tried[0], model), *draw.around(tried[0], model, 100)]
        far = [*draw.around(tried[run.rng.integers(len(tried))], model, 20), *draw.anywhere(10)]
        self.contenders = self._best_first([*tried, *near, *far], strict=False)
        best = [*self._best_first([*tried, *near], strict=True)[:20], *tried[:4]]
        gain, error, _ = self.forecasts(best, tried[0])
        self.leader = best[int((gain - CAUTION * error).argmax())]

    def _best_first(self, points: list[Point], *, strict: bool) -> list[Point]:
        points = list(dict.fromkeys(points))
        points = self._reliable(points, strict=strict) or points
        means = self.model.mean(self._run.space.coordinates(points))
        return [points[at] for at in np.argsort(means, kind="stable")]

    def _reliable(self, points: list[Point], *, strict: bool) -> list[Point]:
        return self.failures.reliable_among(points, strict=strict) if self.failures else points


def _bounded(seen: Observations) -> Observations:
    """As many as the model can take: the latest for their weight, and the best of all time."""
    if len(seen) <= MOST_OBSERVATIONS:
        return seen
    age = np.cumsum(seen.count[::-1])[::-1] / seen.count
    age[np.argsort(seen.y, kind="stable")[: MOST_OBSERVATIONS // 10]] = 0
    return seen.take(np.sort(np.argsort(age, kind="stable")[:MOST_OBSERVATIONS]))
