"""What the fresh values say of a point and of its gain, given the noise that the run has seen."""

import math
from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np

from rss.optimize.noise import Noise, Row, Surroundings, distances, firsts
from rss.space import Point, Space, Vector
from rss.stats import Moments, intervals, shape, upper_quantile
from rss.stats.failure_rates import p_fails_more
from rss.stats.intervals import Interval

SHAPE_RISK = 0.1  # of widening an interval that normal noise did not need widened
CLEAR_SKEW_RISK = 0.02
TAIL_BEYOND = (
    0.5  # a long tail goes on past the furthest value seen, by this share of the way to it
)
FAILURE_RISK = 0.02  # of barring a winner that fails no more often than the start does


@attrs.frozen
class Evidence:
    """All that an estimate rests on besides its fresh values."""

    rows: list[Row]
    space: Space
    sign: float
    bounds: Interval | None  # of every value: given, or those of 0/1 values


@attrs.frozen
class Estimate:
    values: Sequence[float] = ()
    gains: Sequence[float] = ()
    failures: int = 0  # that are left out
    noise: Noise | None = None
    # What one more seed may give. With None, the noise is taken to be normal.
    extremes: Interval | None = None
    gain_extremes: Interval | None = None
    bounded: bool = False

    @property
    def mean(self) -> float | None:
        return Moments(self.values).mean if self.values else None

    @property
    def gain(self) -> float | None:
        return Moments(self.gains).mean if self.gains else None

    @property
    def interval(self) -> Interval | None:
        return intervals.interval(self.values, self.extremes, bounded=self.bounded)

    @property
    def gain_interval(self) -> Interval | None:
        return intervals.interval(self.gains, self.gain_extremes, bounded=self.bounded)


@attrs.frozen
class Assessment:
    """The search's winner is the answer, unless the fresh seeds overrule it for the start."""

    winner: Point
    of_winner: Estimate
    answer: Point
    of_answer: Estimate
    overruled: Literal["worse", "fails", "misses"] | None = None

    @classmethod
    def unchecked(cls, point: Point) -> "Assessment":
        return cls(point, Estimate(), point, Estimate())


def assess(
    evidence: Evidence,
    winner: Point,
    fresh: Sequence[float],
    start: Point,
    others: Sequence[float],
    verdicts: tuple[str | None, str | None] = (None, None),
) -> Assessment:
    """`others` are the start's values on the first of the winner's `fresh` seeds.

    `verdicts` are the two points' on the constraints. A start that may break one overrules nothing.
    """
    own, paired = estimate(evidence, winner, fresh, start, others), fresh[: len(others)]
    overruled: Literal["worse", "fails", "misses"]
    if verdicts[1] not in (None, "met"):
        return Assessment(winner, own, winner, own)
    if verdicts[0] == "missed":
        overruled = "misses"
    elif _fails_more(evidence, winner, paired, start, others):
        overruled = "fails"
    elif (
        own.gain_interval
        and own.gain_interval[1] < 0
        and not _fails_more(evidence, start, others, winner, paired)
    ):
        overruled = "worse"
    else:
        return Assessment(winner, own, winner, own)
    return Assessment(winner, own, start, estimate(evidence, start, others, winner, ()), overruled)


def estimate(
    evidence: Evidence, point: Point, fresh: Sequence[float], other: Point, others: Sequence[float]
) -> Estimate:
    values = [value for value in fresh if not math.isnan(value)]
    pairs = [(a, b) for a, b in zip(fresh, others, strict=False) if not math.isnan(a - b)]
    gains = [evidence.sign * (own - theirs) for own, theirs in pairs]
    bare = Estimate(values, gains, len(fresh) - len(values))
    if len(values) < 2:
        return bare
    noise = Surroundings(evidence.rows, evidence.space, point).noise(other)
    if bounds := evidence.bounds:
        width = bounds[1] - bounds[0]
        return attrs.evolve(
            bare, noise=noise, extremes=bounds, gain_extremes=(-width, width), bounded=True
        )
    extremes = _extremes(values, noise)
    of_gains = _gain_extremes(gains, pairs, noise, extremes) if len(gains) > 1 else None
    return attrs.evolve(bare, noise=noise, extremes=extremes, gain_extremes=of_gains)


def _fails_more(
    evidence: Evidence, point: Point, fresh: Sequence[float], start: Point, others: Sequence[float]
) -> bool:
    """It must have failed more on the fresh seeds, and by more than chance.

    The evidence is those failures, or else all on its side, against all on the start's side.
    """
    excess = sum(math.isnan(a) - math.isnan(b) for a, b in zip(fresh, others, strict=False))
    if excess <= 0:
        return False
    indexes, points, values = map(list, zip(*evidence.rows, strict=True))
    seeds, failed = np.array(indexes), np.isnan(values)
    to_point, to_start = (distances(evidence.space, points, own) for own in (point, start))

    def count(near: Vector, far: Vector) -> tuple[int, int]:
        """The failures and the runs on one side, with each seed's nearest run standing for it."""
        rows = np.flatnonzero(near < far)
        rows = rows[np.argsort(near[rows], kind="stable")]
        rows = rows[firsts(seeds[rows])]
        return int(failed[rows].sum()), len(rows)

    starts = count(to_start, to_point)
    own = (excess, len(others)), count(to_point, to_start)
    return min(p_fails_more(*counts, *starts) for counts in own) <= FAILURE_RISK


def _extremes(values: Sequence[float], noise: Noise) -> Interval | None:
    own, (low, high) = Moments(values), noise.extremes
    swings = noise.rare.swings if noise.rare else noise.swings if shape.all_equal(values) else None
    if swings:
        down, up = np.clip(np.median(values) + np.array(swings), *noise.span).tolist()
        if down == up:  # it lies at the very end that the other point swings toward
            down, up = np.clip(down - np.array(swings[::-1]), *noise.span).tolist()
        return min(low, down), max(high, up)
    if shape.is_skewed(noise.sample, CLEAR_SKEW_RISK) and not shape.has_two_modes(noise.sample):
        usual, rises = float(np.median(noise.sample)), shape.skewness(noise.sample) > 0
        beyond = TAIL_BEYOND * ((high if rises else low) - usual)
        return (low, high + beyond) if rises else (low + beyond, high)
    # How far normal noise would take the furthest of the other seeds, as the fresh values tell.
    others = max(1, len(noise.sample) - own.n)
    reach = upper_quantile(own.n, SHAPE_RISK / 4 / others) * own.s * math.sqrt(1 + 1 / own.n)
    within = all(abs(value - own.mean) <= reach for value in noise.sample)
    return None if within and shape.looks_normal(noise.sample, SHAPE_RISK) else (low, high)


def _gain_extremes(
    gains: Sequence[float],
    pairs: Sequence[tuple[float, float]],
    noise: Noise,
    extremes: Interval | None,
) -> Interval | None:
    """An extreme of either point's noise moves the gain as far as the two are correlated.

    A rare event may strike one point and spare the other. So may a second mode, or an end to ties.
    """
    gain, columns = Moments(gains), list(zip(*pairs, strict=True))
    own = Moments(columns[0])
    constant = shape.all_equal(gains, max(abs(value) for pair in pairs for value in pair))
    jumps = shape.has_two_modes(noise.sample) or (constant and shape.has_many_ties(noise.sample))
    if noise.rare:
        reach = max(map(abs, noise.rare.swings))
    elif extremes and (jumps or not own.s):
        reach = max(extremes[1] - own.mean, own.mean - extremes[0])
    elif constant:
        reach = 0.0 if gain.mean or not noise.swings else max(map(abs, noise.swings))
    elif extremes and own.s:
        moves = [
            _correlation(gains, column) * gain.s * ((extreme - own.mean) / own.s)
            for column in columns
            for extreme in extremes
        ]
        return gain.mean + min(moves), gain.mean + max(moves)
    elif not shape.looks_normal(gains, SHAPE_RISK):
        return min(gains), max(gains)
    else:
        reach = 0.0
    return (gain.mean - reach, gain.mean + reach) if reach else None


def _correlation(own: Sequence[float], other: Sequence[float]) -> float:
    a, b = Moments(own), Moments(other)
    if not (a.s and b.s):
        return 0.0
    products = ((x - a.mean) / a.s * ((y - b.mean) / b.s) for x, y in zip(own, other, strict=True))
    return sum(products) / (a.n - 1)
