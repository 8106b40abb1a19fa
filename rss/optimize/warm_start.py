"""Old runs. They inform the search, cost no budget, and never enter the final estimate."""

import math
import zlib
from collections import defaultdict
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import attrs

from rss.errors import SettingError, TellError
from rss.machine.messages import Failure, as_outcome
from rss.machine.outputs import OutputTable
from rss.machine.sampler import Sampler
from rss.machine.seeds import replication_index
from rss.plain import identity, plain
from rss.space import Point, Space
from rss.space.goal import LONE_OUTPUT, Outputs


@attrs.frozen
class OldRun:
    """An evaluation from outside this run. `value` is a number, named outputs or a failure."""

    x: Any
    value: Any
    seed: int | None = None


class WarmStart:
    """Its rows have replications of their own, before all of the run's: one for each old seed."""

    def __init__(self, runs: Iterable[OldRun], space: Space, sampler: Sampler) -> None:
        self.rows: list[tuple[int, Point, float]] = []
        self.outputs = OutputTable(sampler.outputs.goal.afresh())
        self.left_out = 0  # they lie outside today's space
        self._sampler, self._seeds = sampler, set[int]()
        by_seed: defaultdict[object, dict[Point, Outputs | None]] = defaultdict(dict)
        first_seen: dict[object, tuple[float, ...]] = {}
        for at, run in enumerate(_checked(runs)):
            if run.seed is not None:
                self._seeds.add(int(run.seed))
            if (point := _point_in(space, run.x)) is None:
                self.left_out += 1
                continue
            outcome, measures = self._measured(space.plain(point), run.value)
            key: object = (point, at) if run.seed is None else run.seed
            # The same run may be in two sources. Another value shows that the seed is not all.
            if first_seen.setdefault((key, point), measures) != measures:
                key = point, at
            by_seed[key].setdefault(point, outcome)
        # A point's runs without seeds follow each other, so that a model can pool them.
        order = sorted(by_seed, key=lambda key: key[0] if isinstance(key, tuple) else b"")
        for index, key in enumerate(order):
            for point, named in by_seed[key].items():
                value = named and self.outputs.add((point, index), space.plain(point), named)
                counted = value if isinstance(value, float) else sampler.failure_value
                self.rows.append((index, point, counted))

    def describe(self) -> dict[str, Any] | None:
        logged = identity([[index, point.hex(), plain(value)] for index, point, value in self.rows])
        return {"runs": len(self.rows), "check": zlib.crc32(logged.encode())} if self.rows else None

    def first_unused_index(self, budget: int) -> int:
        """The old runs may have been ours, on the same study seed. Their seeds are not fresh."""
        unused = self.rows[-1][0] + 1 if self.rows else 0
        for index in sorted(replication_index(self._sampler.seed, seed) for seed in self._seeds):
            if index < unused + 2 * budget:
                unused = max(unused, index + 1)
        return unused

    def most_promising(self) -> Point | None:
        """Among those that seem to meet the constraints. A point's own mean counts by its runs."""
        sign, table = self._sampler.sign, self.outputs
        rows = [row for row in self.rows if not math.isnan(row[2])]
        level = sum(value / len(rows) for _, _, value in rows)
        sums: dict[Point, list[float]] = defaultdict(lambda: [0.0] * (2 + len(table.limits)))
        for index, point, value in rows:
            excess = (
                own.excess(table.term((point, index), j)) for j, own in enumerate(table.limits)
            )
            parts = 1, sign * (value - level), *excess
            sums[point] = [total + part for total, part in zip(sums[point], parts, strict=True)]
        inside = [point for point, own in sums.items() if max(own[2:], default=0) <= 0]
        return max(inside, key=lambda point: sums[point][1] / (sums[point][0] + 1), default=None)

    def _measured(self, x: Any, given: Any) -> tuple[Outputs | None, tuple[float, ...]]:
        """A run's outputs and what the goal makes of them, or nothing for a failure."""
        goal = self.outputs.goal
        try:
            if isinstance(outcome := as_outcome(given), Failure):
                return None, ()
            named = outcome if isinstance(outcome, dict) else {LONE_OUTPUT: outcome}
            if goal.is_plain and len(named) == 1:  # each table may call it something else
                named = {LONE_OUTPUT: next(iter(named.values()))}
            goal.require_names(x, named, "The old runs have")
        except (SettingError, TellError) as error:
            raise SettingError(f"warm_start: {error}") from None
        measures = goal.measure(x, named)
        return (None, ()) if goal.fault(named, measures) else (named, measures)


def _checked(runs: Iterable[OldRun]) -> list[OldRun]:
    listed = list(runs) if isinstance(runs, Iterable) else [runs]
    if not all(isinstance(run, OldRun) for run in listed):
        raise SettingError(f"warm_start must be a list of rss.OldRun, not {runs!r:.200}")
    for run in listed:
        if not isinstance(run.seed, Integral | None):
            raise SettingError(f"warm_start: a seed must be a whole number, not {run.seed!r:.99}")
    return listed


def _point_in(space: Space, x: Any) -> Point | None:
    try:
        point = space.point_of(x)
    except SettingError:
        return None
    return point if space.feasible(point) else None
