"""Kim and Nelson's procedure: all run on shared seeds, and one that trails is eliminated."""

import math
from itertools import count

import numpy as np

from rss.events import Elimination
from rss.machine.messages import Steps
from rss.machine.sampler import Sampler
from rss.stats import Moments
from rss.stats.continuation_region import RegionSettings

SEEDS_THAT_FAIL_ALL = 3  # in a row, before the race is given up


class KimNelson:
    """Scenarios are named by position. What it knows stays readable if the budget cuts it off."""

    def __init__(self, sampler: Sampler, k: int, settings: RegionSettings) -> None:
        self.alive = list(range(k))
        self.values = [Moments() for _ in range(k)]
        self.rounds = 0
        self._sampler = sampler
        self._settings = settings
        self._index = 0
        self._wasted_seeds = 0

    @property
    def leader(self) -> int:
        return max(self.alive, key=self._score)

    def run(self) -> Steps[None]:
        """Race until one is left. It is left with nobody only if all keep failing."""
        settings, self._sampler.phase = self._settings, "race"
        opening: list[dict[int, float]] = []
        while self.alive and self.rounds < settings.n0:
            opening += yield from self._take(settings.n0 - self.rounds)
        if len(self.alive) < 2:
            return
        table = np.array([[row.get(i, 0.0) for row in opening] for i in range(len(self.values))])
        spread = [(table - own).std(axis=1, ddof=1).tolist() for own in table]
        scale = self.values[self.leader].mean or max(abs(self.values[i].mean) for i in self.alive)
        region = settings.region(len(self.values), settings.margin(scale))
        while len(self.alive) > 1:
            scores = {i: self._score(i) for i in self.alive}
            ranked = sorted(self.alive, key=scores.__getitem__, reverse=True)
            for place, i in enumerate(ranked):
                for j in ranked[:place]:
                    allowance = region.allowance(spread[i][j], self.rounds)
                    if scores[j] - scores[i] > allowance or allowance == 0:
                        self._eliminate(i, "behind" if scores[j] > scores[i] else "tied", j)
                        break
            before = self.rounds
            while len(self.alive) > 1 and self.rounds == before:
                yield from self._take(1)

    def _take(self, rounds: int) -> Steps[list[dict[int, float]]]:
        """Run the survivors on the next seeds, and return the rows that count."""
        runners, first = list(self.alive), self._index
        self._index += rounds
        needs = [(i, at) for at in range(first, self._index) for i in runners]
        ahead = ((i, at) for at in count(self._index) for i in runners)
        values = iter((yield from self._sampler.sample(needs, ahead)))
        rows = [{i: next(values) for i in runners} for _ in range(rounds)]
        return [row for row in rows if self.alive and self._count(row)]

    def _count(self, row: dict[int, float]) -> bool:
        failed = [i for i in self.alive if math.isnan(row[i])]
        # A seed that fails everyone says nothing about who is best.
        self._wasted_seeds = self._wasted_seeds + 1 if failed == self.alive else 0
        if 0 < self._wasted_seeds < SEEDS_THAT_FAIL_ALL:
            return False
        for i in failed:
            self._eliminate(i, "failed", None)
        for i in self.alive:
            self.values[i].add(row[i])
        self.rounds += 1
        return True

    def _score(self, scenario: int) -> float:
        return self._sampler.sign * self.values[scenario].mean

    def _eliminate(self, scenario: int, reason: str, rival: int | None) -> None:
        self.alive.remove(scenario)
        if self._sampler.emit:
            own = self.values[scenario]
            self._sampler.emit(
                Elimination(scenario, own.n, reason, own.mean if own.n else None, rival)
            )
