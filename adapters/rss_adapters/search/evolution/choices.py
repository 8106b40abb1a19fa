"""Categorical parameters have no order for a Gaussian to follow, so each is a bandit of its own."""

import numpy as np

from rss import Space
from rss.arrays import Vector

_RANK_SPREAD = 12**-0.5  # of a rank that is uniform on -1/2..1/2


class Choices:
    """Thompson sampling on the mean rank of each option. Options are given as coordinates."""

    def __init__(self, space: Space) -> None:
        cells = space.cell(np.zeros(space.dimension))[space.categorical]
        self._counts = [np.zeros(round(1 / cell)) for cell in cells]
        self._sums = [counts.copy() for counts in self._counts]
        self._seen = 0

    def draw(self, rng: np.random.Generator, count: int) -> Vector:
        drawn = np.empty((count, len(self._counts)))
        for axis, (sums, counts) in enumerate(zip(self._sums, self._counts, strict=True)):
            doubt = _RANK_SPREAD / np.sqrt(counts + 1) * rng.standard_normal((count, len(counts)))
            drawn[:, axis] = ((sums / (counts + 1) + doubt).argmin(axis=1) + 0.5) / len(counts)
        return drawn

    def update(self, drawn: Vector, losses: Vector) -> None:
        if not self._counts:
            return
        ranks = np.sign(np.subtract.outer(losses, losses)).mean(axis=1) / 2
        self._seen += len(losses)
        for column, sums, counts in zip(drawn.T, self._sums, self._counts, strict=True):
            # Old ranks fade, since the other parameters have moved on.
            kept = 1 - len(losses) / (self._seen / 3 + 5 * len(counts) + len(losses))
            options = (column * len(counts)).astype(int)
            sums[:] = kept * sums + np.bincount(options, ranks, len(counts))
            counts[:] = kept * counts + np.bincount(options, minlength=len(counts))

    def best(self) -> Vector:
        """The options whose mean rank is best, with a margin for doubt."""
        bounds = [
            sums / (counts + 1) + _RANK_SPREAD / np.sqrt(counts + 1)
            for sums, counts in zip(self._sums, self._counts, strict=True)
        ]
        return np.array([(bound.argmin() + 0.5) / len(bound) for bound in bounds])
