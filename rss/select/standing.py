"""Where a selection stands, from its table and from who is out. Every display reads this."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from rss.estimate.cautions import Caution
from rss.estimate.estimator import NO_DIFFERENCE, Estimate, Estimator
from rss.estimate.findings import ConstraintCheck, Findings, check_limits, shortfall, worst
from rss.estimate.result import shared_figures
from rss.events import Elimination
from rss.machine.points import Scenarios
from rss.machine.settings import Settings
from rss.machine.table import Table
from rss.select.belief import Belief
from rss.stats import Moments, shape

DROPPED = ("failed", "infeasible")  # reasons that no rival has a part in


class Standing:
    """Scenarios are named by position. `out` has the eliminations that stand, in their order."""

    def __init__(self, table: Table, settings: Settings, out: Iterable[Elimination] = ()) -> None:
        assert isinstance(table.points, Scenarios)
        self.table, self.names, self.out = table, table.points.names, list(out)
        self._settings, self._quantity = settings, table.goal.objective.quantity
        self._estimator = Estimator(
            table, anytime=True, limit_risk=settings.alpha / len(self.names)
        )

    @cached_property
    def alive(self) -> list[int]:
        return sorted({*range(len(self.names))} - {left.scenario for left in self.out})

    @cached_property
    def belief(self) -> Belief:
        return Belief(self.table, self._settings.alpha).refresh(range(len(self.names)))

    def dropped(self, reason: str) -> list[int]:
        return [left.scenario for left in self.out if left.reason == reason]

    def beaten(self) -> list[int]:
        return [left.scenario for left in self.out if left.reason not in DROPPED]

    def leader(self, among: Sequence[int] | None = None) -> int | None:
        """While the run goes on, or when its runs end before its race does."""
        among = self.alive if among is None else among
        return self.belief.leader(np.array(among)) if among else None

    def winner(self) -> int:
        """When the race has ended: the best of those that come nearest to the constraints."""
        runners, limits = self.alive or self.dropped("infeasible"), self.table.goal.limits
        gaps = {i: shortfall(limits, self.checks(i)) for i in runners or range(len(self.names))}
        least = min(gaps.values())
        nearest = [i for i in gaps if gaps[i] == least]
        # Scenarios may have run on different numbers of seeds, so each is set against the longest.
        longest = max(nearest, key=self.replications)
        leads = {i: lead for i in nearest if (lead := self.lead(i, longest)) is not None}
        return max(leads, key=leads.__getitem__, default=nearest[0])

    def seeds(self, scenario: int) -> range:
        """Up to the first that it lacks: those past a gap may be the quick runs alone."""
        return range(len(self.table.stored(scenario)))

    def replications(self, scenario: int) -> int:
        return len(self.table.sample(self._quantity.terms, scenario, self.seeds(scenario)))

    def value(self, scenario: int) -> float | None:
        return self._estimator.value(self._quantity, scenario, self.seeds(scenario))

    def lead(self, scenario: int, rival: int) -> float | None:
        """On the seeds on which both worked. It is positive if the scenario did better."""
        gaps = self._estimator.gaps(self._quantity, scenario, rival, self.seeds(scenario))
        return self.table.goal.objective.sign * Moments(gaps).mean + 0.0 if gaps else None

    def difference(self, scenario: int, best: int) -> Estimate:
        if scenario == best:
            return NO_DIFFERENCE if self.replications(best) else Estimate()
        seeds = self.seeds(scenario)
        paired = range(len(self.table.stored(best, most=len(seeds))))
        return self._estimator.difference(self._quantity, scenario, best, seeds, paired=paired)

    def checks(self, scenario: int, rounds: int | None = None) -> list[ConstraintCheck]:
        """On its first so many seeds, or on all."""
        seeds = self.seeds(scenario) if rounds is None else range(rounds)
        return check_limits(self._estimator, scenario, seeds)

    def findings(self, scenario: int) -> Findings:
        return Findings.of(self._estimator, scenario, self.seeds(scenario))

    def figures(self, best: Findings) -> dict[str, Any]:
        """The fields of a `SelectionResult` that follow from the table."""
        names, index = self.names, cast(int, best.point)
        gaps = {name: self.difference(i, index) for i, name in enumerate(names)}
        return shared_figures(self.table, self._settings, best) | {
            "name": names[index],
            "index": index,
            "survivors": [names[i] for i in self.alive],
            **{reason: [names[i] for i in self.dropped(reason)] for reason in DROPPED},
            "means": {name: self.value(i) for i, name in enumerate(names)},
            "replications": {name: self.replications(i) for i, name in enumerate(names)},
            "differences": {name: gap.value for name, gap in gaps.items()},
            "difference_intervals": {name: gap.interval for name, gap in gaps.items()},
        }

    def cautions(self, best: Findings, *, stopped_short: bool) -> Iterator[Caution]:
        names, k = self.names, len(self.names)
        if failed := self.dropped("failed"):
            yield Caution.of("dropped_for_failing", scenarios=[names[i] for i in failed])
        yield from best.cautions(others_vary=any(map(self._varies, range(k))))
        if near := [names[left.scenario] for left in self.out if self._was_near_a_bound(left)]:
            yield Caution.of("dropped_near_a_bound", scenarios=near)
        if best.feasibility not in (None, "met") and self.alive:
            yield Caution.of("leader_unproven", beaten=[names[i] for i in self.beaten()])
        procedure = self._settings.procedure
        if procedure != "auto" and {left.rule for left in self.out} & {"symmetric", "betting"}:
            yield Caution.of("procedure_replaced", procedure=procedure)
        if not stopped_short:
            return
        if unrun := sum(not self.seeds(i) for i in range(k)):
            yield Caution.of("never_ran", count=unrun, scenarios=k)
        aside = [left.n for left in self.out if left.rule == "budget" and left.reason != "failed"]
        if aside:
            yield Caution.of("set_aside", count=len(aside), scenarios=k, fewest=min(aside))
        yield Caution.of("leader_flattered", scenarios=k)

    def _varies(self, scenario: int) -> bool:
        runs = self.table.sample(self._quantity.terms, scenario, self.seeds(scenario)).values()
        return not all(map(shape.all_equal, zip(*runs, strict=True)))

    def _was_near_a_bound(self, left: Elimination) -> bool:
        """Whether the race dropped it on less than a verdict."""
        is_raced_out = left.reason == "infeasible" and left.rule != "budget"
        return is_raced_out and worst(self.checks(left.scenario, left.rounds or 0)) != "missed"
