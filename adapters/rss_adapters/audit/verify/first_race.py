"""The best of k by the rules of release 0.1.0, for the journals that it wrote."""

import math
from statistics import stdev

from rss_adapters.audit.verify.formulas import allowance, gains_of, margin
from rss_adapters.journal.state import RunState

SEEDS_THAT_FAIL_ALL = 3  # in a row, before the race was given up


class FirstRace:
    """Follows a selection as far as its values go, and lists who left and when."""

    def __init__(self, run: RunState) -> None:
        self._rule, self._sign = run.leg.policy, run.leg.sign
        rows = [run.table.stored(i) for i in range(len(run.leg.scenarios or ()))]
        self.alive = list(range(len(rows)))
        self.left: set[tuple[int, int, bool]] = set()  # scenario, n, and whether it failed
        self._opening: list[list[float]] = [[] for _ in rows]
        self._totals = [0.0] * len(rows)
        self._spread: dict[tuple[int, int], float] = {}
        self._rounds = index = wasted = 0
        while self._goes_on() and all(index < len(rows[i]) for i in self.alive):
            failed = [i for i in self.alive if math.isnan(rows[i][index])]
            wasted = wasted + 1 if failed == self.alive else 0
            if not 0 < wasted < SEEDS_THAT_FAIL_ALL:
                self._remove(failed, failed=True)
                self._add({i: rows[i][index] for i in self.alive})
            index += 1

    def _goes_on(self) -> bool:
        """Even a lone survivor has to get through the opening rounds."""
        return len(self.alive) > (0 if self._rounds < self._rule["n0"] else 1)

    def _add(self, row: dict[int, float]) -> None:
        self._rounds += 1
        r, n0 = self._rounds, self._rule["n0"]
        for i, value in row.items():
            self._totals[i] += value
            self._opening[i] += [value] * (r <= n0)
        if r < n0 or not row:
            return
        score = {i: self._sign * self._totals[i] / r for i in self.alive}
        if r == n0:
            self._delta = margin(self._rule, max(score.values()) or max(map(abs, score.values())))
        ranked = sorted(self.alive, key=lambda i: -score[i])
        out = []
        for place, i in enumerate(ranked):
            rooms = ((self._room(i, j), score[j] - score[i]) for j in ranked[:place])
            if any(gap > room or room == 0 for room, gap in rooms):
                out.append(i)
        self._remove(out, failed=False)

    def _room(self, i: int, j: int) -> float:
        if (i, j) not in self._spread:
            self._spread[i, j] = stdev(gains_of(self._opening[i], self._opening[j], 1))
        k = len(self._totals)
        return allowance(self._rule, k, self._spread[i, j], self._delta, self._rounds)

    def _remove(self, scenarios: list[int], failed: bool) -> None:
        self.left |= {(i, self._rounds, failed) for i in scenarios}
        self.alive = [i for i in self.alive if i not in scenarios]
