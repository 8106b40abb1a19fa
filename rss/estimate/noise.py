"""The noise at a point, as the whole run has seen it. docs/intervals.md explains each step.

A few fresh values cannot show their own skew, or a loss that strikes one seed in thirty. The search
has seen many more seeds, most of them at points close to the answer.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from itertools import count, islice
from operator import itemgetter
from typing import Any, Self, cast

import attrs
import numpy as np

from rss.arrays import Indices, Mask, Vector
from rss.machine.table import Need
from rss.space import Point, Space
from rss.stats import shape

LATEST_ROWS = 20_000  # that the noise is read from
FIRST_SHELL = 6  # seeds
TREND = 2.0  # the rank-sum z from which a shell's values differ from those inside it
RIM = 0.2  # the outermost share of the seeds
GAP = 5  # a rare event swings this many times as far as anything ordinary does
MOST_RARE = 0.25  # of the seeds


@attrs.frozen
class RareEvent:
    value: float  # the one that swung furthest
    usual: float  # at the same point
    seeds: frozenset[int]  # the replications that it struck
    swings: tuple[float, float]  # the largest down and up; 0 if there was none that way


@attrs.frozen
class Noise:
    sample: list[float]  # a value for each seed, from the point or the nearest one like it
    extremes: tuple[float, float]  # of all the values from points like it
    swings: tuple[float, float] | None  # down and up, at the nearest point that varied at all
    rare: RareEvent | None
    span: tuple[float, float]  # of all the run's values
    is_alone: bool = False  # the sample is the point's values, and no more

    @classmethod
    def alone(cls, values: Sequence[float], other: Sequence[float] = ()) -> Self:
        """From one point's values. If they never varied, another's may show how they could."""
        varied = next((row for row in (values, other) if row and not shape.all_equal(row)), None)
        swings = None if varied is None else _range(np.subtract(varied, np.median(varied)))
        everything = np.array([*values, *other])
        return cls(list(values), (min(values), max(values)), swings, None, _range(everything), True)


class Latest:
    """A bounded number of rows, in an order that their arrival has no part in."""

    def __init__(self, rows: Iterable[Need]) -> None:
        self.needs: list[Need] = []
        rest = iter(rows)
        while more := list(islice(rest, 10 * LATEST_ROWS)):
            self.needs += more
            for column in (0, 1):  # far faster than comparing whole rows
                self.needs.sort(key=itemgetter(column), reverse=True)
            del self.needs[LATEST_ROWS:]
        points: list[Any] = list(map(itemgetter(0), self.needs))
        self.numbers = dict(zip(dict.fromkeys(points), count()))
        self.points = np.fromiter(map(self.numbers.get, points), int)
        self.seeds = np.fromiter(map(itemgetter(1), self.needs), int)

    def distances(self, space: Space, centre: Any) -> Vector:
        """Of each row's point."""
        if not space.dimension:
            return np.zeros(len(self.needs))
        here, points = space.coordinates(centre), list(self.numbers)
        # In batches, since many parameters would fill the memory.
        batches = (space.coordinates(points[at : at + 1000]) for at in range(0, len(points), 1000))
        squares = np.concatenate([space.squared_distances(rows, here) for rows in batches])
        return cast(Vector, squares[self.points])


class Surroundings:
    """The values of the latest rows, nearest to a point first. One at least must not be NaN."""

    def __init__(self, latest: Latest, values: Vector, space: Space, centre: Any) -> None:
        distance, rows = latest.distances(space, centre), np.flatnonzero(~np.isnan(values))
        self._latest, self._rows = latest, rows[np.argsort(distance[rows], kind="stable")]
        self._distance, self._seed = distance[self._rows], latest.seeds[self._rows]
        self._unit = math.ldexp(0.5, math.frexp(np.abs(values[rows]).max())[1])  # nothing overflows
        self._value = values[self._rows] / self._unit
        self._point = np.unique(latest.points[self._rows], return_inverse=True)[1]
        self._count = np.bincount(self._point)[self._point]

    def noise(self, other: Hashable) -> Noise:
        """Rare events count at any point whose usual value is within reach of `other`'s."""
        alike = self._distance <= self._radius()
        sample = self._value[alike][firsts(self._seed[alike])]
        usual = self._usual(float(np.median(sample)))
        return Noise(
            (self._unit * sample).tolist(),
            _range(self._unit * self._value[alike]),
            self._nearest_swings(usual),
            self._rare_event(usual, other),
            _range(self._unit * self._value),
        )

    def suspect(self) -> Point | None:
        """A point whose only value stands far out. Another seed tells an event from a cliff."""
        excess = np.abs(self._value - np.median(self._value[:FIRST_SHELL]))
        nearer = np.maximum.accumulate(excess)
        for at in np.flatnonzero(excess[1:] > GAP * nearer[:-1]) + 1:
            farther = excess[at + 1 : at + 1 + FIRST_SHELL]
            rises = len(farther) and excess[at] <= GAP * farther.min()
            if at >= FIRST_SHELL and self._count[at] == 1 and not rises:
                return cast(Point, self._latest.needs[self._rows[at]][0])
        return None

    def _radius(self) -> float:
        """Shells of seeds are added, outward, until their values differ from those inside."""
        nearest = firsts(self._seed)
        values, distance = self._value[nearest], self._distance[nearest]
        inside = min(len(values), max(FIRST_SHELL, int((distance == 0).sum())))
        while len(shell := values[inside : inside + max(FIRST_SHELL, inside // 2)]):
            if abs(_rank_sum(shell, values[:inside])) > TREND:
                break
            inside += len(shell)
        # A rank sum overlooks a few far points. They give themselves away as the most extreme.
        while True:
            extreme = int(np.abs(values[:inside] - np.median(values[:inside])).argmax())
            if extreme < max(FIRST_SHELL, (1 - RIM) * inside) or not distance[extreme]:
                return float(distance[inside - 1])
            inside = extreme

    def _usual(self, reference: float) -> Vector:
        """For each row, its point's median. Of two middle values, the one nearer the reference."""
        ranked = self._value[np.lexsort((self._value, self._point))]
        counts = np.bincount(self._point)
        first = np.cumsum(counts) - counts
        middle = np.clip(reference, ranked[first + (counts - 1) // 2], ranked[first + counts // 2])
        usual: Vector = middle[self._point]
        return usual

    def _nearest_swings(self, usual: Vector) -> tuple[float, float] | None:
        swing = self._value - usual
        varied = np.flatnonzero(np.abs(swing) > shape.ROUNDING / 100 * np.abs(usual))
        if not len(varied):
            return None
        return _range(self._unit * swing[self._point == self._point[varied[0]]])

    def _rare_event(self, usual: Vector, other: Hashable) -> RareEvent | None:
        """A few seeds moved some point far more than all the others moved any."""
        swing = self._value - usual
        seen = self._ordinary(usual, swing, other) & (self._count > 1)
        rows = np.flatnonzero(seen)[np.argsort(-np.abs(swing[seen]), kind="stable")]
        rows = rows[firsts(self._seed[rows])]
        sizes = np.abs(swing[rows])[: int(MOST_RARE * len(rows)) + 1]
        gaps = np.flatnonzero(sizes[:-1] > GAP * sizes[1:] + shape.ROUNDING * abs(usual[0]))
        struck = [
            row
            for row in (rows[: gaps[-1] + 1] if len(gaps) else ())
            if self._stands_out(row, swing)
        ]
        if not struck:
            return None
        return RareEvent(
            float(self._unit * self._value[struck[0]]),
            float(self._unit * usual[struck[0]]),
            frozenset(self._seed[struck].tolist()),
            _range(self._unit * np.append(swing[struck], 0)),
        )

    def _ordinary(self, usual: Vector, swing: Vector, other: Hashable) -> Mask:
        """Far worse points may have far more noise, which says nothing about the answer.

        A point counts if its usual value is as near as the other point's or as most others', or if
        it is near for the size of its swing. Two values hardly show which is usual, so with only
        two it must be far nearer.
        """
        offset = np.abs(usual - usual[0])
        is_other = self._latest.points[self._rows] == self._latest.numbers.get(other)
        reach = offset[is_other].max(initial=np.median(offset))
        widest = np.zeros(self._point.max() + 1)
        np.maximum.at(widest, self._point, np.abs(swing))
        ratio = np.where(self._count > 2, GAP, GAP**2)
        ordinary: Mask = (offset <= reach) | (ratio * offset <= widest[self._point])
        return ordinary

    def _stands_out(self, row: int, swing: Vector) -> bool:
        """From the same point's other values. Otherwise that point merely has more noise."""
        sizes = np.sort(np.abs(swing[self._point == self._point[row]]))
        return len(sizes) < 4 or bool(abs(swing[row]) > GAP * sizes[len(sizes) // 2])


def firsts(labels: Indices) -> Indices:
    """Where each label first occurs, in order."""
    return np.sort(np.unique(labels, return_index=True)[1])


def _range(values: Vector) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _rank_sum(values: Vector, others: Vector) -> float:
    """Mann and Whitney's statistic, standardized."""
    others, pairs = np.sort(others), len(values) * len(others)
    below = sum(np.searchsorted(others, values, side).sum() for side in ("left", "right")) / 2
    return float(below - pairs / 2) / math.sqrt(pairs * (len(values) + len(others) + 1) / 12)
