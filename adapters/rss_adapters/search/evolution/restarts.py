"""The evolution strategy's course over the budget: evolve, refine locally, restart, challenge."""

import math
from itertools import groupby
from operator import itemgetter
from statistics import fmean
from typing import Any

import attrs
import numpy as np

from rss import checks
from rss.extend import Run, Steps
from rss.space import Vector
from rss_adapters.search import challenges
from rss_adapters.search.evolution.choices import Choices
from rss_adapters.search.evolution.distribution import SearchDistribution
from rss_adapters.search.evolution.population import PopulationControl
from rss_adapters.search.evolution.strategy import SMALLEST_GENERATION, EvolutionStrategy
from rss_adapters.search.rls import RandomLocalSearch

NAME = "evolution"
STALL_SHARE = 0.45  # of what was left when the stall began, before refining locally
REFINED_SPREAD = 1.2  # the new spread, in standard errors of the averaged answer, roughly
REFINING_WORKS_BELOW = 0.35  # shares of noise
REFINING_FAILS_ABOVE = 0.65
REFINING_TRIALS = 3
MOST_BOOST = 16
CHALLENGE_GROWTH = 1.4  # of the evaluations spent, from one challenge to the next
EVALUATIONS_PER_PAIR = 200
MOST_PAIRS = 20
_WHY = f"That is one for every {EVALUATIONS_PER_PAIR} evaluations so far, from 2 to {MOST_PAIRS}."


@attrs.frozen
class EvolutionSearch:
    """CMA-ES on shared seeds. `step` is the first spread, as a share of each parameter's range."""

    step: float = checks.setting("step", 0.2, checks.between)

    def explore(self, run: Run) -> Steps[None]:
        if run.space.categorical.all():  # nothing for a Gaussian to move along
            yield from RandomLocalSearch(step=0.1).explore(run)
        yield from Restarts(run, self.step).follow()
        run.end()


class Restarts:
    def __init__(self, run: Run, step: float, first_step: float | None = None) -> None:
        self._run = run
        self._step, self._first_step = step, first_step or step
        self._numeric = ~run.space.categorical
        self._dimension = int(self._numeric.sum())
        self._boost = 1
        self._patience: float | None = None
        self._began = run.spent, run.unused_index  # of the latest start
        self._behind_incumbent = run.spent  # the evaluations that it rests on

    @property
    def _budget(self) -> int:
        """The ending may claim more of it mid-run."""
        return self._run.spent + self._run.remaining

    @property
    def _room(self) -> int:
        """What the last challenge does not need."""
        run = self._run
        return run.remaining - 2 * self._cap(self._budget) - run.feasibility.check_cost

    def follow(self, *, until_a_rare_loss: bool = False) -> Steps[bool]:
        """Returns whether it went on to the end of the budget."""
        run = self._run
        if run.memo.get("strategy") == NAME:
            strategy = self._resumed(run.memo)
        else:
            centre = run.space.coordinates(run.incumbent) if run.spent else run.space.centre()
            strategy = self._strategy(centre, self._first_step)
        due = CHALLENGE_GROWTH * run.spent + 10
        while strategy.draws or self._room >= SMALLEST_GENERATION:
            yield from strategy.advance(self._room)
            if until_a_rare_loss and strategy.saw_a_rare_loss:
                return False
            if strategy.converged or (run.spent >= due and self._room > run.spent / 10):
                yield from self._challenge(strategy)
                due = CHALLENGE_GROWTH * run.spent + 10 * self._cap(run.spent)
            if strategy.converged:
                self._boost = min(2 * self._boost, MOST_BOOST)
                self._began = run.spent, run.unused_index
                strategy = self._strategy(run.rng.random(run.space.dimension), self._step)
            elif self._has_stalled(strategy):
                strategy = yield from self._refine_locally(strategy)
        yield from self._challenge(strategy)
        return True

    def _strategy(self, centre: Vector, spread: float) -> EvolutionStrategy:
        return self._strategy_on(SearchDistribution.uncorrelated(centre[self._numeric], spread))

    def _strategy_on(
        self, distribution: SearchDistribution, choices: Choices | None = None
    ) -> EvolutionStrategy:
        run = self._run
        population = PopulationControl(run, self._dimension, self._boost)
        return EvolutionStrategy(run, distribution, choices or Choices(run.space), population)

    def _resumed(self, memo: dict[str, Any]) -> EvolutionStrategy:
        """The distribution as it was last noted, and what its stored generations taught."""
        run = self._run
        self._boost, self._began = memo["boost"], tuple(memo["began"])
        self._behind_incumbent = memo["behind_incumbent"]
        strategy = self._strategy_on(
            SearchDistribution(np.array(memo["mean"]), np.array(memo["covariance"]))
        )
        strategy.population.factor = memo["effort"]
        strategy.assume(memo["noise_share"])
        for mean, cost in memo["iterates"]:
            strategy.iterates.add(np.array(mean), cost)
        for index, rows in groupby(run.evidence(), itemgetter(0)):
            generation = list(rows)
            if index >= self._began[1] and len(generation) > SMALLEST_GENERATION:
                strategy.recall(generation, noted=index < memo["next_index"])
        return strategy

    def _cap(self, spent: int) -> int:
        return challenges.most_pairs(
            self._run, max(2, min(MOST_PAIRS, spent // EVALUATIONS_PER_PAIR))
        )

    def _challenge(self, strategy: EvolutionStrategy) -> Steps[None]:
        run = self._run
        point, behind = run.feasible_point(strategy.answer()), run.spent - self._began[0]
        distribution, cap = strategy.distribution, self._cap(run.spent)
        run.note(
            strategy=NAME,
            replications=cap,
            why=_WHY,
            effort=strategy.population.factor,
            noise_share=strategy.noise.share,
            noise_follows_the_seed=strategy.noise.follows_the_seed,
            mean=distribution.mean,
            covariance=distribution.covariance,
            iterates=strategy.iterates.summary(),
            next_index=run.unused_index,
            boost=self._boost,
            began=self._began,
            behind_incumbent=self._behind_incumbent,
        )
        then = (lambda: strategy.look_ahead(self._room)) if strategy.draws else None
        evidence = behind, self._behind_incumbent
        if (yield from challenges.by_evaluations(run, point, *evidence, cap, then)):
            # Nothing but evidence is to unseat the end of a converged run.
            self._behind_incumbent = self._budget if strategy.converged else behind

    @property
    def _trial_cost(self) -> int:
        return max(15 * self._dimension, 60)

    def _has_stalled(self, strategy: EvolutionStrategy) -> bool:
        patience = self._patience or STALL_SHARE * (self._room + strategy.stalled)
        affordable = self._room > 3 * self._trial_cost
        return strategy.stalled >= patience and affordable and not strategy.replicates

    def _refine_locally(self, wide: EvolutionStrategy) -> Steps[EvolutionStrategy]:
        """Look closely around the average. Stay if there is more to see there than noise."""
        covariance = (
            REFINED_SPREAD**2 * self._dimension / wide.stalled * wide.distribution.covariance
        )
        distribution = SearchDistribution(wide.answer()[self._numeric], covariance)
        close = self._strategy_on(distribution, wide.choices)
        close.smooths_local_optima = False
        usual_share, close.population.probe_share = close.population.probe_share, 0.25
        close.population.factor = wide.population.factor
        shares: list[float] = []
        for trial in range(1, REFINING_TRIALS + 1):  # the share is noisy, so doubt earns another
            while close.spent < trial * self._trial_cost and self._room >= SMALLEST_GENERATION:
                yield from close.advance(self._room)
            shares.append(close.noise_share)
            if not REFINING_WORKS_BELOW <= fmean(shares) < REFINING_FAILS_ABOVE:
                break
        close.population.probe_share = usual_share
        if fmean(shares) < REFINING_FAILS_ABOVE and not close.converged:
            self._patience = None
            return close
        one_more_try = wide.stalled + max(wide.stalled, self._room) / 2
        self._patience = math.inf if self._patience else one_more_try
        return wide
