"""The honest ending: choose among finalists, then estimate the winner, each on fresh seeds."""

from collections.abc import Sequence
from contextlib import suppress

from rss import stats
from rss.estimate.estimator import Estimator
from rss.events import Estimation, FinalChoice
from rss.machine.messages import Steps
from rss.machine.sampler import BudgetSpent, Sampler
from rss.machine.table import Table
from rss.optimize.conclusion import Conclusion
from rss.optimize.reserve import SMALLEST
from rss.space import Point
from rss.stats import Moments, shape

CHOICE_SHARE = 0.4
UPSET_RISK = 0.1  # of unseating the first finalist when no other is better


def probe(sampler: Sampler, incumbent: Point) -> Steps[None]:
    """Run a point again if its only value may be a rare event, which the intervals must know of."""
    table = sampler.table
    if sampler.remaining <= SMALLEST or table.bounds:
        return
    around = Estimator(table).surroundings(table.goal.objective.quantity, incumbent)
    if around and (suspect := around.suspect()) is not None:
        yield from sampler.sample([(suspect, sampler.requests.unused_index)], "probe")


def choose(sampler: Sampler, finalists: Sequence[Point]) -> Steps[Point]:
    """The first finalist has the whole search behind it, so a rival needs evidence to win."""
    allowance = int(sampler.remaining * CHOICE_SHARE)
    finalists = finalists[: max(2, allowance // 4)]
    n, first = allowance // len(finalists), sampler.requests.unused_index
    if len(finalists) < 2 or n < 2:
        return finalists[0]
    table, seeds = sampler.table, range(first, first + n)
    yield from sampler.sample([(point, seed) for point in finalists for seed in seeds], "choice")
    estimator, quantity = Estimator(table), table.goal.objective.quantity
    worked = [len(table.sample(quantity.terms, point, seeds)) for point in finalists]
    winner = next((i for i, count in enumerate(worked) if 2 * count >= n), 0)
    upsets = {}
    for i, point in enumerate(finalists):
        gaps = estimator.gaps(quantity, point, finalists[winner], seeds)
        gains = Moments(leads := [sampler.sign * gap for gap in gaps])
        if worked[i] >= worked[winner] and gains.n > 1:
            p = max(stats.p_value(gains.n, gains.t()), shape.sign_test_floor(leads))
            if p <= UPSET_RISK / (len(finalists) - 1):
                upsets[i] = gains.mean
    winner = max(upsets, key=upsets.__getitem__, default=winner)
    values = [estimator.value(quantity, point, seeds) for point in finalists]
    sampler.log.emit(FinalChoice(list(map(table.plain, finalists)), first, n, values, winner))
    return finalists[winner]


def estimate(
    sampler: Sampler, winner: Point, start: Point, most_pairs: float, last: Estimation | None
) -> Steps[Conclusion]:
    """Spend what is left on the winner, in pairs with the start. `last` is an earlier leg's."""
    table, first = sampler.table, sampler.requests.unused_index
    pairs = 0 if winner == start else int(min(most_pairs, sampler.remaining // 2))
    n = int(sampler.remaining) - pairs
    needs = [(point, first + i) for i in range(n) for point in (winner, start)[: 1 + (i < pairs)]]
    with suppress(BudgetSpent):
        yield from sampler.sample(needs, "estimate")
    # If the time ran out, the values past a gap are left out: they may be the quick runs alone.
    n, earlier = len(table.stored(winner, first)), still_fresh(table, last, winner)
    if not (n or earlier):
        raise BudgetSpent
    blocks = [*earlier, [first, n, len(table.stored(start, first, min(pairs, n)))]]
    conclusion = Conclusion.of(Estimator(table, watched=(winner, start)), winner, start, blocks)
    sampler.log.emit(as_event(table, conclusion, blocks))
    return conclusion


def still_fresh(table: Table, last: Estimation | None, winner: Point) -> list[list[int]]:
    """The blocks of the last estimate, if its answer has won again."""
    if last is None or table.key(last.start if last.overruled else last.winner) != winner:
        return []
    return [[first, pairs, 0] for first, _, pairs in last.blocks] if last.overruled else last.blocks


def as_event(table: Table, conclusion: Conclusion, blocks: list[list[int]]) -> Estimation:
    answer, (*earlier, (first, n, pairs)) = conclusion.answer.objective, blocks
    points = table.plain(conclusion.winner.point), table.plain(conclusion.start.point)
    return Estimation(
        *(*points, first, n, pairs),
        extremes=answer.extremes,
        gain_extremes=conclusion.gain.extremes,
        bounded=answer.bounded or conclusion.gain.bounded,
        overruled=conclusion.overruled,
        earlier=earlier or None,
    )
