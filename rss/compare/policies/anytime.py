"""A policy whose error rates hold however often it looks."""

import math

import attrs

from rss import stats
from rss.compare.pairs import Duel
from rss.compare.policies.limits import Limits
from rss.compare.states import Decided, Look
from rss.events import Reason
from rss.machine.messages import Steps

# With δ = 0, pairs that are all exactly equal are evidence for neither side, and never would be.
EXACT_TIES_BEFORE_GIVING_UP = 100


@attrs.frozen(kw_only=True)
class Anytime(Limits):
    """With normal gains: at most `alpha` false acceptances, and `beta` misses of a gain of δ."""

    def compare(self, duel: Duel) -> Steps[Decided]:
        return duel.run(self.n_min, self._look)

    def _look(self, duel: Duel) -> Look | Decided:
        gains, margin = duel.gains, self.margin(duel.incumbent_mean)
        if gains.mean > 0 and stats.log_e_value(gains.n, gains.t()) >= -math.log(self.alpha):
            return Decided(True, Reason.SIGNIFICANT)
        against_margin = stats.log_e_value(gains.n, gains.t(margin))
        if gains.mean < margin and against_margin >= -math.log(self.beta):
            return Decided(False, Reason.SIGNIFICANT)
        if gains.n >= EXACT_TIES_BEFORE_GIVING_UP and gains.mean == gains.s == 0:
            return Decided(False, Reason.INDIFFERENT)
        # Accepting on the mean at the cap would break the bound on false acceptances.
        return Look(ahead=False, capped=duel.at_cap(self.n_max))
