"""Whether a scenario meets the constraints on outputs, on all its values so far."""

import math
from collections.abc import Sequence
from statistics import median

from rss.machine.findings import ConstraintCheck, OutputEstimate
from rss.machine.outputs import OutputTable
from rss.stats import Moments, intervals, shape, t_test
from rss.stats.intervals import Interval

SHAPE_RISK = 0.1
TAIL_BEYOND = 1  # how far a tail may go past the furthest value, as a share of the way to it


def checks(table: OutputTable, scenario: int, rounds: int, risk: float) -> list[ConstraintCheck]:
    """The intervals hold however often they are looked at, but for `risk`."""
    return [
        ConstraintCheck.of(
            limit, *_estimate([table.term((scenario, at), j) for at in range(rounds)], risk)
        )
        for j, limit in enumerate(table.limits)
    ]


def outputs(table: OutputTable, scenario: int, rounds: int) -> dict[str, OutputEstimate]:
    rows = {
        n: [table.output((scenario, at), n) for at in range(rounds)] for n in sorted(table.names)
    }
    return {name: OutputEstimate(*_estimate(row, 2 * intervals.TAIL)) for name, row in rows.items()}


def shortfall(table: OutputTable, found: Sequence[ConstraintCheck]) -> float:
    """How far the means are outside, as a share of each bound."""
    return sum(
        math.inf if it.estimate is None else max(0, own.excess(it.estimate)) / (abs(own.bound) or 1)
        for own, it in zip(table.limits, found, strict=True)
    )


def _estimate(row: Sequence[float], risk: float) -> tuple[float | None, Interval | None]:
    values = [value for value in row if not math.isnan(value)]
    if not (tail := t_test.anytime_tail(len(values), risk)):
        return Moments(values).mean if values else None, None
    zero_or_one = set(values) <= {0, 1}
    extremes = (0, 1) if zero_or_one else _extremes(values)
    ends = intervals.interval(values, extremes, bounded=zero_or_one, tail=tail)
    return Moments(values).mean, ends


def _extremes(values: list[float]) -> Interval | None:
    """A sample that flatters a skewed output is one that lacks its tail, so allow for more."""
    if shape.looks_normal(values, SHAPE_RISK):
        return None
    usual = median(values)
    low, high = (end + TAIL_BEYOND * (end - usual) for end in (min(values), max(values)))
    return low, high
