"""What the model expects before it sees a value: its hyperparameters, and the mean's covariance."""

import math
from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial.legendre import legvander

from rss.arrays import Mask, Vector
from rss_adapters.model.kernel import CONSTANT, matern, squared_distances

_COARSENESS = 0.025  # of the squared step
_SECOND_START_DROP = 3.0  # how far below the prior's the log lengths of the second start lie
_DEGREES = np.array([1, 0.5, 0.05, 0.01, 0.003])  # each one's share of a main effect's variance


class Hyperparameters(NamedTuple):
    """The package's docstring explains each. They are for standardized values."""

    smooth: float
    rough: float
    level: float
    tilt: float
    white: float
    growth: Vector  # how log g and log h, a row each, follow the mean's height and its square
    main: Vector
    lengths: Vector

    @classmethod
    def of(cls, logs: Vector) -> "Hyperparameters":
        smooth, rough, level, tilt, white = np.exp(logs[:5]).tolist()
        main, lengths = np.exp(logs[9:]).reshape(2, -1)
        return cls(smooth, rough, level, tilt, white, logs[5:9].reshape(2, 2), main, lengths)


class Prior:
    """`x` are the coordinates that have run. It rescales each axis to span them.

    `step` is the least gap between two values. A pass turns into a fail all at once, which no
    smooth curve can follow, so coarse values always have some white noise.
    """

    def __init__(self, x: Vector, categorical: Mask, step: float = 0) -> None:
        self.categorical = categorical
        self._low, self._extent = np.minimum(x.min(axis=0), 0), np.maximum(x.max(axis=0), 1)
        self._extent -= self._low
        self._choices = {j: np.unique(x[:, j]) for j in np.flatnonzero(categorical).tolist()}
        numeric = np.repeat(np.flatnonzero(~categorical), len(_DEGREES))
        chosen = [np.full(len(choices), j) for j, choices in self._choices.items()]
        self.owner = np.concatenate([numeric, *chosen])  # the parameter of each term
        self.centre, self.precision, self.bounds = _hyperprior(len(categorical))
        white = Hyperparameters._fields.index("white")
        least, most = self.bounds[white]
        self.bounds[white] = min(max(least, math.log(_COARSENESS * step**2 + 1e-300)), 0), most
        # From the centre, a fit would take a narrow ridge for ripples, so there is a second start.
        rugged = self.centre.copy()
        rugged[0], rugged[-len(categorical) :] = 0, rugged[-len(categorical) :] - _SECOND_START_DROP
        self.starts = [self.centre, rugged]

    def scaled(self, x: Vector) -> Vector:
        scaled: Vector = (x - self._low) / self._extent
        return scaled

    def terms(self, x: Vector) -> Vector:
        v = 2 * self.scaled(x)[:, ~self.categorical] - 1
        norms = np.sqrt(_DEGREES * (2 * np.arange(1, len(_DEGREES) + 1) + 1))
        numeric = (legvander(v, len(_DEGREES))[..., 1:] * norms).reshape(len(x), -1)
        chosen = [2.0 * np.equal.outer(x[:, j], choices) for j, choices in self._choices.items()]
        return np.hstack([numeric, *chosen])

    def kernel(self, h: Hyperparameters, x: Vector, others: Vector) -> tuple[Vector, Vector]:
        """As `matern` gives it."""
        u, v = self.scaled(x), self.scaled(others)
        return matern(squared_distances(u, v, self.categorical, h.lengths))

    def of_mean(self, h: Hyperparameters, k: Vector, terms: Vector, others: Vector) -> Vector:
        """The covariance of the mean without its ripples, from the kernel and two sets of terms."""
        covariance: Vector = CONSTANT + h.smooth * k + (terms * h.main[self.owner]) @ others.T
        return covariance


def _hyperprior(d: int) -> tuple[Vector, Vector, list[tuple[float, float]]]:
    """The centre, precision and bounds of a normal prior on what `Hyperparameters.of` takes.

    Parameters tend to be alike, and one with a small main effect tends to have a long length.
    """
    variances, spreads = np.log([0.25, 1e-3, 0.1, 0.05, 0.1]), [1.5, 2.0, 3.0, 2.5, 3.0]
    main, length = math.log(0.02 / d), math.log(1.2 * math.sqrt(d))
    centre = np.concatenate([variances, np.zeros(4), np.full(d, main), np.full(d, length)])
    of_each = np.outer([4.0, 1.5], [4.0, 1.5]) * [[1, -0.9], [-0.9, 1]]
    in_common = np.square([1.0, 0.5])
    covariance = scipy.linalg.block_diag(
        np.diag(np.square([*spreads, *[0.4, 0.2] * 2])),
        np.kron(of_each, np.eye(d)) + np.kron(np.diag(in_common), np.ones((d, d))),
    )
    # If the noise could grow without limit, a cliff would pass for noise.
    growths = [(-0.8, 0.8), (-0.3, 0.3)] * 2
    bounds = [(-14.0, 7.0)] * 5 + growths + [(-18.0, 7.0)] * d + [(-4.0, 6.0)] * d
    return centre, np.linalg.inv(covariance), bounds
