"""From any number of evaluations to a bounded number of cells: one point's mean over some seeds."""

from collections.abc import Sequence

import attrs
import numpy as np
import scipy

from rss.arrays import Indices, Vector
from rss_adapters.model.observations import group_moments

BUNDLE = 12  # cells that are kept or left out together, so that they still share their seeds
MOST_CELLS_OF_A_KEY_POINT = 16


@attrs.frozen(eq=False)
class Cells:
    x: Vector  # a row of coordinates for each
    y: Vector
    count: Vector
    variance: Vector  # of the cell's own values, or 0 for a single one
    point: Indices
    overlap: Vector  # the seeds that two cells share, over the product of their counts

    @classmethod
    def of(cls, x: Vector, point: Indices, seed: Indices, y: Vector) -> "Cells":
        """Each argument has a row for each evaluation, and none of them failed."""
        cell, _, first = _cells(point, seed)
        count, mean, squares = group_moments(cell, y, len(first))
        variance, seeds = (
            squares / np.maximum(count - 1, 1),
            np.unique(seed, return_inverse=True)[1],
        )
        shares = scipy.sparse.csr_array((1 / count[cell], (cell, seeds)))
        return cls(x[first], mean, count, variance, point[first], (shares @ shares.T).toarray())

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Indices) -> "Cells":
        x, y, count, variance = (
            column[rows] for column in (self.x, self.y, self.count, self.variance)
        )
        return Cells(x, y, count, variance, self.point[rows], self.overlap[np.ix_(rows, rows)])


def choose_rows(point: Indices, seed: Indices, key_points: Sequence[int], most: int) -> Indices:
    """The evaluations of about `most` cells, from all stages of the run and from the key points.

    Early ones are kept more densely, since a search soon stops looking at the wider ranges.
    """
    cell, block, first = _cells(point, seed)
    if len(first) <= most:
        return np.arange(len(point))
    order = np.lexsort((point[first], block))
    place = np.arange(len(order)) - np.searchsorted(block[order], block[order])
    bundle = np.empty(len(order), np.intp)
    bundle[order] = np.cumsum(place % BUNDLE == 0) - 1
    began = np.full(bundle.max() + 1, len(point))
    np.minimum.at(began, bundle, first)
    by_age = np.argsort(began, kind="stable")
    # Multiples of the golden ratio fill an interval evenly, however many are taken.
    spread = (np.arange(4 * most) * (np.sqrt(5) - 1) / 2 % 1) ** 2
    wanted = by_age[list(dict.fromkeys((spread * len(by_age)).astype(int).tolist()))]
    kept = np.isin(bundle, wanted[np.cumsum(np.bincount(bundle)[wanted]) <= most])
    count = np.bincount(cell)
    for key in key_points:
        of_key = np.flatnonzero(point[first] == key)
        kept[of_key[np.argsort(-count[of_key], kind="stable")[:MOST_CELLS_OF_A_KEY_POINT]]] = True
    return np.flatnonzero(kept[cell])


def _cells(point: Indices, seed: Indices) -> tuple[Indices, Indices, Indices]:
    """Each evaluation's cell, and each cell's block and first evaluation.

    A block of seeds lasts while no point joins it. Its odd and even seeds make a cell each, since
    only two looks at the same points can tell a seed's tilt from the mean's.
    """
    order = np.lexsort((seed, point))
    joins = np.append(True, (np.diff(point[order]) != 0) | (np.diff(seed[order]) != 1))
    block = np.searchsorted(np.unique(seed[order][joins]), seed, side="right")
    labels = (block * (point.max() + 1) + point) * 2 + seed % 2
    _, first, cell = np.unique(labels, return_index=True, return_inverse=True)
    return cell, block[first], first
