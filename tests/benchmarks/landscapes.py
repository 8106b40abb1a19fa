"""Test functions with a shifted optimum, a random start and independent noise."""

from functools import cache

import numpy as np

from rss_adapters.problems.functions import FUNCTIONS, standard_normal


def sphere(x):
    return float(x @ x)


def ellipsoid(x):
    return float(np.logspace(0, 4, len(x)) @ np.cumsum(x) ** 2)


def ackley(x):
    ripples = np.exp(np.cos(2 * np.pi * x).mean())
    return float(20 + np.e - 20 * np.exp(-0.2 * np.sqrt(x @ x / len(x))) - ripples)


def lopsided(x):
    """Steep on one side and shallow on the other, as the cost of a queue is."""
    return float((np.exp(x) - x - 1).sum())


MORE = {
    "sphere": (sphere, 5.0),
    "ellipsoid": (ellipsoid, 5.0),
    "ackley": (ackley, 32.0),
    "lopsided": (lopsided, 3.0),
}
NOISES = ("5%", "20%", "add")


@cache
def spread_over_box(name, dimension):
    function, half_width = (FUNCTIONS | MORE)[name]
    points = np.random.default_rng(0).uniform(-half_width, half_width, (2000, dimension))
    return float(np.std([function(x) for x in points]))


class Landscape:
    """Every solver gets the same shift and the same start for one run."""

    maximize = False

    def __init__(self, name, noise, dimension, run):
        self.function, half_width = (FUNCTIONS | MORE)[name]
        rng = np.random.default_rng([run, dimension])
        self.shift = rng.uniform(-0.4 * half_width, 0.4 * half_width, dimension)
        self.x0 = rng.uniform(-half_width, half_width, dimension)
        self.low, self.high = np.full(dimension, -half_width), np.full(dimension, half_width)
        self.spread = spread_over_box(name, dimension)
        self.share = None if noise == "add" else float(noise.rstrip("%")) / 100

    def score(self, x):
        """The regret: every function's least value is 0."""
        return self.function(np.asarray(x) - self.shift)

    def __call__(self, x, seed):
        value, z = self.score(x), standard_normal(seed, np.asarray(x).tobytes())
        return value + 0.1 * self.spread * z if self.share is None else value * (1 + self.share * z)
