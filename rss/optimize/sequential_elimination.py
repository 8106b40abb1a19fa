"""With nothing new to try, replicate the points seen until the best of them is clear."""

import math
from collections import defaultdict
from contextlib import suppress
from typing import cast

from rss.compare.policies import Anytime, Fixed
from rss.events import Reason
from rss.machine.messages import Steps
from rss.machine.sampler import BudgetSpent, Sampler
from rss.optimize.run import Run
from rss.space import Point
from rss.stats import Moments

RISK = 0.05
FIRST_PAIRS = 10  # enough that 0/1 outputs rarely look constant


def eliminate_sequentially(run: Run, sampler: Sampler) -> Steps[None]:
    """Every point seen meets the incumbent under `Anytime`, with a cap that doubles each round.

    The cap keeps one near tie from taking the whole budget before the others had their turn.
    """
    rivals = _best_first(sampler)
    risk = RISK / max(1, len(rivals) - 1)
    delta, delta_abs = (getattr(run.policy, name, None) for name in ("delta", "delta_abs"))
    policy = Anytime(alpha=risk, beta=risk, delta=delta, delta_abs=delta_abs, n_min=FIRST_PAIRS)
    cap = 2 * FIRST_PAIRS
    try:
        yield from sampler.sample([(run.incumbent, 0)])  # it may be the only point there is
        while rivals := [point for point in rivals if point != run.incumbent]:
            for point in list(rivals):
                verdict = yield from run.compare(point, policy, cap=cap)
                if verdict.reason is not Reason.MAX_SAMPLES:
                    rivals.remove(point)
            cap *= 2
    except BudgetSpent:
        # The evidence fell short, so the best mean over what is already stored has to do.
        for point in rivals:
            n = min(len(sampler.stored(point)), len(sampler.stored(run.incumbent)))
            if n >= FIRST_PAIRS and point != run.incumbent:
                with suppress(BudgetSpent):
                    yield from run.compare(point, Fixed(n))
        raise


def _best_first(sampler: Sampler) -> list[Point]:
    scores: defaultdict[Point, Moments] = defaultdict(Moments)
    for (point, _), value in sampler.memory.items():
        if not math.isnan(value):
            scores[cast(Point, point)].add(sampler.sign * value)
    return sorted(scores, key=lambda point: -scores[point].mean)
