"""How alike two points are: warped coordinates, a Matérn 5/2 kernel and a quadratic trend."""

import math

import attrs
import numpy as np
import scipy

from rss.arrays import Mask, Vector

CONSTANT = 4.0  # the prior variance of the mean's overall level
BOWL = 2.0  # the prior mean at a corner, in standard deviations of the values


@attrs.frozen(eq=False)
class Geometry:
    """The scales on which the mean is smooth.

    A bounded axis is warped: a positive `warp` stretches its low end as a logarithm would, and a
    negative one its high end. That turns a cliff at a bound, such as 1/x, into a gentle slope.
    `middle`, `extent` and `lengths` are in warped coordinates.
    """

    categorical: Mask
    warpable: Mask
    warp: Vector
    middle: Vector  # of the observations
    extent: Vector
    lengths: Vector

    def warped(self, x: Vector) -> Vector:
        strength = self._strength
        return np.where(
            self.warpable, np.log1p(x * self.warpable * np.expm1(strength)) / strength, x
        )

    def unwarped(self, u: Vector) -> Vector:
        strength = self._strength
        return np.where(
            self.warpable, np.expm1(np.clip(u, 0, 1) * strength) / np.expm1(strength), u
        )

    def warp_derivative(self, x: Vector) -> Vector:
        """How the warped coordinates change with `warp`."""
        strength, x = self._strength, x * self.warpable
        derivative: Vector = (
            x * np.exp(strength) / (1 + x * np.expm1(strength)) - self.warped(x)
        ) / strength
        return derivative

    def squared_distances(self, u: Vector, others: Vector) -> Vector:
        return squared_distances(u, others, self.categorical, self.lengths)

    def bowl(self, u: Vector) -> Vector:
        """The prior mean rises toward the bounds, since people draw those around a good point."""
        bowl: Vector = BOWL * (((2 * u - 1) * self.warpable) ** 2).mean(axis=-1)
        return bowl

    def bowl_slope(self, u: Vector) -> Vector:
        return 4 * BOWL * (2 * u - 1) * self.warpable / len(u)

    def trend_terms(self, u: Vector) -> Vector:
        """Each coordinate and its square, on a scale where the observations span -1 to 1."""
        v = 2 * (u - self.middle) / self.extent * ~self.categorical
        return np.concatenate([v, v * v], axis=-1) / math.sqrt(len(self.middle))

    def trend_slope(self, u: Vector, weights: Vector) -> Vector:
        """The gradient of the trend's terms times these weights."""
        d = len(self.middle)
        slope = weights[..., :d] + weights[..., d:] * 4 * (u - self.middle) / self.extent
        return slope * 2 / self.extent / math.sqrt(d) * ~self.categorical

    @property
    def _strength(self) -> Vector:
        return np.where(np.abs(self.warp) < 1e-5, 1e-5, self.warp)  # the formulas are 0/0 at 0


def squared_distances(x: Vector, others: Vector, categorical: Mask, lengths: Vector) -> Vector:
    """In lengths. Two choices are either the same or a whole range apart."""
    scale = ~categorical / lengths
    squares: Vector = scipy.spatial.distance.cdist(x * scale, others * scale, "sqeuclidean")
    for axis in np.flatnonzero(categorical):
        squares += np.not_equal.outer(x[:, axis], others[:, axis]) / lengths[axis] ** 2
    return squares


def by_lengths(
    pull: Vector, z: Vector, categorical: Mask, lengths: Vector
) -> tuple[Vector, Vector]:
    """A cost's gradient by the log lengths, and minus that by z, the coordinates in lengths.

    `pull` is its derivative by the kernel, times the kernel's slope.
    """
    force = 2 * (pull.sum(axis=1)[:, None] * z - pull @ z)
    by_length = (z * force).sum(axis=0)
    for axis in np.flatnonzero(categorical):
        by_length[axis] = (
            pull[np.not_equal.outer(z[:, axis], z[:, axis])].sum() / lengths[axis] ** 2
        )
    return by_length, force


def matern(squares: Vector) -> tuple[Vector, Vector]:
    """The kernel at squared distances r², and −2 times its derivative by r²."""
    s = np.sqrt(5 * squares)
    fall = np.exp(-s)
    slope = (1 + s) * fall
    return slope + s * s / 3 * fall, 5 / 3 * slope
