"""The paper's three test functions, with noise."""

import math
import struct
from collections.abc import Callable
from functools import cache
from hashlib import blake2b

import attrs
import numpy as np
from numpy.typing import ArrayLike

from rss import SettingError, checks
from rss.arrays import Vector


def rastrigin(x: Vector) -> float:
    return float(10 * len(x) + x @ x - 10 * np.cos(2 * math.pi * x).sum())


def griewank(x: Vector) -> float:
    return float(x @ x / 4000 - np.cos(x / _roots(len(x))).prod() + 1)


def rosenbrock(x: Vector) -> float:
    valley, offset = x[1:] - x[:-1] ** 2, x[:-1] - 1
    return float(100 * (valley @ valley) + offset @ offset)


@cache
def _roots(dimension: int) -> Vector:
    return np.arange(1.0, dimension + 1) ** 0.5


# Each function, with the half-width of its box.
FUNCTIONS: dict[str, tuple[Callable[[Vector], float], float]] = {
    "griewank": (griewank, 600.0),
    "rastrigin": (rastrigin, 5.12),
    "rosenbrock": (rosenbrock, 5.0),
}


def standard_normal(seed: int, x: bytes = b"") -> float:
    """A normal draw that is a fixed function of the seed and of x."""
    digest = blake2b(b"%d:%b" % (seed, x), digest_size=16).digest()
    radius, angle = struct.unpack("<2Q", digest)
    return math.sqrt(-2 * math.log((radius + 1) / 2**64)) * math.cos(math.tau * angle / 2**64)


@attrs.frozen
class NoisyFunction:
    """f(x)·(1 + level·z), or f(x) + level·z if `additive`.

    `correlation` is that of z between two points on one seed. At 1, pairing cancels the noise.
    """

    name: str
    level: float = checks.setting("level", 0.05, checks.non_negative)
    dimension: int = checks.setting("dimension", 10, checks.whole, 1)
    correlation: float = checks.setting("correlation", 0.0, checks.non_negative)
    additive: bool = checks.setting("additive", False, checks.flag)

    def __attrs_post_init__(self) -> None:
        checks.among("function", self.name, FUNCTIONS)
        if self.correlation > 1:
            raise SettingError(f"correlation must be at most 1, not {self.correlation}")

    @property
    def bounds(self) -> list[tuple[float, float]]:
        half_width = FUNCTIONS[self.name][1]
        return [(-half_width, half_width)] * self.dimension

    def noiseless(self, x: ArrayLike) -> float:
        return FUNCTIONS[self.name][0](np.asarray(x, dtype=float))

    def __call__(self, x: ArrayLike, seed: int) -> float:
        x = np.asarray(x, dtype=float)
        z = standard_normal(seed, x.tobytes())
        if self.correlation:
            shared = math.sqrt(self.correlation) * standard_normal(seed)
            z = shared + math.sqrt(1 - self.correlation) * z
        value = self.noiseless(x)
        return value + self.level * z if self.additive else value * (1 + self.level * z)
