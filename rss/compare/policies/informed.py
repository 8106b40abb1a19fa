"""Two rules for a challenger that a search has evidence for before the first pair is run.

A few pairs know less than a whole search. On their own they also follow the typical run, since they
seldom hold a rare loss. So a search may bring its evidence, and the fresh pairs then check it.
"""

import math
from statistics import NormalDist
from typing import Any

import attrs

from rss import stats
from rss.compare.pairs import Duel
from rss.compare.policies.reactive import Reactive
from rss.compare.states import Decided, Look
from rss.events import Reason
from rss.machine.messages import Steps
from rss.stats.indifference_zone import IndifferenceZone


@attrs.frozen
class Forecast:
    """What a model of the mean expects of a challenge."""

    gain: float
    error: float  # the standard error of that gain
    noise: float  # the standard deviation of the gain on one seed
    incumbent_fails: bool = False  # it lies where runs fail more often, and the challenger does not

    def updated(self, n: int, mean_gain: float) -> tuple[float, float]:
        """The gain and its standard error after n pairs, by Bayes' rule for normal variables."""
        pairs_error = self.noise / math.sqrt(n)
        both = math.hypot(self.error, pairs_error)
        share = self.error / both if both else 1.0
        # A wild forecast must not swallow the pairs by rounding.
        rest = pairs_error / both if both else 0.0
        return rest**2 * self.gain + share**2 * mean_gain, share * pairs_error


@attrs.frozen(kw_only=True)
class Informed(IndifferenceZone):
    """A Bayesian test: the forecast is the gain's normal prior, and each pair updates it."""

    gain: float
    error: float
    noise: float
    incumbent_fails: bool
    alpha: float
    n_min: int
    n_max: int | None

    @classmethod
    def of(cls, forecast: Forecast, policy: Reactive) -> "Informed":
        """The forecast brings a variance, so it stands in for one of the first pairs."""
        settings: dict[str, Any] = attrs.asdict(policy) | {"n_min": policy.n_min - 1}
        del settings["beta"]
        return cls(**attrs.asdict(forecast), **settings)

    def compare(self, duel: Duel) -> Steps[Decided]:
        return duel.run(self.n_min, self._look)

    def _look(self, duel: Duel) -> Look | Decided:
        if self.incumbent_fails:
            return Decided(True, Reason.INCUMBENT_FAILED)
        gain, error = Forecast(self.gain, self.error, self.noise).updated(
            duel.gains.n, duel.gains.mean
        )
        doubt = NormalDist().inv_cdf(1 - self.alpha) * error
        if abs(gain) > doubt:
            return Decided(gain > 0, Reason.SIGNIFICANT)
        if abs(gain) + doubt <= self.margin(duel.incumbent_mean):
            return Decided(gain > 0, Reason.INDIFFERENT)
        return Look(ahead=gain > 0, capped=duel.at_cap(self.n_max))


@attrs.frozen(kw_only=True)
class Presumed:
    """The point that rests on more of the search's evaluations wins, unless a t-test objects.

    The other point can only win on all the pairs allowed, so that one look spends the risk.
    """

    evaluations: int  # behind the challenger
    incumbent_evaluations: int
    alpha: float
    n_min: int
    n_max: int | None

    def compare(self, duel: Duel) -> Steps[Decided]:
        return duel.run(self.n_min, self._look)

    def _look(self, duel: Duel) -> Look | Decided:
        presumed = self.evaluations > self.incumbent_evaluations
        t, capped = duel.gains.t(), duel.at_cap(self.n_max)
        significant = abs(t) >= stats.upper_quantile(duel.gains.n, self.alpha / 2)
        if significant and (capped or (t > 0) == presumed):
            return Decided(t > 0, Reason.SIGNIFICANT)
        return Look(ahead=presumed, capped=capped)
