"""The fresh seeds' estimate of each output, and their verdict on each constraint on outputs."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import attrs

from rss.machine.findings import ConstraintCheck, OutputEstimate, worst
from rss.machine.outputs import Need, OutputTable
from rss.optimize.estimate import Assessment, Estimate, Evidence, assess, estimate
from rss.space import Point


@attrs.frozen
class Conclusion:
    """All that the ending found."""

    found: Assessment
    fresh: range = range(0)  # the answer's replications
    outputs: dict[str, OutputEstimate] = attrs.Factory(dict)
    checks: list[ConstraintCheck] = attrs.Factory(list)
    varies: bool = False  # some output varied with the seed

    @classmethod
    def unchecked(cls, point: Point, table: OutputTable) -> "Conclusion":
        checks = [ConstraintCheck.of(limit, None, None) for limit in table.limits]
        return cls(Assessment.unchecked(point), checks=checks)


def conclude(
    evidence: Evidence,
    table: OutputTable,
    winner: Point,
    start: Point,
    first: int,
    values: tuple[Sequence[float], Sequence[float]],
) -> Conclusion:
    """`values` are the winner's and the start's, from replication `first` on."""
    fresh = {
        start: range(first, first + len(values[1])),
        winner: range(first, first + len(values[0])),
    }

    def of(point: Point, read: Callable[[Need], float]) -> Estimate:
        rows = [(index, own, read((own, index))) for index, own, _ in evidence.rows]
        zero_or_one = all(value in (0, 1) or math.isnan(value) for _, _, value in rows)
        seen = attrs.evolve(evidence, rows=rows, bounds=(0.0, 1.0) if zero_or_one else None)
        return estimate(seen, point, [read((point, index)) for index in fresh[point]], point, ())

    def checks(point: Point) -> list[ConstraintCheck]:
        own = (of(point, partial(table.term, limit=j)) for j in range(len(table.limits)))
        return [
            ConstraintCheck.of(limit, it.mean, it.interval)
            for limit, it in zip(table.limits, own, strict=True)
        ]

    verdicts = {point: checks(point) for point in fresh}
    both = worst(verdicts[winner]), worst(verdicts[start])
    found = assess(evidence, winner, values[0], start, values[1], both)
    estimates = {
        name: [of(point, partial(table.output, name=name)) for point in (found.answer, start)]
        for name in sorted(table.names)
    }
    return Conclusion(
        found,
        fresh[found.answer],
        {
            n: OutputEstimate(a.mean, a.interval, b.mean, b.interval)
            for n, (a, b) in estimates.items()
        },
        verdicts[found.answer],
        any(own.noise and own.noise.swings for own, _ in estimates.values()),
    )
