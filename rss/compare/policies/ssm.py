"""Sequential selection with memory: the paper's rival policy."""

import attrs

from rss.compare.pairs import Duel
from rss.compare.states import Decided, Look
from rss.events import Reason
from rss.machine.messages import Steps
from rss.stats.continuation_region import RegionSettings
from rss.stats.shape import seeds_to_show


@attrs.frozen(kw_only=True)
class SSM(RegionSettings):
    """The best of two, by a boundary set from the first `n0` pairs and by every stored value."""

    def compare(self, duel: Duel) -> Steps[Decided]:
        yield from duel.take(self.n0)
        # Ties have no spread to set the boundary by.
        while duel.all_tied and duel.gains.n < seeds_to_show(self.alpha) and not duel.at_cap(None):
            yield from duel.take(duel.gains.n + 1)
        challenger, incumbent = duel.stored()
        s = duel.gains.s
        margin = self.margin(incumbent.mean or challenger.mean)

        def look(duel: Duel) -> Look | Decided:
            r = duel.gains.n
            lead = duel.sign * (
                (challenger.mean if challenger.n > r else duel.challenger_mean)
                - (incumbent.mean if incumbent.n > r else duel.incumbent_mean)
            )
            allowance = self.allowance(2, margin, s, r)
            if abs(lead) > allowance:
                return Decided(lead > 0, Reason.SIGNIFICANT)
            if allowance == 0:
                return Decided(False, Reason.INDIFFERENT)
            return Look(ahead=lead > 0, capped=duel.at_cap(None))

        return (yield from duel.run(self.n0, look))
