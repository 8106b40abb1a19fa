"""Processes that were each fitted without some points: their test on those, and their answer."""

import math
from collections.abc import Iterable

import attrs
import numpy as np

from rss.arrays import Indices, Mask, Vector
from rss.stats.regression import less_group_means
from rss_adapters.model.algebra import Cholesky
from rss_adapters.model.effects.cells import Cells
from rss_adapters.model.effects.cliff import Cliff, past_a_jump
from rss_adapters.model.effects.prior import Prior
from rss_adapters.model.effects.process import Process, fit
from rss_adapters.model.effects.scales import scale_for

FOLDS = 4
MOST_CELLS_TO_FIT = 200  # hyperparameters to. The posterior takes them all
DRAWS = 400
LEAST_WIDENING = 1.4  # of the errors, since a posterior takes its fitted hyperparameters as known
# Standard errors of evidence that the predictions follow the held-out values at all.
LEAST_EVIDENCE = 3.0
LEAST_EVIDENCE_OF_A_KNOWN_EFFECT = 1.5
FEWEST_REPEATS = 10
MOST_MISFIT = 0.5


@attrs.frozen(eq=False)
class Check:
    """How the model predicted cells that it had not seen, with their seeds' luck taken out."""

    predicted: Vector
    observed: Vector
    runs: int
    explained: float  # the share of the variance, with each cell weighted by its precision
    explainable: float  # the share that is not noise
    misfit: float  # the share that is neither, at points that were left out whole
    evidence: float
    overconfidence: float  # the errors, over what the model said that they would be

    def passes(self, *, has_an_effect: bool) -> bool:
        """`has_an_effect` says that other evidence has shown the parameters to matter."""
        needed = LEAST_EVIDENCE_OF_A_KNOWN_EFFECT if has_an_effect else LEAST_EVIDENCE
        return self.evidence >= needed and self.explained > 0 and self.misfit <= MOST_MISFIT


class Ensemble:
    """Its members differ in their hyperparameters, so its draws allow for the doubt about those.

    The arguments have a row for each evaluation. `y` is a loss, whose values must not all be equal.
    Those beyond `cliff` are compressed, or left to a `Cliff` if they jump there. `is_key` marks the
    points that every claim starts from, which are never compressed, and never left out all at once.
    """

    def __init__(
        self,
        x: Vector,
        point: Indices,
        seed: Indices,
        y: Vector,
        categorical: Mask,
        is_key: Mask,
    ) -> None:
        beyond = past_a_jump(y, point, float(y[is_key].max(initial=np.median(y))))
        self._beyond = None
        if beyond.any() and len(np.unique(point[~beyond])) >= 2 * FOLDS:
            self._beyond = Cliff(x, y, beyond)
            kept = ~beyond
            x, point, seed, y, is_key = x[kept], point[kept], seed[kept], y[kept], is_key[kept]
        self._scale = scale_for(y, point, float(y[is_key].max(initial=np.quantile(y, 0.75))))
        self.cliff = min(self._scale.knee, float(y.max()))
        y = self._scale.standardized(y)
        cells = Cells.of(x, point, seed, y)
        prior = Prior(x, categorical, step=float(np.diff(np.unique(y)).min()))
        rng, every, flat = np.random.default_rng(0), np.arange(len(cells)), np.zeros(len(cells))

        def some(rows: Indices) -> Indices:
            # Neighbours share seeds, so they are left out in runs of several.
            lots = rng.random(len(rows) // 8 + 1)[np.arange(len(rows)) // 8]
            return rows[np.sort(np.argsort(lots, kind="stable")[:MOST_CELLS_TO_FIT])]

        rows = some(every)
        firsts = [
            (*fit(cells.take(rows), flat[rows], prior, start), start) for start in prior.starts
        ]
        first, _, start = min(firsts, key=lambda fitted: fitted[1])
        # A point's own values must not set its weight, or a skewed output's mean would be biased.
        guess = Process(cells, flat, prior, first).means_without_each()
        height = np.clip((guess - np.median(guess)) / (2 * guess.std() or 1), -1, 1)
        points = np.unique(cells.point, return_inverse=True)[1]
        fold = rng.permutation(points.max() + 1)[points] % FOLDS
        self._is_key = np.isin(cells.point, point[is_key])
        keys = np.flatnonzero(self._is_key)
        fold[keys[np.lexsort((cells.count[keys], points[keys]))]] = np.arange(len(keys)) % FOLDS
        subsets = [some(every[fold != held_out]) for held_out in range(FOLDS)]
        fits = [fit(cells.take(rows), height[rows], prior, start)[0] for rows in subsets]
        self._members = [Process(cells, height, prior, h, by_own_scatter=True) for h in fits]
        _, first_rows, of_row = np.unique(point, return_index=True, return_inverse=True)
        self._level_error = self._scale.calibrate(y, self._mean(x[first_rows])[of_row], seed)
        self.check = self._checked(cells, fold, (Process(cells, height, prior, h) for h in fits))

    def mean(self, x: Vector) -> Vector:
        mean = self._scale.restored(self._mean(x))
        return self._beyond.on_mean(x, mean) if self._beyond else mean

    def draws(self, x: Vector) -> Vector:
        """A row for each draw of the mean at these points. The same points get the same draws."""
        rng, rows = np.random.default_rng(0), []
        widening = max(LEAST_WIDENING, self.check.overconfidence)
        x, positions = np.unique(x, axis=0, return_inverse=True)
        for member in self._members:
            mean, covariance = member.posterior(x)
            scores = rng.standard_normal((DRAWS // FOLDS // 2, len(x)))
            errors = scores @ Cholesky(covariance).lower.T
            rows += [mean + sign * widening * errors for sign in (1, -1)]
        levels = self._level_error * np.random.default_rng(1).standard_normal((DRAWS, 1))
        draws = self._scale.restored(np.vstack(rows) + levels)
        return (self._beyond.on_draws(x, draws) if self._beyond else draws)[:, positions.ravel()]

    def _mean(self, x: Vector) -> Vector:
        mean: Vector = np.mean([member.mean(x) for member in self._members], axis=0)
        return mean

    def _checked(self, cells: Cells, fold: Indices, processes: Iterable[Process]) -> Check:
        """Each process predicts its fold from the other folds' values."""
        mean, luck, variance, noise = np.empty((4, len(cells)))
        for held_out, member in enumerate(processes):
            out, seen = np.flatnonzero(fold == held_out), np.flatnonzero(fold != held_out)
            whiten = Cholesky(member.covariance[np.ix_(seen, seen)]).whiten
            y, cross = whiten(cells.y[seen]), np.ix_(out, seen)
            of_mean, of_seeds = whiten(member.of_mean[cross]), whiten(member.of_seeds[cross])
            mean[out], luck[out] = y @ of_mean, y @ of_seeds
            variance[out] = member.covariance[out, out] - ((of_mean + of_seeds) ** 2).sum(axis=0)
            noise[out] = member.of_seeds[out, out] - (of_seeds**2).sum(axis=0)
        observed, weight = cells.y - luck, 1 / np.maximum(variance, 1e-10)
        # Each process divides the level between the mean and the luck in its own way. That moves a
        # fold's predictions and observations together, which would pass for skill.
        centred, forecast = (less_group_means(means, fold, weight) for means in (observed, mean))
        errors, total = weight * (observed - mean) ** 2, weight @ centred**2 + 1e-300
        correlation = weight @ (centred * forecast) / math.sqrt(total * weight @ forecast**2 or 1)
        # Cells of one point show the noise without the model's word for it.
        repeats = len(cells) - len(np.unique(cells.point))
        scatter = weight @ less_group_means(observed, cells.point, weight) ** 2
        chance = max(np.mean(weight * noise), scatter / repeats if repeats >= FEWEST_REPEATS else 0)
        # The key points are easy to predict from their own other runs, and must not hide a misfit.
        others = ~self._is_key
        centred = less_group_means(observed[others], fold[others], weight[others])
        misfit = (errors[others] - chance).sum() / (weight[others] @ centred**2 + 1e-300)
        return Check(
            self._scale.restored(mean),
            self._scale.restored(observed),
            runs=int(cells.count.sum()),
            explained=float(1 - errors.sum() / total),
            explainable=float(np.clip(1 - chance * len(cells) / total, 0, 1)),
            misfit=float(misfit),
            evidence=float(correlation * math.sqrt(len(cells))),
            overconfidence=math.sqrt(errors.mean()),
        )
