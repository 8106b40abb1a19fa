"""The race: all run on shared seeds, and a rule puts out those that trail. See docs/selection.md.

It is run in heats. If a heat's winner casts doubt on how it won, the others come back, and the next
heat starts again from the first seed. Stored values cost nothing, so no evaluation is lost.
"""

import math
from itertools import count

import numpy as np

from rss.events import Elimination, Reinstatement
from rss.machine.findings import ConstraintCheck, worst
from rss.machine.messages import Steps
from rss.machine.sampler import Sampler
from rss.select import limits
from rss.select.pairwise import Matrix, Pairwise
from rss.select.procedures import betting, kim_nelson
from rss.select.standing import shared
from rss.stats import Moments, shape
from rss.stats.continuation_region import RegionSettings
from rss.stats.failure_rates import p_fails_more

FAR_BEHIND = 3  # standard deviations of a difference, for an early elimination
SHAPE_RISK = 0.001  # for each of three ways in which normal outputs may seem not to be
FAILURE_RISK = 0.005  # for all scenarios together, of dropping one for ordinary failures
FAILURES_IN_A_ROW = 10  # after which a scenario is taken never to work
TIED_ROUNDS = 300  # which would have shown a difference on 1 seed in 100
MOST_ROUNDS_FOR_A_VERDICT = 1000  # then the mean says which side of a constraint it is on
DROPPED = ("failed", "infeasible")  # reasons that no rival has a part in
_LARGEST = 1e100  # in units of the first values, so that no square overflows


def enough_replications(alpha: float, k: int) -> int:
    """Half of the risk is that one of the best scenario's rivals hides a loss of 1 in 10."""
    return shape.seeds_to_show(alpha / 2 / (k - 1))


class Race:
    """Scenarios are named by position. What it knows stays readable if the budget cuts it off."""

    def __init__(self, sampler: Sampler, k: int, settings: RegionSettings) -> None:
        self.alive = list(range(k))
        self.out: list[Elimination] = []
        self.normal = True  # the outputs are taken to be, until they show otherwise
        self._sampler, self._k, self._settings = sampler, k, settings
        self._enough = enough_replications(settings.alpha, k)
        self._wary = False  # nobody is put out before it has had enough replications

    def run(self) -> Steps[None]:
        """Until one is left, or several that are the same, or none because all keep failing."""
        sampler = self._sampler
        sampler.phase = "race"
        first = [(i, at) for at in range(self._settings.n0) for i in self.alive]
        opening = yield from sampler.sample(first)
        largest = max((abs(value) for value in opening if not math.isnan(value)), default=0)
        self._unit = math.ldexp(0.5, math.frexp(largest)[1])
        self.normal = sampler.bounds is None
        self._wary = not self.normal and sampler.value_range is None
        yield from self._heat()
        while why := self._doubt():
            back = [own.scenario for own in self.out if own.reason not in DROPPED]
            self.out = [own for own in self.out if own.reason in DROPPED]
            self.alive = sorted([*self.alive, *back])
            if sampler.emit:
                sampler.emit(Reinstatement(back, why))
            yield from self._heat()

    def _heat(self) -> Steps[None]:
        n0 = self._settings.n0
        self._pairs = Pairwise(len(self.alive), n0)
        self._values = {i: Moments() for i in self.alive}
        self._in_a_row = dict.fromkeys(self.alive, 0)
        self._rounds, self._delta, self._screen_at = 0, 0.0, self._enough
        yield from self._take(max(n0, self._enough * self._wary))
        while len(self.alive) > 1 and (self._rounds < TIED_ROUNDS or self._pairs.largest.any()):
            if self._sampler.outputs.limits and self._rounds >= self._screen_at:
                self._drop_the_infeasible()
                continue
            self._eliminate_those_behind()
            if len(self.alive) > 1:
                yield from self._take(1)
        while len(self.alive) == 1 and (lacks := self._enough - self._values[self.alive[0]].n) > 0:
            yield from self._take(lacks)
        while len(self.alive) == 1 and self._sampler.outputs.limits:
            # The verdict in the result rests on every stored value, so this one must too.
            if more := len(self._sampler.stored(self.alive[0], self._rounds)):
                yield from self._take(more)
                continue
            self._drop_the_infeasible()
            if not self.alive or worst(self.checks(self.alive[0], self._rounds)) == "met":
                break
            if self._rounds >= MOST_ROUNDS_FOR_A_VERDICT:
                break
            yield from self._take(self._rounds // 4)

    def checks(self, scenario: int, rounds: int) -> list[ConstraintCheck]:
        return limits.checks(
            self._sampler.outputs, scenario, rounds, self._settings.alpha / self._k
        )

    def _drop_the_infeasible(self) -> None:
        table, final = self._sampler.outputs, self._rounds >= MOST_ROUNDS_FOR_A_VERDICT
        found = {i: self.checks(i, self._rounds) for i in self.alive}
        misses = [
            i
            for i, own in found.items()
            if worst(own) == "missed" or (final and limits.shortfall(table, own))
        ]
        self._remove(dict.fromkeys(misses), "infeasible")
        self._screen_at = 2 * self._rounds

    def _take(self, rounds: int) -> Steps[None]:
        runners, end = list(self.alive), self._rounds + rounds
        needs = [(i, at) for at in range(self._rounds, end) for i in runners]
        ahead = ((i, at) for at in count(end) for i in runners)
        values = yield from self._sampler.sample(needs, ahead)
        table = np.reshape(values, (rounds, len(runners)))
        for scores in np.clip(self._sampler.sign * table / self._unit, -_LARGEST, _LARGEST):
            self._pairs.add(scores)
        for i, column in zip(runners, table.T.tolist(), strict=True):
            for value in column:
                self._in_a_row[i] = self._in_a_row[i] + 1 if math.isnan(value) else 0
                if not math.isnan(value):
                    self._values[i].add(value)
        self._rounds = end
        failed = [runners[at] for at in np.flatnonzero(np.isnan(table).any(axis=0))]
        self._remove({i: None for i in failed if self._keeps_failing(i)})

    def _keeps_failing(self, scenario: int) -> bool:
        """Failures that strike all alike, or that do not repeat, drop nobody."""
        rounds, worked = self._rounds, self._values[scenario].n
        others = rounds * (len(self.alive) - 1)
        others_worked = sum(self._values[i].n for i in self.alive) - worked
        p = p_fails_more(rounds - worked, rounds, others - others_worked, others)
        repeats = rounds - worked > 1 and p <= FAILURE_RISK / self._k
        return repeats or self._in_a_row[scenario] >= FAILURES_IN_A_ROW

    def _eliminate_those_behind(self) -> None:
        pairs, settings, bounds = self._pairs, self._settings, self._sampler.bounds
        ranked = np.argsort(-pairs.lead.sum(axis=1), kind="stable")
        if not (self.normal and self._delta):
            means = [abs(self._values[self.alive[at]].mean) for at in ranked]
            self._delta = settings.margin(means[0] or max(means))
        delta = self._delta / self._unit
        if self.normal:
            beats = kim_nelson.beats(pairs, settings, self._k, delta)
            if self._rounds < self._enough:
                beats &= pairs.lead > FAR_BEHIND * _deviations(pairs)
        else:
            width = (bounds[1] - bounds[0]) / self._unit if bounds else None
            beats = betting.beats(pairs, settings.alpha, self._k, delta, width)
        beats = np.triu(beats[np.ix_(ranked, ranked)], 1)  # only by one that ranks higher
        self._remove(
            {
                self.alive[ranked[at]]: self.alive[ranked[beats[:, at].argmax()]]
                for at in np.flatnonzero(beats.any(axis=0))
            }
        )

    def _remove(self, rivals: dict[int, int | None], cause: str = "failed") -> None:
        """Each scenario with the rival that put it out, or None if it left for the `cause`."""
        if not rivals:
            return
        place = {i: at for at, i in enumerate(self.alive)}
        for i, rival in rivals.items():
            own, reason, rule, delta = self._values[i], cause, None, None
            if rival is not None:
                reason = "behind" if self._pairs.lead[place[rival], place[i]] > 0 else "tied"
                rule, delta = "kn" if self.normal else "betting", self._delta
            mean = own.mean if own.n else None
            self.out.append(Elimination(i, own.n, reason, mean, rival, self._rounds, rule, delta))
            if self._sampler.emit:
                self._sampler.emit(self.out[-1])
        self.alive = [i for i in self.alive if i not in rivals]
        self._pairs.keep([place[i] for i in self.alive])

    def _doubt(self) -> str | None:
        """Why the heat cannot stand. It also makes the next one stricter."""
        beaten = [own for own in self.out if own.reason not in DROPPED]
        failed = {own.scenario for own in self.out if own.reason in DROPPED}
        if not beaten:
            return None
        if any(own.rival in failed for own in beaten):
            return "A scenario that had put others out was then dropped itself."
        if len(self.alive) > 1:
            return None
        (winner,) = self.alive
        if self._rounds - self._values[winner].n > 1 and not self._wary:
            self._wary = True
            return "The leader failed on several seeds, so the others must run on those too."
        rows = [self._sampler.stored(i) for i in (winner, *(own.scenario for own in beaten))]
        if self.normal and not all_look_normal(rows[0], rows[1:], self._enough):
            self.normal, self._wary = False, True
            return "The outputs are skewed or full of ties, so they cannot be treated as normal."
        return None


def all_look_normal(winner: list[float], others: list[list[float]], enough: int) -> bool:
    """The winner's values, those of its close rivals, and the differences between them."""
    close = [row for row in others if len(row) >= enough]
    for row in close:
        own, theirs = shared(row, winner)
        leads = np.subtract(own, theirs).tolist()
        if len(leads) < 2:
            return False
        constant = leads[0] and shape.all_equal(leads, max(map(abs, own)))  # pairing is perfect
        samples = [own] if constant else [own, leads]
        if not all(shape.looks_normal(sample, SHAPE_RISK / len(close)) for sample in samples):
            return False
    return shape.looks_normal(shared(winner, winner)[0], SHAPE_RISK)


def _deviations(pairs: Pairwise) -> Matrix:
    deviations: Matrix = np.sqrt(np.maximum(pairs.squares, 0) / np.maximum(pairs.n - 1, 1))
    return deviations
