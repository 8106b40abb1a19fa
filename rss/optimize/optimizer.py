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
from rss.events import Evaluation, Finished, Logger, Observer, Started, listener
from rss.machine.messages import Steps
from rss.machine.outcome import StopReason
from rss.machine.replay import Checkpoint, Resumable
from rss.machine.sampler import BudgetSpent, Sampler
from rss.optimize import ending
from rss.optimize.ending import Estimate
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
        self._reserve = ending.reserve(confirm, self._budget)
        sampler = Sampler(
            self._space,
            seed=seed,
            maximize=maximize,
            emit=listener(logger, observer),
            budget=self._budget - self._reserve,
            width=width,
            common_seeds=common_seeds,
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
            "confirm": self._reserve,
            "policy": describe(self._policy),
            "search": describe(search),
            "width": sampler.width,
        }

    @property
    def result(self) -> Result:
        """The answer, or the incumbent so far. It raises if the simulator only ever failed."""
        if final := self._final():
            return final
        best = self._position.incumbent
        return self._result(best, self._mean_in_search(best), Estimate(), StopReason.UNFINISHED)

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
        run, sampler, show = self._position, self._sampler, self._space.plain
        if sampler.emit:
            where = show(run.start), show(run.incumbent), run.n_current
            sampler.emit(Started(self.settings, sampler.told, *where))
        reason, finalists = yield from self._explore()
        search_means = {point: self._mean_in_search(point) for point in [run.incumbent, *finalists]}
        winner, estimate = run.incumbent, Estimate()
        early = reason is not StopReason.BUDGET
        sampler.limit = min(self._budget, sampler.told + self._reserve if early else math.inf)
        if self._reserve and sampler.remaining:
            winner = yield from ending.choose(sampler, finalists)
            estimate = yield from ending.estimate(sampler, winner, run.start)
        sampler.require_a_value()
        result = self._result(winner, search_means[winner], estimate, reason)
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
        self, best: Point, search_mean: float | None, estimate: Estimate, reason: StopReason
    ) -> Result:
        values, gains = estimate.values, estimate.gains
        gain = gains.mean if gains.n else None
        gain_interval = gains.interval() if gains.n > 1 else None
        if values.n and best == self._position.start:
            gain, gain_interval = 0.0, (0.0, 0.0)
        return Result(
            x=self._space.x(best),
            estimate=values.mean if values.n else None,
            interval=values.interval() if values.n > 1 else None,
            replications=values.n,
            failed_replications=estimate.failures,
            start=self._space.x(self._position.start),
            gain=gain,
            gain_interval=gain_interval,
            gain_shown=gain_interval is not None and gain_interval[0] > 0,
            search_estimate=search_mean,
            evaluations=self._sampler.told,
            failures=self._sampler.failures,
            retries=self._sampler.retries,
            stop_reason=reason,
        )
