"""Whether values depend on when they were asked for, as timings do. See docs/intervals.md.

A value is taken as the sum of its point's mean, its seed's effect and noise. The evidence of a
drift is how much better the values fit with a level that wanders from call to call.
"""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain, pairwise

import attrs
import numpy as np
from numpy.typing import ArrayLike

from rss.arrays import Mask, Vector
from rss.machine.table import Need, Table
from rss.space import Space
from rss.space.quantity import Influence, Quantity, Term
from rss.stats import variance_components

SUSPECT = 1.5  # the evidence from which an interval is widened, in about 1 steady run in 15
CLEAR = 5.0  # and from which there is a caution, in about 1 in 100
FEWEST_RUNS = 8  # that show how large the noise is
BATCHES = 32  # of each point's runs
FINER = 4  # is each scale of batches than the last
STRETCHES = 48  # of the search, each of which gives its nearest run
MEMORIES = 3  # that are tried, from the shortest to twice the run's length
SHORTEST_MEMORY = 8  # calls
LEAST_NOISE = 1e-8  # beside the variance between points
UNEXPLAINED = 0.01  # of the noise, or where seeds explain it all, any misfit would pass for a drift
FIRST_SHARE = 0.6  # of a source of noise, that a drift is first guessed to be

Batch = list[Need]  # runs of one point, whose mean stands for them


@attrs.frozen
class Drift:
    evidence: float = 0.0  # twice the logarithm of the likelihood ratio
    spread: float = 0.0  # the level's standard deviation
    memory: float = math.inf  # the calls after which the level's correlation has fallen to 1/e


class DriftWatch:
    """It reads all the runs of some points and, in a space, the nearest runs at other times."""

    def __init__(
        self,
        table: Table,
        points: Sequence[Hashable],
        nearness: Callable[[Sequence[Hashable]], Mapping[Need, float]],
    ) -> None:
        self._table, self._points, self._nearness = table, list(dict.fromkeys(points)), nearness
        self._drifts: dict[Quantity, Drift | None] = {}
        self._fits: dict[frozenset[tuple[Need, float]], Drift | None] = {}  # two may be alike

    def is_clear(self, quantities: Iterable[Quantity]) -> bool:
        """Whether any of them drifts. The more they are, the more evidence it takes."""
        for quantity in quantities:
            self._drift(quantity)
        evidence = [drift.evidence for drift in self._fits.values() if drift]
        return bool(evidence) and max(evidence) > CLEAR + 2 * math.log(len(evidence))

    def error(self, quantity: Quantity, point: Hashable, seeds: Sequence[int]) -> float:
        """What a drift adds to an estimate's standard error: its runs share their time's level."""
        if not (drift := self._drift(quantity)) or drift.evidence < SUSPECT:
            return 0.0
        ids = self._table.request_ids({(point, seed) for seed in seeds}).values()
        return drift.spread * float(_kept(max(ids) - min(ids), drift.memory))

    def _drift(self, quantity: Quantity) -> Drift | None:
        if quantity not in self._drifts:
            self._drifts[quantity] = self._fit(quantity)
        return self._drifts[quantity]

    def _fit(self, quantity: Quantity) -> Drift | None:
        table, terms = self._table, quantity.terms
        runs = {p: table.sample(terms, p, table.replications(p)) for p in self._points}
        sample = [run for row in runs.values() for run in row.values()]
        if len(sample) < FEWEST_RUNS:
            return None
        influence = quantity.influence(sample)
        fits = (
            self._fit_on([*batches, *self._others], terms, influence) for batches in _scales(runs)
        )
        return max(filter(None, fits), key=lambda drift: drift.evidence, default=None)

    def _fit_on(
        self, batches: list[Batch], terms: Sequence[Term], influence: Influence
    ) -> Drift | None:
        values = {
            need: influence(run)
            for need in chain(*batches)
            if not any(map(math.isnan, run := [self._table.read(need, term) for term in terms]))
        }
        if (key := frozenset(values.items())) not in self._fits:
            self._fits[key] = _fit(
                self._table, [runs for runs in batches if runs[0] in values], values
            )
        return self._fits[key]

    @cached_property
    def _others(self) -> list[Batch]:
        """The nearest run of another point, in each stretch of the search."""
        distances = {need: far for need, far in self._nearness(self._points).items() if far}
        ids = self._table.request_ids(distances)
        ordered = sorted(ids, key=ids.__getitem__)
        cuts = sorted({len(ordered) * at // STRETCHES for at in range(STRETCHES + 1)})
        return [[min(ordered[a:b], key=distances.__getitem__)] for a, b in pairwise(cuts)]


def _scales(runs: Mapping[Hashable, Collection[int]]) -> Iterator[list[Batch]]:
    """All the runs in batches, and then the latest in ever smaller ones.

    Sizes are not mixed. A rare event shows only in the large ones, and would pass for a drift.
    """
    seeds = sorted({seed for row in runs.values() for seed in row}, reverse=True)
    size = math.ceil(len(seeds) / BATCHES)
    while size:
        cuts = [seeds[at * size : (at + 1) * size] for at in range(BATCHES)]
        batches = (
            [(point, s) for s in cut if s in row] for point, row in runs.items() for cut in cuts
        )
        yield list(filter(None, batches))
        size //= FINER


def _fit(table: Table, runs: Sequence[Batch], values: Mapping[Need, float]) -> Drift | None:
    """None if there is no noise to tell a drift from."""
    unit = max(map(abs, values.values())) or 1.0  # so that nothing overflows
    y = np.array([math.fsum(values[need] / unit for need in run) / len(run) for run in runs])
    apart = _distances(table, [run[0][0] for run in runs])
    repeats = (apart == 0) & ~np.eye(len(y), dtype=bool)
    noise = np.subtract.outer(y, y)[repeats].var() / 2 if repeats.any() else 0.0
    if noise <= LEAST_NOISE * y.var():
        return None
    scale, noise, y = unit * y.std(), noise / y.var(), (y - y.mean()) / y.std()

    ids, white = table.request_ids(values), np.diag([1 / len(run) for run in runs])
    levels = _levels([[ids[need] for need in run] for run in runs])
    noises = _noises(runs, y / math.sqrt(noise), repeats, white)
    # The mean is a Brownian field: it differs between two points by the root of their distance.
    of_points = (apart[0][:, None] + apart[0] - apart) / (2 * apart.mean() or 1)
    sources = np.array([of_points, *noises, *levels.values()])
    fit = partial(variance_components.fit, y, sources, known=UNEXPLAINED * noise * white)

    steady = fit(np.array([[1, *[noise / 2] * len(noises), *[0] * MEMORIES]]))
    if steady.pulls[0, -MEMORIES:].max() <= 1:
        return Drift()
    guesses = np.tile(steady.variances, (MEMORIES + 1, 1))  # the last stays steady
    guesses[:-1, -MEMORIES:] = FIRST_SHARE * guesses[0, 1:-MEMORIES].mean() * np.eye(MEMORIES)
    variances, scores, _ = fit(guesses)
    best = int(scores[:-1].argmax())
    spread = scale * math.sqrt(variances[best, best - MEMORIES])
    # Two digits are all that it has, and they are the same on every processor.
    return Drift(float(scores[best] - scores[-1]), float(f"{spread:.2g}"), list(levels)[best])


def _noises(runs: Sequence[Batch], y: Vector, repeats: Mask, white: Vector) -> list[Vector]:
    """Each point that repeats often has noise of its own size, and the others share one.

    A seed may move all points alike, or each by its spread.
    """
    same = repeats | np.eye(len(y), dtype=bool)
    few = same.sum(axis=1) < FEWEST_RUNS
    points = np.unique(same[~few], axis=0)
    spreads = few + np.array([y[rows].std() for rows in points]) @ points
    shared = (seeds := _seed_weights(runs)) @ seeds.T
    groups = [*points, few] if few.any() else list(points)
    return [*(white * rows for rows in groups), shared, shared * np.outer(spreads, spreads)]


def _levels(calls: Sequence[Sequence[int]]) -> dict[float, Vector]:
    """By its memory, the covariance of a wandering level's means over these batches of calls."""
    rows = [(sum(row) / len(row), max(row) - min(row), len(row)) for row in calls]
    times, spans, sizes = np.array(rows).T
    lags, levels = np.abs(np.subtract.outer(times, times)), {}
    for memory in np.geomspace(SHORTEST_MEMORY, 2 * max(lags.max(), SHORTEST_MEMORY), MEMORIES):
        kept = np.maximum(_kept(spans, memory), sizes**-0.5)
        levels[float(memory)] = np.outer(kept, kept) * np.exp(-lags / memory)
    return levels


def _kept(calls: ArrayLike, memory: float) -> Vector:
    """The share of the level's spread that its mean over a stretch of so many calls still has."""
    span = np.maximum(calls, 1e-3) / memory
    share: Vector = np.sqrt(2 * (span + np.expm1(-span))) / span
    return share


def _distances(table: Table, points: Sequence[Hashable]) -> Vector:
    space = table.points
    if not isinstance(space, Space) or not space.dimension:
        numbers = list(map(points.index, points))
        return np.not_equal.outer(numbers, numbers).astype(float)
    rows = space.coordinates(points)  # type: ignore[arg-type]
    return np.sqrt([space.squared_distances(rows, row) for row in rows])


def _seed_weights(runs: Sequence[Batch]) -> Vector:
    """Each seed's share of each batch."""
    sizes = np.array(list(map(len, runs)))
    rows = np.repeat(range(len(runs)), sizes)
    columns = np.unique([seed for _, seed in chain(*runs)], return_inverse=True)[1]
    weights = np.zeros((len(runs), columns.max() + 1))
    weights[rows, columns] = 1 / sizes[rows]
    return weights
