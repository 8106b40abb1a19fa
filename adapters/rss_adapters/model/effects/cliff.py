"""Where the values jump far above all others, as at a huge penalty, which no curve follows."""

import math
from collections.abc import Iterator

import numpy as np

from rss.arrays import Indices, Mask, Vector

JUMP = 30  # times the range of the values below it: a gap that is no steep slope
TREES = 40


def past_a_jump(y: Vector, point: Indices, ordinary: float) -> Mask:
    """The values past the first jump above `ordinary`.

    There are none if a point has values on both sides: that is a rare loss, and part of its mean.
    """
    values = np.unique(y)
    below = values[1:-1]
    edges = below[(below >= ordinary) & (values[2:] - below > JUMP * (below - values[0]))]
    beyond: Mask = y > edges.min(initial=math.inf)
    return np.zeros_like(beyond) if np.isin(point[beyond], point[~beyond]).any() else beyond


class Cliff:
    """Classification trees that all agree with the runs, and differ where those leave doubt."""

    def __init__(self, x: Vector, y: Vector, beyond: Mask) -> None:
        self._heights, rng = y[beyond], np.random.default_rng(0)
        x, first = np.unique(x, axis=0, return_index=True)
        everywhere = np.full((2, x.shape[1]), [[-math.inf], [math.inf]])
        self._trees = [
            list(_boxes(x, beyond[first], rng.exponential(size=len(x)), everywhere, rng))
            for _ in range(TREES)
        ]

    def on_mean(self, x: Vector, mean: Vector) -> Vector:
        """The mean that the smooth model gives, raised where most trees see the cliff."""
        return np.where(self._votes(x).mean(axis=0) > 0.5, self._heights.mean(), mean)

    def on_draws(self, x: Vector, draws: Vector) -> Vector:
        heights = np.random.default_rng(0).choice(self._heights, (len(draws), 1))
        return np.where(self._votes(x)[np.arange(len(draws)) % TREES], heights, draws)

    def _votes(self, x: Vector) -> Mask:
        votes = np.zeros((TREES, len(x)), bool)
        for vote, boxes in zip(votes, self._trees, strict=True):
            for low, high in boxes:
                vote |= ((low < x) & (x <= high)).all(axis=1)
        return votes


def _boxes(
    x: Vector, beyond: Mask, weight: Vector, box: Vector, rng: np.random.Generator
) -> Iterator[Vector]:
    """The parts of a box that lie beyond. Each cut lies anywhere in the gap that sorts best."""
    if beyond.all():
        yield box
    elif beyond.any():
        order = np.argsort(x, axis=0, kind="stable")
        ranked = np.take_along_axis(x, order, axis=0)
        total, bad = (np.cumsum(column[order], axis=0) for column in (weight, weight * beyond))
        purity = bad[:-1] ** 2 / total[:-1] + (bad[-1] - bad[:-1]) ** 2 / (total[-1] - total[:-1])
        purity[ranked[1:] == ranked[:-1]] = -1
        row, axis = np.unravel_index(purity.argmax(), purity.shape)
        cut = rng.uniform(ranked[row, axis], ranked[row + 1, axis])
        is_below = x[:, axis] <= ranked[row, axis]
        for end, side in (1, is_below), (0, ~is_below):
            part = box.copy()
            part[end, axis] = cut
            yield from _boxes(x[side], beyond[side], weight[side], part, rng)
