"""The default search's plan: evolve, refine locally, restart, and challenge."""

import math
from operator import attrgetter

import attrs
import numpy as np

from rss import checks
from rss.extend import Run, Steps
from rss.space.coordinates import Vector
from rss_adapters.search.auto.choices import Choices
from rss_adapters.search.auto.distribution import SearchDistribution
from rss_adapters.search.auto.population import PopulationControl
from rss_adapters.search.auto.strategy import EvolutionStrategy
from rss_adapters.search.rls import RandomLocalSearch

EVALUATIONS_TO_TRY_ALL = 40  # for each point of a finite space
STALL_SHARE = 0.45  # of what was left when the stall began, before refining locally
REFINED_SPREAD = 1.2  # the new spread, in standard errors of the averaged answer, roughly
REFINING_FAILS_ABOVE = 0.7
MOST_BOOST = 16
_FEWEST_POINTS = 4
_SPENT = attrgetter("spent")


@attrs.frozen
class AutoSearch:
    """CMA-ES on shared seeds, with a population and replications that react to the noise.

    `step` is the first spread, as a share of each parameter's range.
    """

    step: float = checks.setting("step", 0.2, checks.between)

    def explore(self, run: Run) -> Steps[None]:
        if grid := run.space.grid(most=run.remaining // EVALUATIONS_TO_TRY_ALL):
            yield from run.losses([(point, index) for index in range(2) for point in grid])
            run.end(exhausted=True)
        elif run.space.categorical.all():  # nothing for a Gaussian to move along
            yield from RandomLocalSearch(step=0.1).explore(run)
        else:
            yield from _RestartSchedule(run, self.step).follow()


class _RestartSchedule:
    def __init__(self, run: Run, step: float) -> None:
        self._run = run
        self._step = step
        self._numeric = ~run.space.categorical
        self._dimension = int(self._numeric.sum())
        self._budget = run.remaining
        self._cap = max(2, min(20, self._budget // 300))
        self._boost = 1
        self._patience: float | None = None

    @property
    def _room(self) -> int:
        return self._run.remaining - 2 * self._cap  # the last challenge needs the rest

    def follow(self) -> Steps[None]:
        run, memo = self._run, self._run.memo
        if len(memo.get("spread", ())) == self._dimension:  # from before a checkpoint
            strategy = self._strategy(np.array(memo["centre"]), np.array(memo["spread"]))
        else:
            strategy = self._strategy(run.space.centre(), self._step)
        due = max(self._budget // 8, 100)
        longest: EvolutionStrategy | None = None  # of those that ended in a restart
        while self._room >= _FEWEST_POINTS:
            yield from strategy.advance(self._room)
            spent = self._budget - run.remaining
            if spent >= due or strategy.converged:
                due = spent + min(spent, self._budget // 4)
                yield from self._challenge(strategy)
            if strategy.converged:
                longest = max(longest or strategy, strategy, key=_SPENT)
                self._boost = min(2 * self._boost, MOST_BOOST)
                strategy = self._strategy(run.rng.random(run.space.dimension), self._step)
            elif self._has_stalled(strategy):
                strategy = yield from self._refine_locally(strategy)
        # Under heavy noise, a short comparison knows less than the average of many generations.
        yield from self._challenge(strategy, favourite=longest is None and strategy.spent > 0)
        if longest and run.incumbent == run.start:  # which may only be lucky on the first seeds
            run.favourite = run.feasible_point(max(longest, strategy, key=_SPENT).answer())
        run.end()

    def _strategy(self, centre: Vector, spread: float | Vector) -> EvolutionStrategy:
        distribution = SearchDistribution(
            centre[self._numeric], np.eye(self._dimension) * np.square(spread)
        )
        return EvolutionStrategy(
            self._run, distribution, Choices(self._run.space), self._population()
        )

    def _population(self) -> PopulationControl:
        return PopulationControl(self._dimension, self._budget, self._run.width, self._boost)

    def _challenge(self, strategy: EvolutionStrategy, *, favourite: bool = False) -> Steps[None]:
        answer = strategy.answer()
        self._run.note(
            centre=answer,
            spread=strategy.distribution.spread,
            effort=strategy.population.factor,
            noise_share=strategy.noise.share,
            noise_follows_the_seed=strategy.noise.follows_the_seed,
        )
        point = self._run.feasible_point(answer)
        if favourite:
            self._run.favourite = point
        yield from self._run.challenge(point, cap=self._cap)

    @property
    def _trial_cost(self) -> int:
        return max(15 * self._dimension, 60)

    def _has_stalled(self, strategy: EvolutionStrategy) -> bool:
        patience = self._patience or STALL_SHARE * (self._room + strategy.stalled)
        affordable = self._room > 3 * self._trial_cost
        return strategy.stalled >= patience and affordable and not strategy.noise.follows_the_seed

    def _refine_locally(self, wide: EvolutionStrategy) -> Steps[EvolutionStrategy]:
        """Look closely around the average. Stay if there is more to see there than noise."""
        covariance = (
            REFINED_SPREAD**2 * self._dimension / wide.stalled * wide.distribution.covariance
        )
        distribution = SearchDistribution(wide.answer()[self._numeric], covariance)
        close = EvolutionStrategy(self._run, distribution, wide.choices, self._population())
        close.smooths_local_optima = False
        usual_share, close.population.probe_share = close.population.probe_share, 0.25
        close.population.factor = wide.population.factor
        while close.spent < self._trial_cost and self._room >= _FEWEST_POINTS:
            yield from close.advance(self._room)
        close.population.probe_share = usual_share
        if close.noise_share < REFINING_FAILS_ABOVE and not close.converged:
            self._patience = None
            return close
        one_more_try = wide.stalled + max(wide.stalled, self._room) / 2
        self._patience = math.inf if self._patience else one_more_try
        return wide
