"""The scale on which the model sees the losses, and the way back from it to a mean."""

import math

import numpy as np
import scipy

from rss.arrays import Indices, Vector
from rss.stats import shape

CLIFF = 3  # times the range of the ordinary values, beyond which a value is compressed
FEWEST_REPLICATIONS = 5  # of a point, for it to show the shape of its noise
LEAST_LOG_LIKELIHOOD_RATIO = 5.0
MOST_SKEWNESS = 1.0  # of the logarithms: more is a rare event, which they would hide
UNEQUAL_SPREAD_RISK = 0.05


def scale_for(y: Vector, point: Indices, ordinary: float) -> "Linear | Logarithmic":
    return Logarithmic(y) if _is_multiplicative(y, point) else Linear(y, ordinary)


def _is_multiplicative(y: Vector, point: Indices) -> bool:
    """Whether each value looks like its point's mean times a factor of one common distribution.

    Only then does the mean of the logarithms follow the mean, and it does so with far less noise.
    """
    numbers, counts = np.unique(point, return_counts=True)
    rows = [np.abs(y[point == number]) for number in numbers[counts >= FEWEST_REPLICATIONS]]
    if y.min() <= 0 <= y.max() or len(rows) < 2:
        return False
    logs = [np.log(row) for row in rows]
    if shape.has_many_ties(longest := max(logs, key=len).tolist()) or shape.has_two_modes(longest):
        return False
    # Box and Cox's comparison of the two scales, by the scatter within the points.
    unit = math.exp(np.concatenate(logs).mean())
    plain = np.concatenate([(row - row.mean()) / unit for row in rows])
    logged = np.concatenate([row - row.mean() for row in logs])
    ratio = len(plain) * math.log(plain.std() / logged.std())
    return bool(
        ratio > LEAST_LOG_LIKELIHOOD_RATIO
        and shape.skewness(logged.tolist()) < MOST_SKEWNESS
        and scipy.stats.levene(*logs).pvalue > UNEQUAL_SPREAD_RISK
    )


class Logarithmic:
    """For losses of one sign. No value is a cliff on it."""

    knee = math.inf

    def __init__(self, y: Vector) -> None:
        self._sign, logs = float(np.sign(y[0])), np.log(np.abs(y))
        self._centre, self._unit = float(logs.mean()), self._sign * float(logs.std())
        self._shift = 0.0  # from the mean of the logarithms to the logarithm of the mean

    def standardized(self, y: Vector) -> Vector:
        z: Vector = (np.log(np.abs(y)) - self._centre) / self._unit
        return z

    def restored(self, z: Vector) -> Vector:
        y: Vector = self._sign * np.exp(
            np.minimum(z * self._unit + self._centre + self._shift, 700)
        )
        return y

    def calibrate(self, z: Vector, fitted: Vector, seed: Indices) -> float:
        """Duan's smearing, with each seed counted once. Returns its error, in the units of z."""
        seeds = np.unique(seed, return_inverse=True)[1]
        factors = np.bincount(seeds, np.exp((z - fitted) * self._unit)) / np.bincount(seeds)
        self._shift = math.log(factors.mean())
        return float(factors.std() / factors.mean() / math.sqrt(len(factors)) / abs(self._unit))


class Linear:
    """Standardizes losses, and compresses those of a cliff so that it cannot rule the fit."""

    def __init__(self, y: Vector, ordinary: float) -> None:
        self._low = float(y.min())
        self._span = (ordinary - self._low) or float(np.ptp(y))
        self.knee = self._low + CLIFF * self._span
        self._top = float(np.log1p(self._excess(y).max()))
        self._squeeze = max(1, self._top / CLIFF)  # so that the highest is at most twice the knee
        compressed = self._compressed(y)
        self._centre, self._unit = float(compressed.mean()), float(compressed.std())

    def standardized(self, y: Vector) -> Vector:
        return (self._compressed(y) - self._centre) / self._unit

    def restored(self, z: Vector) -> Vector:
        v = z * self._unit + self._centre
        over = np.clip(v - CLIFF, 0, self._top / self._squeeze)
        y: Vector = self._low + self._span * (v - over + np.expm1(over * self._squeeze))
        return y

    def calibrate(self, z: Vector, fitted: Vector, seed: Indices) -> float:
        return 0.0

    def _excess(self, y: Vector) -> Vector:
        excess: Vector = np.clip(y - self.knee, 0, 1e100 * self._span)
        return excess / self._span

    def _compressed(self, y: Vector) -> Vector:
        below = np.minimum(y - self._low, CLIFF * self._span) / self._span
        compressed: Vector = below + np.log1p(self._excess(y)) / self._squeeze
        return compressed
