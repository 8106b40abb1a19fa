"""The same number of replications every time."""

import attrs

from rss import checks
from rss.compare.pairs import Duel
from rss.compare.states import Decided, Look
from rss.machine.messages import Steps


@attrs.frozen
class Fixed:
    """Run both points on the first n seeds, and accept the challenger if its mean is better."""

    n: int = checks.setting("n", attrs.NOTHING, checks.whole, 1)

    def compare(self, duel: Duel) -> Steps[Decided]:
        return duel.run(self.n, lambda duel: Look(ahead=duel.ahead, capped=True))
