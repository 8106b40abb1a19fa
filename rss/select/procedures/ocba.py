"""Optimal computing budget allocation (Chen, Lin, Yücesan and Chick, DEDS 10(3), 2000).

It assumes normal and independent outputs, and takes their sample means and variances for the true
ones. It shares out a budget so as to raise an approximate probability of correct selection, which
it does not guarantee. A scenario's share is (its σ / its gap to the best)².
"""

import numpy as np

from rss.arrays import Vector
from rss.machine.messages import Steps
from rss.select.field import Field
from rss.select.race import Race

BATCH_SHARE = 50  # a step adds one run for so many that are spent


def run(field: Field) -> Steps[None]:
    field.rule, sampler = "ocba", field.sampler
    for n in range(1, field.settings.n0 + 1):  # the first stage, within half of the budget
        if n <= 2 or 2 * n * field.k <= (n - 1) * field.k + sampler.remaining:
            yield from field.reach(dict.fromkeys(field.alive, n))
    while len(field.alive) > 1:
        moments = [field.moments[i] for i in field.alive]
        n, means, s = np.array([(seen.n, sampler.sign * seen.mean, seen.s) for seen in moments]).T
        more = max(sampler.width, int(n.sum()) // BATCH_SHARE)
        lacks = np.maximum((n.sum() + more) * shares(means, s, n) - n, 0)
        # Those who lack the most come first, until the step is used up.
        order = np.argsort(-lacks, kind="stable")
        given = np.diff(
            np.ceil(lacks[order] * more / lacks.sum()).cumsum().clip(max=more), prepend=0
        )
        sizes = {field.alive[at]: int(n[at] + g) for at, g in zip(order, given, strict=True) if g}
        yield from field.reach(sizes)
    yield from Race(field).run()  # the others kept failing


def shares(means: Vector, s: Vector, n: Vector) -> Vector:
    """Of the whole budget, if the highest mean is the best."""
    best, unit = means.argmax(), s.max() or 1
    # The floors are ours: equal values would stop a scenario for ever, and a tie would divide by 0.
    variances = (s / unit) ** 2
    variances = np.maximum(variances, (np.median(variances) or variances.mean() or 1) / n)
    gaps = np.minimum((means[best] - means) / unit, 1e50) ** 2
    weights: Vector = variances / np.maximum(gaps, 1e-3 * variances / n)
    weights[best] = 0
    weights[best] = np.sqrt(variances[best] * (weights**2 / variances).sum())
    weights /= weights.sum()
    return weights
