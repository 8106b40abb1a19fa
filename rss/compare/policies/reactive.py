"""The paper's policy."""

import attrs

from rss import stats
from rss.compare import guard
from rss.compare.pairs import Duel
from rss.compare.policies.limits import Limits
from rss.compare.states import Decided, Look
from rss.events import Reason
from rss.machine.messages import Steps


@attrs.frozen(kw_only=True)
class Reactive(Limits):
    """Take pairs until a t-test has the power to decide, or the points are too close to matter.

    `alpha` holds for one look, and there is a look after every pair. It is no guarantee for the
    comparison as a whole: `Anytime` gives that.
    """

    def compare(self, duel: Duel) -> Steps[Decided]:
        return duel.run(self.n_min, self._look)

    def _look(self, duel: Duel) -> Look | Decided:
        gains = duel.gains
        t = gains.t()
        if guard.guard_stops(gains.n, t, self.alpha, self.beta):
            return Decided(t >= stats.upper_quantile(gains.n, self.alpha), Reason.SIGNIFICANT)
        return Look(
            ahead=duel.ahead,
            close=abs(gains.mean) <= self.margin(duel.incumbent_mean),
            mature=gains.n >= duel.n_current,
            capped=duel.at_cap(self.n_max),
        )
