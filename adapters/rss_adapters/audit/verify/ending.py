"""An optimization's final choice and its intervals, again."""

import math
from statistics import mean, stdev

import attrs
from scipy import stats

from rss.arrays import Interval
from rss.estimate.estimator import Estimate, Estimator
from rss.events import Estimation, FinalChoice
from rss.machine.table import Table
from rss.optimize.conclusion import Conclusion
from rss.optimize.ending import UPSET_RISK, as_event, still_fresh
from rss.stats import intervals
from rss_adapters.audit.verify.findings import is_judged_as_today
from rss_adapters.audit.verify.formulas import gains_of, successes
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
            least = stats.t.isf(risk, len(gains) - 1) * stdev(gains) / math.sqrt(len(gains))
            if mean(gains) > least:
                upsets[i] = mean(gains)
    winner = max(upsets, key=upsets.__getitem__, default=leader)
    tied = math.isclose(upsets.get(choice.winner, math.nan), upsets.get(winner, math.nan))
    require_same("winner", choice.winner, choice.winner if tied else winner)


def check_estimation(logged: Estimation, run: RunState) -> Conclusion:
    """Under earlier rules, the log is believed on how far the intervals were widened."""
    table, first, pairs = run.table, logged.first_index, logged.pairs
    scale = scale_of(successes(_whole_row(table, logged.winner, first, logged.n)))
    _whole_row(table, logged.start, first, pairs)
    winner, start = map(run.leg.space.point_of, (logged.winner, logged.start))
    is_current = run.leg.has_todays_rules
    earlier = still_fresh(table, run.before_leg.estimation, winner) if is_current else []
    blocks = [*earlier, [first, logged.n, pairs]]
    estimator = Estimator(table, watched=(winner, start) if is_current else ())
    found = Conclusion.of(estimator, winner, start, blocks)
    if is_judged_as_today(run):
        for name, figure in attrs.asdict(as_event(table, found, blocks), recurse=False).items():
            require_same(name, getattr(logged, name), figure, scale)
        return found

    def widened(estimate: Estimate, extremes: Interval | None) -> Estimate:
        ends = intervals.interval(estimate.influences, extremes, bounded=logged.bounded)
        return attrs.evolve(estimate, interval=ends)

    answer = found.start if logged.overruled else found.winner
    answer = attrs.evolve(answer, objective=widened(answer.objective, logged.extremes))
    return Conclusion(answer, found.start, widened(found.gain, logged.gain_extremes))


def _whole_row(table: Table, x: object, first: int, n: int) -> list[float]:
    row = table.stored(table.key(x), first, n)
    require(len(row) == n, f"it rests on {n} values of a point, and only {len(row)} are logged")
    return row
