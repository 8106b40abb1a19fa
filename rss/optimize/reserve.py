"""The evaluations that are kept for the ending. By default they react to the noise."""

import math

from rss.errors import SettingError
from rss.estimate.estimator import Estimator
from rss.events import Reservation
from rss.machine.sampler import Sampler
from rss.machine.settings import Settings
from rss.optimize.run import Run
from rss.stats import shape

SMALLEST = 4  # two pairs are the fewest that give an interval
CONSTRAINED_SHARE = 0.3  # of the budget, with constraints on outputs
REVIEW_AT = 2 / 3  # of the search's budget
FEWEST_SEEDS = 10  # that can show a skew
NEEDLESS_GROWTH_RISK = 0.01  # of taking evaluations from the search when the noise is normal


class Reserve:
    def __init__(self, settings: Settings, *, constrained: bool) -> None:
        confirm, budget = settings.confirm, settings.budget
        if confirm and confirm < SMALLEST:
            raise SettingError(f"confirm must be 0, or at least {SMALLEST} to give an interval")
        if confirm and budget and confirm >= budget:
            raise SettingError(f"confirm ({confirm}) must be below the budget ({budget})")
        self._confirm, self._constrained = confirm, constrained
        self._growth = 1.0
        self._is_reviewed = confirm is not None or constrained
        self.size = self._confirm or 0
        self.most_pairs = self._review_at = math.inf
        if budget is not None:
            self.fit(budget)

    def fit(self, budget: int) -> None:
        """Take the size that suits this budget."""
        self.size = self.size_for(budget)
        self._review_at = REVIEW_AT * (budget - self.size)
        if self._constrained and self.size:
            self.most_pairs = max(2, min(_default(budget) // 2, self.size // 4))

    def size_for(self, budget: int) -> int:
        if self._confirm is not None:
            return self._confirm
        usual = _default(budget)
        if self._constrained and usual:
            # The more replications judge a constraint, the nearer to its bound the answer may lie.
            return max(usual, int(CONSTRAINED_SHARE * budget))
        return round(self._growth * usual)

    def budget_after(self, searched: int) -> int:
        """The least budget with room for a search of this size and its ending."""
        budget = max(searched, 2 * SMALLEST)
        while (larger := searched + self.size_for(budget)) > budget:
            budget = larger
        return budget

    @property
    def fresh(self) -> int:
        """The replications that the answer will have."""
        return self.size - int(min(self.most_pairs, self.size // 2))

    def review(self, run: Run, sampler: Sampler) -> None:
        """Up to twice as much for a skewed output. No fresh seed has run yet, so none has a say."""
        if self._is_reviewed or run.spent < self._review_at:
            return
        self._is_reviewed = True
        table, more = sampler.table, min(self.size, run.remaining // 2)
        around = Estimator(table).surroundings(table.goal.objective.quantity, run.incumbent)
        if not more or not around:
            return
        noise = around.noise(run.start)
        if noise.rare:
            why = f"A rare event struck {len(noise.rare.seeds)} of the search's seeds."
        elif len(noise.sample) >= FEWEST_SEEDS and shape.is_skewed(
            noise.sample, NEEDLESS_GROWTH_RISK
        ):
            why = f"The output's skewness is {shape.skewness(noise.sample):.1f}."
        else:
            return
        self._growth += more / self.size
        self.size += more
        sampler.allow(sampler.limit - more)
        sampler.log.emit(Reservation(self.size, why))


def _default(budget: int) -> int:
    """Its share falls as the budget grows."""
    share = min(budget // 5, round(2.5 * math.sqrt(budget)))
    return max(SMALLEST, share) if budget >= 2 * SMALLEST else 0
