"""Kim and Nelson's fully sequential procedure (ACM TOMACS 11(3), 2001).

It assumes normal outputs. Their variances may be unknown and unequal, and the seeds may be shared.
All run on one seed at a time, and a scenario is out once it trails another by an allowance, which
shrinks to 0. It keeps sums for every pair, so its memory grows with the square of k.
"""

from itertools import count

import numpy as np

from rss.arrays import Vector
from rss.machine.messages import Steps
from rss.select.field import Field

MOST_PAIRED_SCENARIOS = 2000


def heat(field: Field, delta: float) -> Steps[None]:
    field.rule, runners = "kn", field.alive
    sums = np.zeros((3, len(runners), len(runners)))
    for seed in count():
        yield from field.run_to(dict.fromkeys(field.alive, seed + 1))
        if len(field.alive) > 1:
            if field.alive != runners:
                kept = np.isin(runners, field.alive)
                sums, runners = sums[:, kept][:, :, kept], field.alive
            scores = field.sampler.sign * np.array([field.rows[i][seed] for i in runners])
            out = _screen(sums, np.subtract.outer(scores, scores) / delta, field)
            field.eliminate({runners[at]: runners[by] for at, by in out.items()}, "kn", delta)
        if len(field.alive) < 2:
            return


@np.errstate(over="ignore")  # a variance that is infinite beside δ rightly puts nobody out
def _screen(sums: Vector, new: Vector, field: Field) -> dict[int, int]:
    """Add one seed's leads to the sums, and give those that are out, each with its rival.

    Entry [i, j] is about i's lead over j, in units of δ, on the seeds on which both worked.
    """
    (n, lead, first_squares), n0, worked = sums, field.settings.n0, ~np.isnan(new)
    n += worked
    step, share = np.where(worked, new - lead, 0), 1 / np.maximum(n, 1)
    lead += share * step
    first_squares += (n <= n0) * (1 - share) * step * step

    allowance = field.region.factor(field.k) * first_squares / (n0 - 1) * share - 1 / 2
    beats = (lead >= np.maximum(allowance, 0)) & (n >= n0)
    if beats.sum() == beats.trace():  # as on most seeds
        return {}
    ranked = np.argsort(-lead.sum(axis=1), kind="stable")
    beats = np.triu(beats[ranked][:, ranked], 1)  # in a tie, only one of the two is out
    out = np.flatnonzero(beats.any(axis=0))
    return dict(
        zip(ranked[out].tolist(), ranked[beats[:, out].argmax(axis=0)].tolist(), strict=True)
    )
