"""Sequential selection with memory: the paper's rival policy."""

import attrs

from rss.boundary import BoundarySettings
from rss.duel import Duel
from rss.messages import Steps
from rss.states import Decided, Look, Reason


@attrs.frozen(kw_only=True)
class SSM(BoundarySettings):
    """The best of two, by a boundary set from the first `n0` pairs and by every stored value."""

    def compare(self, duel: Duel) -> Steps[Decided]:
        yield from duel.take(self.n0)
        challenger, incumbent = duel.stored()
        s = duel.gains.s
        boundary = self.boundary(2, self.margin(incumbent.mean or challenger.mean))

        def look(duel: Duel) -> Look | Decided:
            r = duel.gains.n
            lead = duel.sign * (
                (challenger.mean if challenger.n > r else duel.challenger_mean)
                - (incumbent.mean if incumbent.n > r else duel.incumbent_mean)
            )
            allowance = boundary.allowance(s, r)
            if abs(lead) > allowance:
                return Decided(lead > 0, Reason.SIGNIFICANT)
            if allowance == 0:
                return Decided(False, Reason.INDIFFERENT)
            return Look(ahead=lead > 0, capped=duel.at_cap(None))

        return (yield from duel.run(self.n0, look))
