"""An optimization's final choice and its intervals, again."""

import math
from statistics import mean
from typing import Any

import attrs
from scipy import stats

from rss import Result
from rss.events import Estimation, FinalChoice
from rss.machine.table import Table
from rss.optimize.conclusion import Conclusion
from rss.optimize.ending import UPSET_RISK, as_event
from rss_adapters.audit.verify.formulas import gains_of, interval, standard_error, successes
from rss_adapters.audit.verify.mismatch import require, require_same, scale_of
from rss_adapters.journal.state import RunState


def check_choice(choice: FinalChoice, run: RunState) -> None:
    rows = [_whole_row(run.table, x, choice.first_index, choice.n) for x in choice.finalists]
    worked = [successes(row) for row in rows]
    means = [mean(row) if row else None for row in worked]
    require_same("means", choice.means, means, scale_of(*worked))
    leader = next((i for i, row in enumerate(worked) if 2 * len(row) >= choice.n), 0)
    risk, upsets = UPSET_RISK / (len(rows) - 1), {}
    for i, row in enumerate(rows):
        gains = gains_of(row, rows[leader], run.leg.sign)
        repeats = run.leg.started.rules > 1 and len(set(gains)) < len(gains)
        if repeats and 2.0 ** (gains.count(0) - len(gains)) > risk:
            continue
        if len(worked[i]) >= len(worked[leader]) and len(gains) > 1:
            least = stats.t.isf(risk, len(gains) - 1) * standard_error(gains)
            if mean(gains) > least:
                upsets[i] = mean(gains)
    winner = max(upsets, key=upsets.__getitem__, default=leader)
    tied = math.isclose(upsets.get(choice.winner, math.nan), upsets.get(winner, math.nan))
    require_same("winner", choice.winner, choice.winner if tied else winner)


def check_estimation(logged: Estimation, run: RunState) -> Conclusion:
    """The noise is read from the logged values by the core's own code."""
    table, first, pairs = run.table, logged.first_index, logged.pairs
    scale = scale_of(successes(_fresh_rows(logged, table)[0]))
    winner, start = map(run.leg.space.point_of, (logged.winner, logged.start))
    conclusion = Conclusion.of(table, winner, start, range(first, first + logged.n), pairs)
    for name, found in attrs.asdict(as_event(table, conclusion, first, pairs)).items():
        require_same(name, getattr(logged, name), found, scale)
    return conclusion


def answer_of(estimation: Estimation) -> Any:
    return estimation.start if estimation.overruled else estimation.winner


def check_result(result: Result, run: RunState) -> None:
    values: list[float] = []
    gains: list[float] = []
    ends = gain_ends = None
    if estimation := run.estimation:
        fresh, others = _fresh_rows(estimation, run.table)
        gains, answer = gains_of(fresh, others, run.leg.sign), answer_of(estimation)
        gain_ends = interval(gains, estimation.gain_extremes, estimation.bounded)
        if estimation.overruled:
            fresh = others
            is_worse = gain_ends is not None and gain_ends[1] < 1e-9 * scale_of(gains)
            require(is_worse or estimation.overruled != "worse", "the winner was not worse")
        values = successes(fresh)
        ends = interval(values, estimation.extremes, estimation.bounded)
        if values and answer == estimation.start:
            gains, gain_ends = [0.0], [0.0, 0.0]
        seeds = range(estimation.first_index, estimation.first_index + len(fresh))
        failed = run.table.failures(run.table.key(answer), seeds)
        require_same("failed_replications", result.failed_replications, failed)
        if run.leg.started.rules > 1:
            require_same("failure_rate", result.failure_rate, failed / len(fresh))
    scale = scale_of(values, gains)
    require_same("replications", result.replications, len(values))
    require_same("estimate", result.estimate, mean(values) if values else None, scale)
    require_same("interval", result.interval, ends, scale)
    require_same("gain", result.gain, mean(gains) if gains else None, scale)
    require_same("gain_interval", result.gain_interval, gain_ends, scale)
    logged = result.gain_interval
    require_same("gain_shown", result.gain_shown, logged is not None and logged[0] > 0)


def _fresh_rows(estimation: Estimation, table: Table) -> tuple[list[float], list[float]]:
    return (
        _whole_row(table, estimation.winner, estimation.first_index, estimation.n),
        _whole_row(table, estimation.start, estimation.first_index, estimation.pairs),
    )


def _whole_row(table: Table, x: object, first: int, n: int) -> list[float]:
    row = table.stored(table.key(x), first, n)
    require(len(row) == n, f"it rests on {n} values of a point, and only {len(row)} are logged")
    return row
