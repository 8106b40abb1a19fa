"""Tables of scenarios with known means, and the usual ways to share a budget among them.

Each peer runs many tables at once, and gives the position that it chooses in each. Lower is better.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

MOST_SEEDS = 4096


class Tables:
    """`runs` tables of k scenarios. The share ρ of the noise's variance is the seed's alone."""

    def __init__(self, outputs, k, rho, runs, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.outputs, self.rho, self.shape = outputs, rho, (runs, k)
        self.centres, self.scales = rng.normal(0, 0.5, self.shape), rng.uniform(1, 2, self.shape)
        self.shared = rng.normal(size=(runs, MOST_SEEDS))
        self.means = self.centres
        if outputs == "0/1":  # the chance of a fault is about 30%
            self.means = ndtr(self.centres + ndtri(0.3))

    def values(self, run, scenario, index):
        """Fresh draws, at arrays of positions that broadcast."""
        unshared = self.rng.normal(size=np.broadcast(run, scenario, index).shape)
        z = self.rho**0.5 * self.shared[run, index] + (1 - self.rho) ** 0.5 * unshared
        if self.outputs == "0/1":
            return 1.0 * (ndtr(z) < self.means[run, scenario])
        if self.outputs == "Skewed":  # a lognormal with σ = 1, at mean 0 and variance 1
            z = (np.exp(z - 0.5) - 1) / math.sqrt(math.e - 1)
        return self.means[run, scenario] + self.scales[run, scenario] * z

    def losses(self, chosen):
        return self.means[np.arange(len(chosen)), chosen] - self.means.min(axis=1)


def _first(tables, n):
    runs, k = tables.shape
    return tables.values(*np.ogrid[:runs, :k, :n])


def equal_shares(tables, budget):
    return _first(tables, budget // tables.shape[1]).mean(axis=2).argmin(axis=1)


def halving(tables, budget):
    """Each round gets an even share of what is left, and at least one seed. Every value is kept."""
    runs, k = tables.shape
    run, done = np.arange(runs)[:, None], 0
    alive, totals = np.tile(np.arange(k), (runs, 1)), np.zeros((runs, k))
    for rounds_left in range(math.ceil(math.log2(k)), 0, -1):
        count = alive.shape[1]
        more = max(1, budget // rounds_left // count)
        seeds = np.arange(done, done + more)
        totals += tables.values(run[..., None], alive[..., None], seeds).sum(axis=2)
        budget, done = budget - more * count, done + more
        better = np.argsort(totals, axis=1, kind="stable")[:, : math.ceil(count / 2)]
        alive, totals = alive[run, better], totals[run, better]
    assert budget >= 0
    return alive[:, 0]


def ocba(tables, budget):
    """It begins with budget / 2k runs of each, from 3 to 10, and has 100 or more steps after."""
    runs, k = tables.shape
    run, first = np.arange(runs), _first(tables, min(10, max(3, budget // (2 * k))))
    n = np.full((runs, k), first.shape[2])
    totals, squares = first.sum(axis=2), (first**2).sum(axis=2)
    spent, step = int(n[0].sum()), max(1, budget // 200)
    while spent < budget:
        means = totals / n
        variances = (squares - n * means**2) / (n - 1)
        # Without a floor, a few equal 0/1 values would stop a scenario for ever.
        variances = np.maximum(variances, variances.mean(axis=1, keepdims=True) / n + 1e-12)
        best = means.argmin(axis=1)
        gaps = (means - means[run, best, None]) ** 2
        shares = variances / np.maximum(gaps, 1e-3 * variances / n)
        shares[run, best] = 0
        shares[run, best] = np.sqrt(variances[run, best] * (shares**2 / variances).sum(axis=1))
        more = min(step, budget - spent)
        spent += more
        lacks = spent * shares / shares.sum(axis=1, keepdims=True) - n
        for _ in range(more):
            at = run, lacks.argmax(axis=1)
            value = tables.values(*at, n[at])
            totals[at] += value
            squares[at] += value**2
            n[at] += 1
            lacks[at] -= 1
    return (totals / n).argmin(axis=1)
