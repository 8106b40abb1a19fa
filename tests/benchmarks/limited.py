"""Problems with constraints on outputs whose true means are known. The search was tuned on them."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy.special import gammaincc, ndtr, pdtrc

import rss
from rss_adapters import minimize
from tests.benchmarks.awkward_outputs import paired, unpaired


@attrs.frozen
class Limited:
    simulate: Callable
    space: list
    start: list
    constraints: list
    is_feasible: Callable
    best: float  # the least cost of a feasible point
    budget: int

    def solve(self, seed, **options):
        """The answer's cost over the least, whether it is truly feasible, and its verdict."""
        options = {"x0": self.start, "budget": self.budget, "seed": seed, **options}
        result = minimize(
            self.simulate, self.space, objective="cost", constraints=self.constraints, **options
        )
        return (
            result.outputs["cost"].estimate / self.best,
            self.is_feasible(result.x),
            result.feasibility,
        )


def stock(x, seed):
    demand = paired(seed).gamma(4, 25, 30)
    return {"cost": x[0], "fill": np.minimum(demand, x[0]).sum() / demand.sum()}


def fill_rate(x):
    return 1 - gammaincc(5, x[0] / 25) + x[0] / 100 * gammaincc(4, x[0] / 25)


def dikes(x, seed):
    return {"cost": x.sum(), "flood": (paired(seed).normal([3, 4, 5], 1) > x).any()}


LOADS = np.array([6, 14, 9])


def shifts(x, seed):
    late = unpaired(x, seed).poisson(LOADS, (20, 3)) > x
    return {"cost": x.sum(), "late": late.mean()}


def blend(x, seed):
    a, b = paired(seed).normal(1, 0.2, 2)
    strength, waste = a * np.sqrt(x[:3].sum()), b * (1 + ((x[1:] - 0.5) ** 2).sum())
    return {"cost": 1 + x @ x, "strength": strength, "waste": waste}


PROBLEMS = {
    "Stock": Limited(
        stock, [(50, 400)], [300], ["mean(fill) >= 0.95"], lambda x: fill_rate(x) >= 0.95, 156, 300
    ),
    "Dikes": Limited(
        dikes,
        [(0, 12)] * 3,
        [1, 1, 1],
        ["mean(flood) <= 0.1"],
        lambda x: ndtr(x - [3, 4, 5]).prod() >= 0.9,
        17.45,
        2000,
    ),
    "Shifts": Limited(
        shifts,
        [rss.Integer(1, 30)] * 3,
        [8, 8, 8],
        ["mean(late) <= 0.1"],
        lambda x: pdtrc(x, LOADS).mean() <= 0.1,
        41,
        500,
    ),
    "Blend": Limited(
        blend,
        [(0, 2)] * 5,
        [1.5] * 5,
        ["mean(strength) >= 1.2", "mean(waste) <= 1.2"],
        lambda x: x[:3].sum() >= 1.44 and ((x[1:] - 0.5) ** 2).sum() <= 0.2,
        1.76,
        800,
    ),
}
