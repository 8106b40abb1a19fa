"""Simulators whose output is not a smooth mean plus even normal noise. Each has its exact mean.

All are minimized on the unit box.
"""

import math
import zlib
from collections.abc import Callable

import attrs
import numpy as np
from scipy.special import expit

from rss_adapters import minimize


@attrs.frozen
class Case:
    simulate: Callable
    mean: Callable
    start: list
    best: float
    budget: int

    def gap_left(self, x):
        """0 at the optimum, and 1 at the start."""
        start = self.mean(np.array(self.start))
        return float((self.mean(np.asarray(x)) - self.best) / (start - self.best))

    def solve(self, seed, **options):
        options = {"x0": self.start, "budget": self.budget, "seed": seed, **options}
        return self.gap_left(minimize(self.simulate, [(0, 1)] * len(self.start), **options).x)


def paired(seed):
    return np.random.default_rng(seed)


def unpaired(x, seed):
    return np.random.default_rng([seed, zlib.crc32(np.asarray(x, float).tobytes())])


def distance(x, centre):
    """Squared."""
    return float(np.sum(np.subtract(x, centre) ** 2))


def breakdown_chance(x):
    return 0.1 * (1 - x[0]) ** 2


def protection_cost(x, seed):
    draws = paired(seed)
    return 10 * x[0] + 400 * (draws.random() < breakdown_chance(x)) + 0.2 * draws.normal()


# A Sallen-Key low-pass filter: two resistors and two capacitors, each on a logarithmic range.
SMALLEST_PARTS = np.array([5e3, 5e3, 10e-9, 4.7e-9])
PART_RANGES = np.log([20e3, 20e3, 47e-9, 22e-9] / SMALLEST_PARTS)
FIRST_PARTS = np.log([10e3, 10e3, 24e-9, 10e-9] / SMALLEST_PARTS) / PART_RANGES
MANY_BUILDS = paired(0).normal(size=(5000, 4))


def rejects(x, builds):
    """The share of builds that miss the specification."""
    parts = SMALLEST_PARTS * np.exp(x * PART_RANGES) * (1 + builds * [0.05, 0.05, 0.1, 0.1] / 3)
    r1, r2, c1, c2 = parts.T[..., None]
    s = 2j * np.pi * np.linspace(100, 4000, 40)
    decibels = -20 * np.log10(np.abs(1 + c2 * (r1 + r2) * s + r1 * r2 * c1 * c2 * s * s))
    passes = (decibels.max(axis=1) <= 0.6) & (decibels[:, 7] >= -0.5) & (decibels[:, -1] <= -23)
    return float(np.mean(~passes))


def outbreak_chance(x):
    return expit(9 * distance(x, [0.7, 0.2, 0.5]) - 2)


def outbreak_cost(x, seed):
    size = 100 + 5 * unpaired(x, seed).normal()
    return 20 * x[0] + size * (paired(seed).random() < outbreak_chance(x))


def log_median(x):
    return 3 * distance(x, [0.9, 0.4, 0.6])


def terraces(x):
    return [1.0, 0.2, 1.15][np.searchsorted([0.3, 0.38], x[0], side="right")]


def gridlock(x, seed):
    draws = paired(seed)
    return math.nan if x[0] > 0.5 and draws.random() < 0.3 else 0.05 * draws.normal() - x[0]


CASES = {
    "Rare loss": Case(
        protection_cost, lambda x: 10 * x[0] + 400 * breakdown_chance(x), [0.4], 9.375, 500
    ),
    "Yield": Case(
        lambda x, seed: rejects(x, paired(seed).normal(size=(1, 4))),
        lambda x: rejects(x, MANY_BUILDS),
        list(FIRST_PARTS),
        0.08,
        1000,
    ),
    "Successes": Case(
        lambda x, seed: float(unpaired(x, seed).random() < outbreak_chance(x)),
        outbreak_chance,
        [0.4, 0.5, 0.8],
        expit(-2),
        1000,
    ),
    "Heavy tail": Case(
        lambda x, seed: math.exp(log_median(x) + 1.6 * x[0] * paired(seed).normal()),
        lambda x: math.exp(log_median(x) + 1.28 * x[0] ** 2),
        [0.3, 0.7, 0.3],
        2.0683,
        1000,
    ),
    "Two modes": Case(
        outbreak_cost, lambda x: 20 * x[0] + 100 * outbreak_chance(x), [0.4, 0.5, 0.8], 24.898, 600
    ),
    "Uneven noise": Case(
        lambda x, seed: 10 * distance(x, 0.7) + (0.05 + 5 * x[0] ** 2) * unpaired(x, seed).normal(),
        lambda x: 10 * distance(x, 0.7),
        [0.4, 0.4],
        0,
        3000,
    ),
    "Band": Case(
        lambda x, seed: terraces(x) + 0.05 * unpaired(x, seed).normal(),
        terraces,
        [0.8, 0.5],
        0.2,
        200,
    ),
    # A point that sometimes crashes is worth nothing.
    "Fragile": Case(gridlock, lambda x: -x[0] * (x[0] <= 0.5), [0.2], -0.5, 300),
}
