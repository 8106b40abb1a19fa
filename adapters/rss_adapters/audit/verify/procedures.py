"""The rules by which a selection puts a scenario out, written a second time."""

import math
from collections.abc import Iterator
from statistics import fmean, stdev

from rss.events import Elimination
from rss.machine.table import Need
from rss.select import betting, race
from rss.select.procedures import biz, rinott
from rss.select.sweeps import out_of_step
from rss.stats import Moments
from rss.stats.betting import LARGEST_STAKE
from rss_adapters.audit.verify.formulas import allowance, gains_of, successes
from rss_adapters.audit.verify.mismatch import scale_of
from rss_adapters.journal.state import RunState

SLACK = 1e-7  # on the very edge of a rule, rounding may have gone either way


class Heat:
    """One heat of a race, among those that were in when it began."""

    def __init__(self, run: RunState, k: int) -> None:
        self._policy, self._k, self._sign, self._table = run.leg.policy, k, run.leg.sign, run.table
        self._runners = [i for i in range(k) if i not in run.eliminations]
        self._look: tuple[int, dict[int, list[float]]] = 0, {}
        self._unfair: tuple[int, set[Need]] = 0, set()  # out of step, in a table of that size
        self._biz: Iterator[dict[int, int]] | None = None
        self._biz_out: dict[int, int] = {}  # with the values that each had
        self._last_value: dict[int, int] = {}  # of each that was dropped, before its last seed

    def trails(self, left: Elimination, delta: float, *, only_far: bool) -> bool:
        if (rival := left.rival) is None or rival == left.scenario:
            return False
        match left.rule:
            case "kn":
                return self._by_kim_and_nelson(left, rival, delta)
            case "rinott":
                return self._by_rinott(left, rival, delta)
            case "biz":
                return self._by_biz(left, delta)
        return self._by_betting(left, rival, delta, only_far)

    def drop(self, scenario: int, rounds: int) -> None:
        self._last_value[scenario] = len(successes(self._table.stored(scenario, 0, rounds - 1)))

    def _leads(self, rival: list[float], trailing: list[float]) -> tuple[list[float], float]:
        """The rival's leads, and their mean with the benefit of any rounding."""
        if not (leads := gains_of(rival, trailing, self._sign)):
            return [], 0.0
        return leads, fmean(leads) + SLACK * (
            scale_of(leads) + SLACK * scale_of(successes(trailing))
        )

    def _by_kim_and_nelson(self, left: Elimination, rival: int, delta: float) -> bool:
        n0, rows = self._policy["n0"], (rival, left.scenario)
        leads, lead = self._leads(*(self._table.stored(i, 0, left.rounds) for i in rows))
        if len(leads) < n0:
            return False
        s = stdev(leads[:n0])
        return lead >= allowance(self._policy, self._k, s, delta, len(leads))

    def _by_betting(self, left: Elimination, leader: int, delta: float, only_far: bool) -> bool:
        """Any rival's capital counts, and the leading ones are likely to be enough."""
        rounds, bounds = left.rounds or 0, self._table.bounds
        if left.side_by_side and self._unfair[0] != len(self._table):
            self._unfair = len(self._table), out_of_step(self._table)
        trailing, needed = self._row(left.scenario, rounds), (self._k - 1) / self._policy["alpha"]
        if left.rule == "betting" and not bounds:
            needed *= race.UNPROVEN
        named, capital = self._row(leader, rounds), 0.0
        if len(named) < rounds or self._leads(named, trailing)[1] < 0:
            return False
        for i, rival in self._ranked(rounds).items():
            leads, lead = self._leads(rival, trailing)
            spread = stdev(leads) if only_far and leads[1:] else 0
            if i == left.scenario or not leads or lead < betting.FAR_BEHIND * spread:
                continue
            reach = bounds[1] - bounds[0] if bounds else betting.BEYOND * -min(0, *leads)
            bets = [gap + delta for gap in leads]
            capital += _capital(bets, betting.HOPED * delta, reach * (left.rule == "betting"))
            if capital * (1 + SLACK) >= needed:
                return True
        return False

    def _row(self, scenario: int, rounds: int) -> list[float]:
        row, unfair = self._table.stored(scenario, 0, rounds), self._unfair[1]
        return [math.nan if (scenario, at) in unfair else value for at, value in enumerate(row)]

    def _ranked(self, rounds: int) -> dict[int, list[float]]:
        if self._look[0] != rounds:
            rows = [(i, row) for i in self._runners if len(row := self._row(i, rounds)) == rounds]
            rows.sort(key=lambda it: -self._sign * fmean(successes(it[1]) or [0]))
            self._look = rounds, dict(rows)
        return self._look[1]

    def _by_rinott(self, left: Elimination, rival: int, delta: float) -> bool:
        n0, means = self._policy["n0"], []
        h = rinott.constant(self._k, n0, self._policy["alpha"])
        for i in (rival, left.scenario):
            values = successes(self._table.stored(i))
            size = max(n0, math.ceil((h * stdev(values[:n0]) / delta) ** 2))
            if len(values) < size:
                return False
            means.append(self._sign * fmean(values[:size]))
        return bool(left.n == size and means[0] >= means[1] - SLACK * scale_of(values))

    def _by_biz(self, left: Elimination, delta: float) -> bool:
        self._biz = self._biz or self._steps_of_biz(delta)
        if not self._biz_out:
            self._biz_out = next(self._biz, {})
        return bool(self._biz_out.pop(left.scenario, None) == left.n)

    def _steps_of_biz(self, delta: float) -> Iterator[dict[int, int]]:
        """Those who leave at each step at which any do, for as far as the values go."""
        level = 1 - self._policy["alpha"]
        c = -math.expm1(math.log(level) / (len(self._runners) - 1))
        sizes = dict.fromkeys(self._runners, max(self._policy["n0"], biz.LEAST_FIRST_STAGE))
        seen = {i: Moments() for i in sizes}
        rows: dict[int, list[float]] = {i: [] for i in sizes}
        while len(sizes := {i: n for i, n in sizes.items() if n <= self._last_value.get(i, n)}) > 1:
            for i, n in sizes.items():
                rows[i] = rows[i] if len(rows[i]) >= n else successes(self._table.stored(i))
                if len(rows[i]) < n:
                    return
                for value in rows[i][seen[i].n : n]:
                    seen[i].add(self._sign * value)
            wider = {i: 1 + math.log(1 / c) / (seen[i].n - 1) for i in sizes}
            noise = {i: wider[i] * max(seen[i].s / delta, 1e-6) ** 2 for i in sizes}
            left = sorted(sizes, key=lambda i: -seen[i].mean)
            while len(left) > 1:
                beta = sum(seen[i].n for i in left) / math.fsum(noise[i] for i in left)
                odds = [math.exp(beta * (seen[i].mean - seen[left[0]].mean) / delta) for i in left]
                total = math.fsum(odds)
                if 1 / total >= level or beta >= biz.LAST_BETA:
                    del left[1:]
                elif odds[-1] / total <= c:
                    level /= 1 - odds[-1] / total
                    left.pop()
                else:
                    break
            if out := sizes.keys() - set(left):
                yield {i: seen[i].n for i in out}
            z = min(left, key=lambda i: seen[i].n / noise[i])
            ahead = seen[z].n + 1 + seen[z].n // biz.STEP_SPACING
            sizes = {
                i: max(seen[i].n, math.ceil(noise[i] / noise[z] * ahead - 1e-6))
                for i in sorted(left)
            }


def _capital(bets: list[float], hoped: float, reach: float) -> float:
    """What a capital of 1 grows to, with each stake set by the bets before it."""
    unit, log, before = max(scale_of(bets), hoped) or 1, 0.0, Moments()
    for bet in (bet / unit for bet in bets):
        if before.n > 1 and (edge := max(before.mean - before.s / before.n**0.5, hoped / unit)):
            square = before.mean**2 + before.s**2 * (before.n - 1) / before.n
            stake = min(
                edge / max(square, edge**2, 1e-300),
                LARGEST_STAKE * unit / reach if reach else math.inf,
            )
            log += math.log(1 + max(-LARGEST_STAKE, min(LARGEST_STAKE, stake * bet)))
        before.add(bet)
    return math.exp(min(log, 700))
