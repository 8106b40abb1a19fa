"""The default search's plan for the whole budget: descend, zoom in, restart, and challenge."""

import math
from operator import attrgetter

import attrs
import numpy as np

from rss import checks
from rss.axes import Vector
from rss.extend import Run, Steps
from rss_adapters.search.auto.choices import Choices
from rss_adapters.search.auto.cloud import Cloud
from rss_adapters.search.auto.descent import Descent
from rss_adapters.search.auto.effort import Effort
from rss_adapters.search.rls import RandomLocalSearch

EVALUATIONS_TO_TRY_ALL = 40  # for each point of a finite space
STALL_SHARE = 0.45  # of what was left when the stall began, before zooming in
ZOOM = 1.2  # the new spread, in standard errors of the averaged answer, roughly
ZOOM_FAILS_ABOVE = 0.7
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
            yield from _Course(run, self.step).follow()


class _Course:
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
            descent = self._descent(np.array(memo["centre"]), np.array(memo["spread"]))
        else:
            descent = self._descent(run.space.centre(), self._step)
        due = max(self._budget // 8, 100)
        longest: Descent | None = None  # of those that ended in a restart
        while self._room >= _FEWEST_POINTS:
            yield from descent.advance(self._room)
            spent = self._budget - run.remaining
            if spent >= due or descent.converged:
                due = spent + min(spent, self._budget // 4)
                yield from self._challenge(descent)
            if descent.converged:
                longest = max(longest or descent, descent, key=_SPENT)
                self._boost = min(2 * self._boost, MOST_BOOST)
                descent = self._descent(run.rng.random(run.space.dimension), self._step)
            elif self._has_stalled(descent):
                descent = yield from self._zoom_in(descent)
        # Under heavy noise, a short comparison knows less than the average of many generations.
        yield from self._challenge(descent, favourite=longest is None and descent.spent > 0)
        if longest and run.incumbent == run.start:  # which may only be lucky on the first seeds
            run.favourite = run.feasible_point(max(longest, descent, key=_SPENT).answer())
        run.end()

    def _descent(self, centre: Vector, spread: float | Vector) -> Descent:
        cloud = Cloud(centre[self._numeric], np.eye(self._dimension) * np.square(spread))
        return Descent(self._run, cloud, Choices(self._run.space), self._effort())

    def _effort(self) -> Effort:
        return Effort(self._dimension, self._budget, self._run.width, self._boost)

    def _challenge(self, descent: Descent, *, favourite: bool = False) -> Steps[None]:
        answer = descent.answer()
        self._run.note(
            centre=answer,
            spread=descent.cloud.spread,
            effort=descent.effort.factor,
            noise_share=descent.noise.share,
            noise_follows_the_seed=descent.noise.follows_the_seed,
        )
        point = self._run.feasible_point(answer)
        if favourite:
            self._run.favourite = point
        yield from self._run.challenge(point, cap=self._cap)

    @property
    def _trial_cost(self) -> int:
        return max(15 * self._dimension, 60)

    def _has_stalled(self, descent: Descent) -> bool:
        patience = self._patience or STALL_SHARE * (self._room + descent.stalled)
        affordable = self._room > 3 * self._trial_cost
        return descent.stalled >= patience and affordable and not descent.noise.follows_the_seed

    def _zoom_in(self, wide: Descent) -> Steps[Descent]:
        """Look closely around the average. Stay if there is more to see there than noise."""
        covariance = ZOOM**2 * self._dimension / wide.stalled * wide.cloud.covariance
        cloud = Cloud(wide.answer()[self._numeric], covariance)
        close = Descent(self._run, cloud, wide.choices, self._effort())
        close.averages_over_ripples = False
        usual_share, close.effort.probe_share = close.effort.probe_share, 0.25
        close.effort.factor = wide.effort.factor
        while close.spent < self._trial_cost and self._room >= _FEWEST_POINTS:
            yield from close.advance(self._room)
        close.effort.probe_share = usual_share
        if close.blur < ZOOM_FAILS_ABOVE and not close.converged:
            self._patience = None
            return close
        one_more_try = wide.stalled + max(wide.stalled, self._room) / 2
        self._patience = math.inf if self._patience else one_more_try
        return wide
