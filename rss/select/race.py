"""The race that earns a probability of correct selection. See docs/selection.md.

It is run in heats, in each of which a rule puts out those that trail. If a heat's winner casts
doubt on how it won, the others come back, and the next heat starts again from the first seed.
"""

import math
from collections.abc import Callable

import numpy as np

from rss.arrays import Vector
from rss.estimate.findings import shortfall, side_of, worst
from rss.machine.messages import Steps
from rss.select import betting
from rss.select.field import Field
from rss.select.standing import DROPPED, Standing
from rss.select.sweeps import out_of_step
from rss.stats import shape

# A published rule for normal outputs. Given δ, it goes on from the first stage until one is left.
Heat = Callable[[Field, float], Steps[None]]

NORMALITY_RISK = 0.001  # for each of three ways in which normal outputs may seem not to be
TIED_ROUNDS = 300  # which would have shown a difference on 1 seed in 100
MOST_ROUNDS_FOR_A_VERDICT = 1000  # then the mean says which side of a constraint it is on
UNPROVEN = 4  # with no range, betting takes this much less risk, as a tail may not have shown
UNPAIRED_RULES = ("rinott", "biz")  # which compare means that were taken at different times
LOOK_SPACING = 16  # each look comes after this share more seeds, so all cost a multiple of the last
_DRIFT = "The values drift, so only runs that were made side by side can be compared."


class Race:
    """It bets, unless it is given a `heat`. `before_step` may raise, to call the race off."""

    def __init__(
        self, field: Field, heat: Heat | None = None, before_step: Callable[[], None] | None = None
    ) -> None:
        self._field, self._published, self._before_step = field, heat, before_step
        self._wary = False  # nobody is put out before it has had enough replications
        self._screen_at = 0

    def run(self) -> Steps[None]:
        """Until one is left, or several that are the same, or none because all keep failing."""
        yield from self._heat()
        while why := self._doubt():
            self._field.reinstate(self._field.standing().beaten(), why)
            yield from self._heat()

    @property
    def _rounds(self) -> int:
        field = self._field
        return len(field.rows[field.alive[0]]) if field.alive else 0

    def _heat(self) -> Steps[None]:
        field, table = self._field, self._field.table
        field.restart()
        field.rule, self._screen_at = None, field.enough
        yield from self._take(field.settings.n0)
        field.normal &= table.bounds is None
        self._wary |= not field.normal and table.value_range is None
        is_ideal = field.normal and not field.drifts
        if self._wary:
            yield from self._take(field.enough - self._rounds)
        elif self._published and is_ideal and field.alive[1:] and self._delta(self._ranked()):
            yield from self._published(field, self._delta(self._ranked()))
            if field.drifts:  # it gave up
                field.reinstate(field.standing().beaten(), _DRIFT)
                return (yield from self._heat())
        while len(field.alive) > 1 and not self._is_tied():
            if table.goal.limits and self._rounds >= self._screen_at:
                self._drop_the_infeasible()
                continue
            self._eliminate_those_behind()
            if len(field.alive) > 1:
                yield from self._take(self._next_look() - self._rounds)
        if len(field.alive) == 1:
            yield from self._try_the_winner(field.alive[0])

    def _try_the_winner(self, winner: int) -> Steps[None]:
        field = self._field
        while field.alive and (lacks := field.enough - field.moments[winner].n) > 0:
            yield from self._take(lacks)
        while field.alive and field.table.goal.limits:
            # The verdict in the result rests on every stored value, so this one must too.
            if more := len(field.table.stored(winner, self._rounds)):
                yield from self._take(more)
                continue
            self._drop_the_infeasible()
            if not field.alive or self._rounds >= MOST_ROUNDS_FOR_A_VERDICT:
                break
            checks = zip(
                field.table.goal.limits, field.standing().checks(winner, self._rounds), strict=True
            )
            if all(side_of(limit, check.interval) == "met" for limit, check in checks):
                break  # if a verdict is still open, it is for runs that gave no number
            yield from self._take(self._rounds // 4)

    def _next_look(self) -> int:
        rounds = self._rounds
        step = rounds + max(1, rounds // LOOK_SPACING)
        return min(step, *(at for at in (step, self._field.enough, TIED_ROUNDS) if at > rounds))

    def _take(self, rounds: int) -> Steps[None]:
        field, end = self._field, self._rounds + rounds
        while field.alive and self._rounds < end:
            if self._before_step:
                self._before_step()
            step = min(end, self._next_look()) if self._before_step else end
            yield from field.run_to(dict.fromkeys(field.alive, step))

    def _is_tied(self) -> bool:
        if self._rounds < TIED_ROUNDS:
            return False
        scores = self._scores(self._field.alive)
        return not (np.fmax.reduce(scores) > np.fmin.reduce(scores)).any()

    def _drop_the_infeasible(self) -> None:
        field, standing, rounds = self._field, self._field.standing(), self._rounds
        misses = [i for i in field.alive if breaks_a_limit(standing, i, rounds)]
        field.drop(misses, "infeasible")
        self._screen_at = 2 * rounds

    def _scores(self, scenarios: list[int]) -> Vector:
        """More is better."""
        field, rows = self._field, {i: row for row, i in enumerate(scenarios)}
        scores: Vector = field.sampler.sign * np.array([field.rows[i] for i in scenarios])
        for scenario, seed in out_of_step(field.table) if field.drifts else ():
            if scenario in rows and seed < scores.shape[1]:
                scores[rows[scenario], seed] = np.nan
        return scores

    def _ranked(self) -> list[int]:
        """By the lead over the others, on the seeds on which each worked."""
        alive = self._field.alive
        scores = self._scores(alive)
        worked = ~np.isnan(scores)
        leads = np.nansum(scores - np.nansum(scores / worked.sum(axis=0).clip(1), axis=0), axis=1)
        return [alive[at] for at in np.argsort(-leads, kind="stable")]

    def _delta(self, ranked: list[int]) -> float:
        means = [abs(self._field.moments[i].mean) for i in ranked]
        return self._field.region.margin(means[0] or max(means))

    def _eliminate_those_behind(self) -> None:
        field, bounds, ranked = self._field, self._field.table.bounds, self._ranked()
        delta, bar = self._delta(ranked), (field.k - 1) / field.settings.alpha
        reach = 0 if field.normal else bounds[1] - bounds[0] if bounds else None
        if reach is None:
            bar *= UNPROVEN
        early = field.normal and self._rounds < field.enough
        out = betting.beaten(self._scores(ranked), delta, bar, reach, only_far=early)
        rivals = {ranked[at]: ranked[rival] for at, rival in out.items()}
        field.eliminate(rivals, "symmetric" if field.normal else "betting", delta)

    def _doubt(self) -> str | None:
        """Why the heat cannot stand. It also makes the next one stricter."""
        field = self._field
        if not (beaten := field.standing().beaten()):
            return None
        if any(left.reason in DROPPED for left in field.out[-len(beaten) :]):
            return "A scenario that may have helped to put others out was then dropped itself."
        if len(field.alive) > 1:
            return None
        (winner,) = field.alive
        if self._rounds - field.moments[winner].n > 1 and not self._wary:
            self._wary = True
            return "The leader failed on several seeds, so the others must run on those too."
        winners, *others = (field.table.stored(i) for i in (winner, *beaten))
        if field.normal and not all_look_normal(winners, others, field.enough):
            field.normal = False
            return "The outputs are skewed or full of ties, so they cannot be treated as normal."
        is_unpaired = any(left.rule in UNPAIRED_RULES for left in field.out)
        if not field.drifts and (is_unpaired or out_of_step(field.table)):
            field.drifts = field.standing().drifts(winner)
            if field.drifts:
                return _DRIFT
        return None


def breaks_a_limit(standing: Standing, scenario: int, rounds: int) -> bool:
    checks = standing.checks(scenario, rounds)
    if rounds >= MOST_ROUNDS_FOR_A_VERDICT:
        return shortfall(standing.table.goal.limits, checks) > 0
    return worst(checks) == "missed"


def all_look_normal(winner: list[float], others: list[list[float]], enough: int) -> bool:
    """The winner's values, those of its close rivals, and the differences between them."""
    close = [row for row in others if len(row) >= enough]
    for row in close:
        pairs = [(a, b) for a, b in zip(row, winner, strict=False) if not math.isnan(a - b)]
        values, leads = [a for a, _ in pairs], [a - b for a, b in pairs]
        if len(leads) < 2:
            return False
        constant = leads[0] and shape.all_equal(leads, max(map(abs, values)))  # pairing is perfect
        samples = [values] if constant else [values, leads]
        if not all(shape.looks_normal(sample, NORMALITY_RISK / len(close)) for sample in samples):
            return False
    return shape.looks_normal([value for value in winner if not math.isnan(value)], NORMALITY_RISK)
