"""The honest ending: choose among finalists, then estimate the winner, each on fresh seeds."""

import math
from collections.abc import Sequence

import attrs

from rss import checks, stats
from rss.errors import SettingError
from rss.events import Estimation, FinalChoice
from rss.machine.messages import Steps
from rss.machine.sampler import Sampler
from rss.space import Point
from rss.stats import Moments

SMALLEST = 4  # two pairs are the fewest that give an interval
CHOICE_SHARE = 0.4
UPSET_RISK = 0.1  # of unseating the first finalist when no other is better


def reserve(confirm: int | None, budget: int) -> int:
    """The evaluations kept for the ending. By default its share falls as the budget grows."""
    if confirm is None:
        share = min(budget // 5, round(2.5 * math.sqrt(budget)))
        return max(SMALLEST, share) if budget >= 2 * SMALLEST else 0
    confirm = checks.whole("confirm", confirm)
    if 0 < confirm < SMALLEST:
        raise SettingError(f"confirm must be 0, or at least {SMALLEST} to give an interval")
    if confirm >= budget:
        raise SettingError(f"confirm ({confirm}) must be below the budget ({budget})")
    return confirm


def choose(sampler: Sampler, finalists: Sequence[Point]) -> Steps[Point]:
    """The first finalist has the whole search behind it, so a rival needs evidence to win."""
    allowance = int(sampler.remaining * CHOICE_SHARE)
    finalists = finalists[: max(2, allowance // 4)]
    n = allowance // len(finalists)
    if len(finalists) < 2 or n < 2:
        return finalists[0]
    sampler.phase, first = "choice", sampler.unused_index
    values = yield from sampler.sample([(p, first + i) for p in finalists for i in range(n)])
    rows = [values[at : at + n] for at in range(0, len(values), n)]
    own = [_moments(row) for row in rows]
    winner = next((i for i, mine in enumerate(own) if 2 * mine.n >= n), 0)
    upsets = {}
    for i, row in enumerate(rows):
        gains = _gains(sampler, row, rows[winner])
        risk = UPSET_RISK / (len(rows) - 1)
        if own[i].n >= own[winner].n and gains.n > 1 and stats.p_value(gains.n, gains.t()) <= risk:
            upsets[i] = gains.mean
    winner = max(upsets, key=upsets.__getitem__, default=winner)
    if sampler.emit:
        shown = [sampler.points.plain(point) for point in finalists]
        sampler.emit(FinalChoice(shown, first, n, [m.mean if m.n else None for m in own], winner))
    return finalists[winner]


@attrs.frozen
class Estimate:
    values: Moments = attrs.Factory(Moments)
    gains: Moments = attrs.Factory(Moments)
    failures: int = 0


def estimate(sampler: Sampler, winner: Point, start: Point) -> Steps[Estimate]:
    """Spend what is left on the winner, in pairs with the start."""
    pairs = 0 if winner == start else int(sampler.remaining) // 2
    n = int(sampler.remaining) - pairs
    sampler.phase, first = "estimate", sampler.unused_index
    needs = [(winner, first + i) for i in range(n)] + [(start, first + i) for i in range(pairs)]
    values = yield from sampler.sample(needs)
    if sampler.emit:
        show = sampler.points.plain
        sampler.emit(Estimation(show(winner), show(start), first, n, pairs))
    own = _moments(values[:n])
    return Estimate(own, _gains(sampler, values[:pairs], values[n:]), n - own.n)


def _moments(values: Sequence[float]) -> Moments:
    return Moments(value for value in values if not math.isnan(value))


def _gains(sampler: Sampler, values: Sequence[float], others: Sequence[float]) -> Moments:
    return _moments([sampler.sign * (a - b) for a, b in zip(values, others, strict=True)])
