"""How far to widen an interval: the extremes that one more seed may give. See docs/intervals.md."""

import math
from collections.abc import Sequence

import numpy as np

from rss.arrays import Interval
from rss.estimate.noise import Noise
from rss.stats import Moments, shape, upper_quantile

SHAPE_RISK = 0.1  # of widening an interval that normal noise did not need widened
CLEAR_SKEW_RISK = 0.02
TAIL_BEYOND = 0.5  # how far a long tail goes past the furthest value, as a share of the way to it


def extremes(values: Sequence[float], noise: Noise) -> Interval | None:
    """None if the noise can be taken to be normal."""
    low, high = noise.extremes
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
    is_calm = noise.is_alone or _is_within_reach(values, noise.sample)
    return None if is_calm and shape.looks_normal(noise.sample, SHAPE_RISK) else (low, high)


def extremes_of_gaps(
    gaps: Sequence[float],
    pairs: Sequence[tuple[float, float]],
    noise: Noise,
    of_the_first: Interval | None,
) -> Interval | None:
    """An extreme of either point's noise moves their difference as far as the two are correlated.

    A rare event may strike one point and spare the other. So may a second mode, or an end to ties.
    """
    gap, columns = Moments(gaps), list(zip(*pairs, strict=True))
    first = Moments(columns[0])
    constant = shape.all_equal(gaps, max(abs(value) for pair in pairs for value in pair))
    jumps = shape.has_two_modes(noise.sample) or (constant and shape.has_many_ties(noise.sample))
    if noise.rare:
        reach = max(map(abs, noise.rare.swings))
    elif of_the_first and (jumps or not first.s):
        reach = max(of_the_first[1] - first.mean, first.mean - of_the_first[0])
    elif constant:
        reach = 0.0 if gap.mean or not noise.swings else max(map(abs, noise.swings))
    elif of_the_first and first.s:
        moves = [
            _correlation(gaps, column) * gap.s * ((extreme - first.mean) / first.s)
            for column in columns
            for extreme in of_the_first
        ]
        return gap.mean + min(moves), gap.mean + max(moves)
    elif not shape.looks_normal(gaps, SHAPE_RISK):
        return min(gaps), max(gaps)
    else:
        reach = 0.0
    return (gap.mean - reach, gap.mean + reach) if reach else None


def _is_within_reach(values: Sequence[float], sample: Sequence[float]) -> bool:
    """Of where normal noise would take the furthest of the other seeds, as the values tell."""
    seen = Moments(values)
    others = max(1, len(sample) - seen.n)
    reach = upper_quantile(seen.n, SHAPE_RISK / 4 / others) * seen.s * math.sqrt(1 + 1 / seen.n)
    return all(abs(value - seen.mean) <= reach for value in sample)


def _correlation(xs: Sequence[float], ys: Sequence[float]) -> float:
    a, b = Moments(xs), Moments(ys)
    if not (a.s and b.s):
        return 0.0
    products = ((x - a.mean) / a.s * ((y - b.mean) / b.s) for x, y in zip(xs, ys, strict=True))
    return sum(products) / (a.n - 1)
