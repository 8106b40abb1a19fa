"""Frazier's Bayes-inspired indifference zone procedure (Operations Research 62(4), 2014).

It assumes normal outputs. Its proof is for independent scenarios with known variances, so it gains
nothing from shared seeds. This is the form for unknown variances, which puts in their estimates.
Its bound is tight, and plain estimates break it, so we widen them as Kim and Nelson's h² does.

q is each scenario's chance of being the best, if one leads all the others by exactly δ. A scenario
is out once its q falls to c, and the risk that this takes raises the level P at which one wins.
"""

import math

import numpy as np

from rss.arrays import Vector
from rss.machine.messages import Steps
from rss.select.field import Field
from rss.stats.t_test import special

LEAST_FIRST_STAGE = 30  # since the widening is right only to the first order
STEP_SPACING = 32  # a step adds one value in so many to the sample sizes, or one value
# On shared seeds, equal scenarios may never part. By this β, a lead of δ is 7 standard errors.
LAST_BETA = 100
FIRST_LOOK_FOR_A_DRIFT = 256  # values. One may raise the variances faster than β can grow


def heat(field: Field, delta: float) -> Steps[None]:
    field.rule, level = "biz", 1 - field.settings.alpha
    c = 1 - level ** (1 / (len(field.alive) - 1))
    sizes = dict.fromkeys(field.alive, max(field.settings.n0, LEAST_FIRST_STAGE))
    look_at = FIRST_LOOK_FOR_A_DRIFT
    while True:
        yield from field.reach(sizes)
        if len(field.alive) < 2:
            return
        runners, moments = np.array(field.alive), [field.moments[i] for i in field.alive]
        n = np.array([seen.n for seen in moments])
        means = field.sampler.sign * np.array([seen.mean for seen in moments]) / delta
        variances = np.clip([seen.s / delta for seen in moments], 1e-6, 1e99) ** 2
        variances *= 1 - math.log(c) / (n - 1)
        best, left = int(runners[means.argmax()]), np.argsort(-means, kind="stable")
        if n.max() >= look_at:
            look_at, field.drifts = 4 * look_at, field.standing().drifts(best)
            if field.drifts:
                return
        while True:
            beta = n[left].sum() / variances[left].sum()
            q: Vector = special().softmax(beta * (means[left] - means.max()))
            if q[0] >= level or beta >= LAST_BETA or len(left) == 1:
                left = left[:1]
                break
            if q[-1] > c:
                break
            level, left = level / (1 - q[-1]), left[:-1]
        field.eliminate(dict.fromkeys(np.delete(runners, left).tolist(), best), "biz", delta)
        if len(left) == 1:
            return
        # Sample sizes stay in proportion to the variances. z is the one that lags the most.
        z = min(left, key=lambda at: n[at] / variances[at])
        scale = (n[z] + 1 + n[z] // STEP_SPACING) / variances[z]
        sizes = {int(runners[at]): math.ceil(scale * variances[at] - 1e-6) for at in left}
