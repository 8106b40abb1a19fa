"""Where a selection stands, from its table and from who is out. Every display reads this."""

from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cached_property
from heapq import nlargest
from typing import Any, cast

import numpy as np

from rss.estimate.cautions import Caution
from rss.estimate.estimator import NO_DIFFERENCE, Estimate, Estimator
from rss.estimate.findings import ConstraintCheck, Findings, check_limits, shortfall, worst
from rss.estimate.result import shared_figures
from rss.events import Elimination
from rss.machine.points import Scenarios
from rss.machine.settings import Settings
from rss.machine.table import Need, Table
from rss.select.belief import Belief
from rss.select.sweeps import out_of_step
from rss.stats import Moments, shape

DROPPED = ("failed", "infeasible")  # reasons that no rival has a part in
WATCHED_RIVALS = 2  # whose runs help to tell a drift from the seeds' effects


class Standing:
    """Scenarios are named by position. `out` has the eliminations that stand, in their order."""

    def __init__(self, table: Table, settings: Settings, out: Iterable[Elimination] = ()) -> None:
        assert isinstance(table.points, Scenarios)
        self.table, self.names, self.out = table, table.points.names, list(out)
        self._settings, self._quantity = settings, table.goal.objective.quantity
        self._estimator = self._watching()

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

    def difference(self, scenario: int, best: int, unfair: Container[Need] = ()) -> Estimate:
        if scenario == best:
            return NO_DIFFERENCE if self.replications(best) else Estimate()
        seeds = self.seeds(scenario)
        shared = range(len(self.table.stored(best, most=len(seeds))))
        paired = [at for at in shared if (scenario, at) not in unfair and (best, at) not in unfair]
        return self._estimator.difference(self._quantity, scenario, best, seeds, paired=paired)

    def checks(self, scenario: int, rounds: int | None = None) -> list[ConstraintCheck]:
        """On its first so many seeds, or on all."""
        seeds = self.seeds(scenario) if rounds is None else range(rounds)
        return check_limits(self._estimator, scenario, seeds)

    def findings(self, scenario: int) -> Findings:
        return Findings.of(
            self._watching(*self._with_rivals(scenario)), scenario, self.seeds(scenario)
        )

    def drifts(self, scenario: int) -> bool:
        return self._watching(*self._with_rivals(scenario)).watch.is_clear([self._quantity])

    def uncovered_rate(self, winner: int) -> float | None:
        """A rarer event may be a gain that a beaten scenario hid, or a loss that the winner hid."""
        if self.table.value_range or not (beaten := self.beaten()):
            return None
        risk, fewest = self._settings.alpha / 2, min(map(self.replications, beaten))
        return max(
            shape.unseen_rate(max(1, fewest), risk),
            shape.unseen_rate(self.replications(winner), risk / (len(self.names) - 1)),
        )

    def figures(self, best: Findings) -> dict[str, Any]:
        """The fields of a `SelectionResult` that follow from the table."""
        names, index = self.names, cast(int, best.point)
        drifts = best.drifts or any(left.side_by_side for left in self.out)
        unfair = out_of_step(self.table) if drifts else ()
        gaps = {name: self.difference(i, index, unfair) for i, name in enumerate(names)}
        return shared_figures(self.table, self._settings, best) | {
            "name": names[index],
            "index": index,
            "survivors": [names[i] for i in self.alive],
            **{reason: [names[i] for i in self.dropped(reason)] for reason in DROPPED},
            "means": {name: self.value(i) for i, name in enumerate(names)},
            "replications": {name: self.replications(i) for i, name in enumerate(names)},
            "left_out": {n: len(self.seeds(i)) - self.replications(i) for i, n in enumerate(names)},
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

    def _watching(self, *scenarios: int) -> Estimator:
        risk = self._settings.alpha / len(self.names)
        return Estimator(self.table, anytime=True, limit_risk=risk, watched=scenarios)

    def _with_rivals(self, scenario: int) -> list[int]:
        rivals = (i for i in range(len(self.names)) if i != scenario)
        return [scenario, *nlargest(WATCHED_RIVALS, rivals, key=lambda i: len(self.seeds(i)))]

    def _varies(self, scenario: int) -> bool:
        runs = self.table.sample(self._quantity.terms, scenario, self.seeds(scenario)).values()
        return not all(map(shape.all_equal, zip(*runs, strict=True)))

    def _was_near_a_bound(self, left: Elimination) -> bool:
        """Whether the race dropped it on less than a verdict."""
        is_raced_out = left.reason == "infeasible" and left.rule != "budget"
        return is_raced_out and worst(self.checks(left.scenario, left.rounds or 0)) != "missed"
