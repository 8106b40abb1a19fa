"""A search, a policy and a budget, as ask and tell."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from rss import checks
from rss.compare.pairs import Policy, checked_policy
from rss.compare.policies import Reactive
from rss.errors import SettingError
from rss.events import RULES, Evaluation, Finished, Logger, Observer, Started, listener
from rss.machine.messages import Steps
from rss.machine.outcome import StopReason
from rss.machine.replay import Checkpoint, Resumable
from rss.machine.sampler import BudgetSpent, Sampler
from rss.optimize import ending
from rss.optimize.cautions import cautions
from rss.optimize.estimate import Assessment
from rss.optimize.reserve import Reserve
from rss.optimize.result import Result
from rss.optimize.run import Exhausted, Run, Search
from rss.optimize.sequential_elimination import eliminate_sequentially
from rss.plain import describe
from rss.space import Bounds, Constraint, Point, Space, as_space
from rss.stats import Moments


class Optimizer(Resumable[Result]):
    """Searches until the budget is nearly spent, then chooses and estimates on fresh seeds."""

    def __init__(
        self,
        space: Space | Bounds,
        search: Search,
        *,
        budget: int,
        policy: Policy | None = None,
        maximize: bool = False,
        seed: int = 0,
        x0: Any = None,
        constraints: Iterable[Constraint] = (),
        confirm: int | None = None,
        width: int = 1,
        common_seeds: bool = True,
        value_range: tuple[float, float] | None = None,
        failure_value: float | None = None,
        logger: Logger | None = None,
        observer: Observer | None = None,
    ) -> None:
        self._space = as_space(space, x0, constraints)
        if isinstance(search, type) or not isinstance(search, Search):
            raise SettingError(
                f"search must be a search such as rss_adapters.AutoSearch(), not {search!r}"
            )
        self._search = search
        self._policy = Reactive() if policy is None else checked_policy(policy)
        self._budget = checks.whole("budget", budget, 1)
        self._reserve = Reserve(confirm, self._budget)
        sampler = Sampler(
            self._space,
            seed=seed,
            maximize=maximize,
            emit=listener(logger, observer),
            budget=self._budget - self._reserve.size,
            width=width,
            common_seeds=common_seeds,
            value_range=value_range,
            failure_value=failure_value,
        )
        super().__init__(sampler)
        self._position = Run(sampler, self._space, self._policy)
        self.settings = {
            "kind": "optimize",
            "goal": "maximize" if maximize else "minimize",
            "seed": sampler.seed,
            "common_seeds": sampler.common_seeds,
            **self._space.describe(),
            "budget": self._budget,
            "confirm": self._reserve.size,
            "policy": describe(self._policy),
            "search": describe(search),
            "width": sampler.width,
            **sampler.describe_values(),
        }

    @property
    def result(self) -> Result:
        """The answer, or the incumbent so far. It raises if the simulator only ever failed."""
        if final := self._final():
            return final
        best = self._position.incumbent
        so_far = Assessment.unchecked(best)
        return self._result(so_far, range(0), self._mean_in_search(best), StopReason.UNFINISHED, [])

    def restore(self, checkpoint: Checkpoint, stored: Iterable[Evaluation]) -> None:
        super().restore(checkpoint, stored)
        if checkpoint.evaluations:
            run = self._position
            run.start = self._point_of(checkpoint.start)
            run.incumbent = self._point_of(checkpoint.incumbent)
            run.n_current = checkpoint.n_current or run.n_current
            run.memo = checkpoint.memo
            run.rng = np.random.default_rng([self._sampler.seed, checkpoint.evaluations])

    def _point_of(self, x: Any) -> Point:
        return self._space.point_of(x)

    def _result_from(self, fields: Mapping[str, Any]) -> Result:
        points = {key: self._space.x(self._point_of(fields[key])) for key in ("x", "start")}
        return Result(**{**fields, **points})

    def _run(self) -> Steps[Result]:
        run, sampler, space, reserve = self._position, self._sampler, self._space, self._reserve
        if sampler.emit:
            where = space.plain(run.start), space.plain(run.incumbent), run.n_current
            sampler.emit(Started(self.settings, sampler.told, *where, rules=RULES))
        sampler.require_values_in_range()
        run.once_spent(reserve.review_at, lambda: reserve.review(run, sampler))
        reason, finalists = yield from self._explore()
        means = {p: self._mean_in_search(p) for p in [run.start, run.incumbent, *finalists]}
        early = reason is not StopReason.BUDGET
        searched = None if early else sampler.told
        sampler.limit = min(self._budget, sampler.told + reserve.size if early else math.inf)
        found, fresh = Assessment.unchecked(run.incumbent), range(0)
        if reserve.size and sampler.remaining:
            yield from ending.probe(sampler, space, run.incumbent)
            winner = yield from ending.choose(sampler, finalists)
            found, fresh = yield from ending.estimate(sampler, space, winner, run.start)
        sampler.require_a_value()
        warnings = cautions(space, sampler.bounds, found, searched=searched)
        result = self._result(found, fresh, means[found.answer], reason, warnings)
        if sampler.emit:
            sampler.emit(Finished(result.as_dict()))
        return result

    def _explore(self) -> Steps[tuple[StopReason, list[Point]]]:
        run = self._position
        try:
            with suppress(Exhausted):
                if self._space.dimension:
                    yield from self._search.explore(run)
                    return StopReason.SEARCH_ENDED, run.finalists()
            yield from eliminate_sequentially(run, self._sampler)
        except BudgetSpent:
            return StopReason.BUDGET, run.finalists()
        return StopReason.BEST_IS_CLEAR, [run.incumbent]

    def _mean_in_search(self, point: Point) -> float | None:
        values = Moments(v for v in self._position.compared(point) if not math.isnan(v))
        return values.mean if values.n else None

    def _result(
        self,
        found: Assessment,
        fresh: range,
        search_mean: float | None,
        reason: StopReason,
        warnings: list[str],
    ) -> Result:
        own, sampler = found.of_answer, self._sampler
        gain, gain_interval = own.gain, own.gain_interval
        if own.values and found.answer == self._position.start:
            gain, gain_interval = 0.0, (0.0, 0.0)
        failed = sum((found.answer, index) in sampler.errors for index in fresh)
        return Result(
            x=self._space.x(found.answer),
            estimate=own.mean,
            interval=own.interval,
            replications=len(own.values),
            failed_replications=failed,
            failure_rate=failed / len(fresh) if fresh else None,
            start=self._space.x(self._position.start),
            gain=gain,
            gain_interval=gain_interval,
            gain_shown=gain_interval is not None and gain_interval[0] > 0,
            search_estimate=search_mean,
            stop_reason=reason,
            cautions=warnings,
            **sampler.tally(found.answer),
        )
