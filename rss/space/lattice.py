"""Evenly spaced values, worked out so that the third step of 0.1 is 0.3."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from rss.arrays import Vector


def as_fraction(number: float) -> Fraction:
    """The number that was meant: a tenth for 0.1, and a third for 1 / 3."""
    simple = Fraction(number).limit_denominator(1000)
    return simple if float(simple) == number else Fraction(repr(float(number)))


class Lattice:
    """For each column, the values origin + index × step."""

    def __init__(self, columns: Sequence[tuple[Fraction, Fraction]]) -> None:
        rows = [_over_one_denominator(origin, step) for origin, step in columns]
        self._origin, self._step, self._denominator = np.array(rows, dtype=float).reshape(-1, 3).T
        self.step: Vector = self._step / self._denominator

    def indices(self, values: Vector) -> Vector:
        """They are not rounded."""
        indices: Vector = (values * self._denominator - self._origin) / self._step
        return indices

    def values(self, indices: Vector) -> Vector:
        # Whole numbers are exact, so the one division gives the float nearest to the decimal.
        values: Vector = (self._origin + indices * self._step) / self._denominator
        return values

    def nearest(self, values: Vector) -> Vector:
        return self.values(np.floor(self.indices(values) + 0.5))


def _over_one_denominator(origin: Fraction, step: Fraction) -> tuple[float, float, float]:
    denominator = math.lcm(origin.denominator, step.denominator)
    if denominator > 2**53:  # no float is exact for it anyway
        denominator = 1
    return float(origin * denominator), float(step * denominator), denominator
