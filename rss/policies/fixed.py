"""The same number of replications every time."""

import attrs

from rss import checks
from rss.duel import Duel
from rss.messages import Steps
from rss.states import Decided, Look


@attrs.frozen
class Fixed:
    """Run both points on the first n seeds, and accept the challenger if its mean is better."""

    n: int = checks.setting("n", attrs.NOTHING, checks.whole, 1)

    def compare(self, duel: Duel) -> Steps[Decided]:
        return duel.run(self.n, lambda duel: Look(ahead=duel.ahead, capped=True))
