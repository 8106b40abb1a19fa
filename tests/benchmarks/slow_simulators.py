"""The seven problems of the benchmark with few runs, each on a box and from a fixed start."""

import os
from collections.abc import Callable
from functools import cache

import attrs
import numpy as np

from rss.machine.seeds import replication_seed
from rss_adapters.problems.functions import standard_normal
from rss_adapters.problems.hotel import HotelSimu

# Each SimOpt problem's box, and the fresh seeds that an answer is scored on.
SIMOPT = {
    "SSCONT-1": (0, 2000, 200),
    "IRONORECONT-1": (0, 200, 150),
    "PARAMESTI-1": (0.1, 10, 2000),
    "SAN-1": (0.01, 10, 1000),
}
NAMES = ["Hotel", *SIMOPT, "Branin", "Hartmann"]

_DEPTHS = np.array([1, 1.2, 3, 3.2])
_STEEPNESS = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
_WELLS = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def hartmann(x):
    return float(-_DEPTHS @ np.exp(-(_STEEPNESS * (x - _WELLS) ** 2).sum(axis=1)))


def branin(x):
    valley = x[1] - 5.1 / (4 * np.pi**2) * x[0] ** 2 + 5 / np.pi * x[0] - 6
    return float(valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10)


@attrs.frozen
class Problem:
    simulate: Callable
    mean: Callable
    low: np.ndarray
    high: np.ndarray
    x0: np.ndarray
    maximize: bool = False

    def __call__(self, x, seed):
        return self.simulate(x, seed)

    def loss(self, x):
        """The true mean, turned so that lower is better."""
        return float(self.mean(np.asarray(x, float))) * (-1 if self.maximize else 1)


def with_noise(mean, deviation, low, high, x0):
    def simulate(x, seed):
        return mean(x) + deviation * standard_normal(seed, np.asarray(x).tobytes())

    return Problem(simulate, mean, *(np.array(row, float) for row in (low, high, x0)))


def scored_on(count, simulate, *rest):
    seeds = [replication_seed(10**9, index) for index in range(count)]
    return Problem(simulate, lambda x: np.mean([simulate(x, seed) for seed in seeds]), *rest)


@cache
def problem(name):
    if name == "Branin":
        return with_noise(branin, 3, [-5, 0], [10, 15], [0, 12])
    if name == "Hartmann":
        return with_noise(hartmann, 0.2, [0] * 6, [1] * 6, [0.5] * 6)
    if name == "Hotel":
        hotel = HotelSimu()
        low, high = np.array([(p.low, p.high) for p in hotel.space.values()]).T
        return scored_on(200, hotel, low, high, np.array([*hotel.flat_price.values()]), True)
    os.environ.setdefault("MRG32K3A_BACKEND", "rust")  # the same streams, much faster
    from rss_adapters.problems.simopt import SimOptProblem

    simulate, (low, high, count) = SimOptProblem(name), SIMOPT[name]
    x0 = np.array(simulate.problem.factors["initial_solution"], float)
    box = np.full_like(x0, low), np.full_like(x0, high)
    return scored_on(count, simulate, *box, x0, simulate.maximize)
