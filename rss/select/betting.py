"""The default's rule: a scenario is out once its rivals show that it does not lead them by δ.

Each rival bets against that lead, with a capital of 1. The best scenario does lead all k − 1 by δ,
so the chance that their capitals ever sum to (k − 1) / α is at most α. As in Frazier's BIZ, the
evidence of many rivals adds up. Unlike it, this needs no known variance and no independent seeds.
"""

import math

import numpy as np

from rss.arrays import Mask, Vector
from rss.stats.betting import LARGEST_STAKE, adaptive_log_capital

RIVALS = 32  # only the leading ones bet, so that the work grows with k and not with its square
HOPED = 1.5  # in δ: between what a bet is worth to an equal rival, and to one that leads by δ
BEYOND = 2  # with no range, a rival's next loss may be this many times its largest so far
FAR_BEHIND = 3  # standard deviations of a difference, for an early elimination


def beaten(
    scores: Vector, delta: float, bar: float, reach: float | None, *, only_far: bool
) -> dict[int, int]:
    """The rows whose rivals' capital reaches `bar`, each with the rival that holds the most.

    `scores` has a row for each scenario, from the first in rank, with NaN for a failure. `reach` is
    the width of their range, 0 if they look normal, or None if it is unknown.
    """
    logs = np.full((min(RIVALS, len(scores) - 1), len(scores)), -np.inf)
    for rival, capitals in enumerate(logs):
        leads = scores[rival] - scores[rival + 1 :]
        worked = ~np.isnan(leads)
        filled = np.where(worked, leads, 0)
        bets = _far_behind(filled, worked) if only_far else filled.sum(axis=1) >= 0
        if len(rows := np.flatnonzero(bets)):
            worst = BEYOND * -filled[rows].min(axis=1, initial=0) if reach is None else reach
            capitals[rival + 1 + rows] = adaptive_log_capital(
                leads[rows] + delta, HOPED * delta, worst
            )
    out = np.flatnonzero(np.logaddexp.reduce(logs) >= math.log(bar))
    return dict(zip(out.tolist(), logs[:, out].argmax(axis=0).tolist(), strict=True))


def rounds_needed(edge: Vector, variance: Vector, bar: float, reach: Vector | float) -> Vector:
    """A forecast, for bets with this mean and variance."""
    rounds: Vector = math.log(bar) * np.maximum(
        2 + 2 * variance / edge**2, reach / LARGEST_STAKE / edge
    )
    return rounds


def _far_behind(leads: Vector, worked: Mask) -> Mask:
    largest = np.abs(leads).max(axis=1)
    leads, n = leads / np.where(largest, largest, 1)[:, None], worked.sum(axis=1)
    mean = leads.sum(axis=1) / np.maximum(n, 1)
    variance = (worked * (leads - mean[:, None]) ** 2).sum(axis=1) / np.maximum(n - 1, 1)
    far: Mask = mean > FAR_BEHIND * np.sqrt(variance)
    return far
