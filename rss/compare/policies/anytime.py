"""A policy whose error rates hold however often it looks."""

import math

import attrs

from rss import stats
from rss.compare.pairs import Duel
from rss.compare.policies.limits import Limits
from rss.compare.states import Decided, Look
from rss.events import Reason
from rss.machine.messages import Steps
from rss.stats import shape
from rss.stats.betting import log_capital

# With δ = 0, pairs that are all exactly equal are evidence for neither side, and never would be.
EXACT_TIES_BEFORE_GIVING_UP = 100


@attrs.frozen(kw_only=True)
class Anytime(Limits):
    """At most `alpha` false acceptances, and `beta` misses of a gain of δ.

    That holds for any values that are 0/1 or have a `value_range`, and otherwise for normal gains.
    """

    def compare(self, duel: Duel) -> Steps[Decided]:
        return duel.run(self.n_min, self._look)

    def _look(self, duel: Duel) -> Look | Decided:
        gains, margin = duel.gains, self.margin(duel.incumbent_mean)
        if gains.mean > 0 and log_evidence(gains, 0, duel.bounds) >= -math.log(self.alpha):
            return Decided(True, Reason.SIGNIFICANT)
        # Ties have no spread, which is all that the test for normal gains knows of the noise.
        waits = duel.all_tied and not duel.bounds and gains.n < shape.seeds_to_show(self.beta)
        short = gains.mean < margin and not waits
        if short and log_evidence(gains, margin, duel.bounds) >= -math.log(self.beta):
            return Decided(False, Reason.SIGNIFICANT)
        if gains.n >= EXACT_TIES_BEFORE_GIVING_UP and duel.all_tied:
            return Decided(False, Reason.INDIFFERENT)
        # Accepting on the mean at the cap would break the bound on false acceptances.
        return Look(ahead=False, capped=duel.at_cap(self.n_max))


def log_evidence(gains: stats.Moments, mu: float, bounds: tuple[float, float] | None) -> float:
    """The logarithm of the e-value against a mean gain of `mu`, on the side where the mean lies."""
    if bounds is None:
        return stats.log_e_value(gains.n, gains.t(mu))
    width = bounds[1] - bounds[0]
    lead, spread = abs(gains.mean - mu) / width, gains.s / width
    return float(log_capital(gains.n * lead, (gains.n - 1) * spread**2 + gains.n * lead**2))
