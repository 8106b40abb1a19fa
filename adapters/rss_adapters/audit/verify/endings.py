"""The final choice, the estimate and the best of k, again."""

import math
from statistics import mean, stdev

from scipy import stats

from rss.optimize.ending import UPSET_RISK
from rss.select.procedures.kim_nelson import SEEDS_THAT_FAIL_ALL
from rss_adapters.audit.verify.mismatch import allowance, margin, require, require_same
from rss_adapters.journal.file import Record
from rss_adapters.journal.values import Values, successes


def check_choice(record: Record, values: Values, sign: float) -> None:
    n = record["n"]
    rows = [_whole_row(values, x, record["first_index"], n) for x in record["finalists"]]
    own = [successes(row) for row in rows]
    means = [mean(row) if row else None for row in own]
    require_same("means", record["means"], means, _scale(*own))
    leader = next((i for i, row in enumerate(own) if 2 * len(row) >= n), 0)
    upsets = {}
    for i, row in enumerate(rows):
        gains = _gains(row, rows[leader], sign)
        if len(own[i]) >= len(own[leader]) and len(gains) > 1:
            least = stats.t.isf(UPSET_RISK / (len(rows) - 1), len(gains) - 1) * _error(gains)
            if mean(gains) > least:
                upsets[i] = mean(gains)
    winner = max(upsets, key=upsets.__getitem__, default=leader)
    tied = math.isclose(upsets.get(record["winner"], math.nan), upsets.get(winner, math.nan))
    require_same("winner", record["winner"], record["winner"] if tied else winner)


def check_result(result: Record, estimation: Record | None, values: Values, sign: float) -> None:
    own: list[float] = []
    gains: list[float] = []
    if estimation:
        first, pairs = estimation["first_index"], estimation["pairs"]
        row = _whole_row(values, estimation["winner"], first, estimation["n"])
        own = successes(row)
        gains = _gains(row[:pairs], _whole_row(values, estimation["start"], first, pairs), sign)
        if own and estimation["winner"] == estimation["start"]:
            gains = [0.0, 0.0]
    scale = _scale(own, gains)
    require_same("replications", result["replications"], len(own))
    require_same("estimate", result["estimate"], mean(own) if own else None, scale)
    require_same("interval", result["interval"], _interval(own), scale)
    require_same("gain", result["gain"], mean(gains) if gains else None, scale)
    require_same("gain_interval", result["gain_interval"], bounds := _interval(gains), scale)
    require_same("gain_shown", result["gain_shown"], bounds is not None and bounds[0] > 0)


class Race:
    """Follows a selection as far as its values go, and lists who left and when."""

    def __init__(self, settings: Record, values: Values, sign: float) -> None:
        self._rule, self._sign = settings["policy"], sign
        rows = [values.row(x) for _, x in settings["scenarios"]]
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
            self._spread[i, j] = stdev(_gains(self._opening[i], self._opening[j], 1))
        k = len(self._totals)
        return allowance(self._rule, k, self._spread[i, j], self._delta, self._rounds)

    def _remove(self, scenarios: list[int], failed: bool) -> None:
        self.left |= {(i, self._rounds, failed) for i in scenarios}
        self.alive = [i for i in self.alive if i not in scenarios]


def _whole_row(values: Values, x: object, first: int, n: int) -> list[float]:
    row = values.row(x, first, n)
    require(len(row) == n, f"it rests on {n} values of a point, and only {len(row)} are logged")
    return row


def _gains(row: list[float], other: list[float], sign: float) -> list[float]:
    return successes([sign * (a - b) for a, b in zip(row, other, strict=True)])


def _error(sample: list[float]) -> float:
    return stdev(sample) / math.sqrt(len(sample))


def _interval(sample: list[float]) -> list[float] | None:
    if len(sample) < 2:
        return None
    half = float(stats.t.ppf(0.975, len(sample) - 1)) * _error(sample)
    return [mean(sample) - half, mean(sample) + half]


def _scale(*rows: list[float]) -> float:
    return max((abs(value) for row in rows for value in row), default=0.0)
