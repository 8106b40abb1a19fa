"""The rounds of the search. Each opens new seeds with a challenge, and explores on them."""

import math

import attrs
import numpy as np

from rss import checks
from rss.extend import Point, Run, Steps
from rss_adapters.search import challenges
from rss_adapters.search.bayesian.acquisition import most_informative
from rss_adapters.search.bayesian.belief import Belief
from rss_adapters.search.bayesian.candidates import Candidates
from rss_adapters.search.bayesian.constrained import ConstrainedRounds
from rss_adapters.search.bayesian.sample_size import CHALLENGE_SHARE, refines, sample_size

NAME = "bayesian"
STEP_SHARE = 0.04  # of the evaluations so far, that may run between two updates of the model
INTERRUPT_GROWTH = 1.2  # of the evaluations so far, after which a long round is interrupted
CHALLENGE_SPACING = 3  # times the last one's cost, so that no policy spends it all on pairs
SCOUTS_FROM = 30  # evaluations: before then, the model's own choices are wide enough
MOST_SCOUTS = 4  # in a round
RIVALS_PER_OPTION = 3  # in a round, for each option with parameters of its own
MOST_RUNNING = 100  # points in flight that a choice allows for, which bounds its cost

Needs = list[tuple[Point, int]]


@attrs.frozen
class BayesianSearch:
    """A Gaussian process that knows about seeds, and the knowledge gradient.

    `step` is the spread of the first points around the start, as a share of each range.
    """

    step: float = checks.setting("step", 0.2, checks.between)

    def explore(self, run: Run) -> Steps[None]:
        if run.limits:
            yield from ConstrainedRounds(run, self.step).follow()
        else:
            yield from Rounds(run, self.step).until(math.inf)
        run.end()


class Rounds:
    def __init__(self, run: Run, step: float) -> None:
        self._run = run
        self._candidates = Candidates(run, step)
        self.belief = Belief(run, self._candidates)
        self._challenged_at = self._challenge_cost = 0
        self._began = run.spent

    def until(self, spent: float) -> Steps[None]:
        """Search until about so many evaluations are spent, and end with a challenge."""
        run = self._run
        yield from self._design(self._end(spent))
        while run.spent < (end := self._end(spent)) and run.remaining > 1:
            self.belief.update()
            n, why, points, settled, short_of_seeds = sample_size(
                run, self.belief, end - run.spent, self._began
            )
            run.note(strategy=NAME, replications=n, why=why)
            block = run.unused_index
            if settled:
                needs = [*_on_block([run.incumbent], block, n), *self._scouts(block, n)]
                yield from self._explore(needs, block, n, min(end, run.spent + len(needs)))
                continue
            pairs = math.ceil(CHALLENGE_SHARE * n)
            if end - run.spent <= 2 * challenges.most_pairs(run, pairs):
                block = int(self.belief.model.seen.block[-1])  # too late to pay for new seeds
            elif run.spent - self._challenged_at >= CHALLENGE_SPACING * self._challenge_cost:
                yield from self._challenge(pairs)
            variances = self.belief.model.variances
            # Where a seed favours some points over others, the incumbent has to meet every seed.
            needs = _on_block([run.incumbent], block, n) if variances.tilt > variances.white else []
            cost = points * n + max(0, len(needs) - pairs)
            last = end - run.spent < 1.5 * cost + 2  # another round would be too short
            if refines(self.belief, self._began):
                pairs_around = self._candidates.mirrored(run.incumbent, points)
                needs += _on_block(pairs_around, block, max(1, n // 2))
            if run.spent > SCOUTS_FROM:
                needs += self._scouts(block, 1 if short_of_seeds else n)
            if run.spent > 2 * SCOUTS_FROM and not short_of_seeds:
                needs += _on_block(
                    self._candidates.neighbours(self.belief.table.most_promising(), 1), block, n
                )
            yield from self._explore(needs, block, n, end if last else run.spent + cost)
        if self._end(spent) == self._end(math.inf):
            yield from run.wait()
        self.belief.update()
        run.note(strategy=NAME, replications=1, why="One pair checks the model's last answer.")
        yield from self._challenge(1)

    def _end(self, spent: float) -> int:
        """Where to stop for the last challenge. The ending may claim more of the budget mid-run."""
        run = self._run
        return int(min(spent, run.spent + run.remaining)) - 2 * challenges.most_pairs(run, 1)

    def _design(self, end: int) -> Steps[None]:
        """The first points, on one seed. While no two values differ, more follow on new seeds."""
        run, draw = self._run, self._candidates
        size = max(3, min(round(0.8 * (run.space.dimension + 4)), (run.spent + run.remaining) // 3))
        size = max(3, min(size, end - run.spent))
        if run.known < size:
            more = max(0, min(run.width - 1, end - run.spent - size))  # run while the model learns
            run.send(_on_block([run.incumbent, *draw.design(size + more - 1)], run.unused_index, 1))
            yield from run.wait(more)
        while not self.belief.update():
            near = draw.neighbours(run.incumbent, size // 2)
            points = [run.incumbent, *near, *draw.scouts(size - 1 - len(near))]
            # On a wide plateau, each pass is a little longer, so that they stay few.
            yield from self._slide(
                _on_block(points, run.unused_index, 1 + run.spent // (20 * size))
            )

    def _challenge(self, pairs: int) -> Steps[None]:
        run, belief = self._run, self.belief
        self._challenged_at, cap = run.spent, challenges.most_pairs(run, pairs)
        upcoming: list[Point] = []
        if belief.leader != run.incumbent and run.remaining >= 2:
            spare = self._end(math.inf) - run.spent - 2 * cap
            upcoming = self._informative(run.unused_index, 1, min(run.width - 1, spare))
            yield from challenges.with_forecast(
                run, belief.leader, belief.forecast(), cap, upcoming
            )
        self._challenge_cost = run.spent - self._challenged_at - len(upcoming)

    def _explore(self, needs: Needs, block: int, n: int, end: int) -> Steps[None]:
        """Run `needs`, and then the most informative points, until `end` evaluations are spent."""
        run, belief = self._run, self.belief
        while run.spent < (end := min(end, self._end(math.inf))):
            belief.update()
            if run.spent > INTERRUPT_GROWTH * self._challenged_at + 10 and end - run.spent > 2 * n:
                forecast = belief.forecast()
                if forecast.gain > forecast.error and challenges.most_pairs(run, 1) == 1:
                    run.note(
                        strategy=NAME,
                        replications=1,
                        why="The model is sure enough of a gain for one pair to do.",
                    )
                    yield from self._challenge(1)
                    continue
            n = min(n, end - run.spent)
            needs = [need for need in needs if need not in belief.table]
            size = min(end - run.spent, max(n, len(needs), int(STEP_SHARE * run.spent) // n * n))
            size = min(size, self._end(math.inf) - run.spent)
            needs += _on_block(self._informative(block, n, -((len(needs) - size) // n)), block, n)
            before = run.spent
            yield from self._slide(list(dict.fromkeys(needs))[: max(size, 1)])
            if run.spent == before:  # every contender has run on this block
                yield from self._slide([(run.incumbent, run.unused_index)])
                return
            needs = []

    def _slide(self, needs: Needs) -> Steps[None]:
        """Send these, and wait only until the window has room for more."""
        self._run.send(needs)
        return self._run.wait(self._run.width - 1)

    def _scouts(self, block: int, n: int) -> Needs:
        """Runs that check the model, and that it would not choose.

        One far point runs on every seed, which shows whether a bad seed is bad everywhere. The
        start runs on the latest seed that failed, which tells a bad seed from a bad region.
        """
        table, failures = self.belief.table, self.belief.failures
        far, *others = self._candidates.scouts(1 + min(n - 1, MOST_SCOUTS))
        needs = _on_block([far], block, n) + _on_block(others, block, 1)
        needs += _on_block(self.belief.rivals(RIVALS_PER_OPTION), block, 1)
        if failures and not failures.has_a_region:
            needs.append((self._run.start, int(table.index[np.isnan(table.loss)].max())))
        return needs

    def _informative(self, block: int, n: int, count: int) -> list[Point]:
        run, belief = self._run, self.belief
        if count <= 0:
            return []
        running = list(dict.fromkeys(point for point, _ in run.in_flight))[-MOST_RUNNING:]
        points = list(dict.fromkeys([*running, *belief.contenders]))
        x = run.space.coordinates(points)
        rows = most_informative(belief.model, x, block, n, count, len(running))
        return [points[at] for at in rows]


def _on_block(points: list[Point], block: int, n: int) -> Needs:
    return [(point, block + seed) for point in points for seed in range(n)]
