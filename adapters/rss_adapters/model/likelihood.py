"""The covariance of the observations, and the hyperparameters that explain them best."""

import math
from typing import NamedTuple

import attrs
import numpy as np
import scipy

from rss.space import Space, Vector
from rss_adapters.model.algebra import Cholesky, most_probable
from rss_adapters.model.kernel import CONSTANT, Geometry, by_lengths, matern
from rss_adapters.model.observations import Observations


class Variances(NamedTuple):
    """The package's docstring explains each. They are for standardized values."""

    smooth: float
    trend: float
    rough: float
    level: float
    tilt: float
    white: float


class Hyperparameters(NamedTuple):
    variances: Variances
    geometry: Geometry
    unit: float  # the values' standard deviation, which they are divided by


# Noise is seldom normal, so its scatter says less than its count suggests.
_MOST_PAIRED_FREEDOM = 10
_LEAST_WHITE = 0.005  # of the variance of paired differences
_FRESH_START_DROP = 2.0  # how far below the prior's the logarithm of a fresh start's lengths lies
_NARROWEST_SPAN = 1e-9  # a narrower span of coordinates would make the trend explode outside it
_KINDS = len(Variances._fields)
_NOISES = slice(Variances._fields.index("level"), _KINDS)
_LEFT_BY_PAIRING = slice(Variances._fields.index("tilt"), _KINDS)


class Likelihood:
    def __init__(self, seen: Observations, unit: float, geometry: Geometry) -> None:
        self.y = (seen.y - seen.y.mean()) / unit - geometry.bowl(geometry.warped(seen.x))
        self._seen, self._unit = seen, unit
        self._same = np.equal.outer(seen.point, seen.point).astype(float)
        # The seeds that two means share, over the product of their counts.
        shared = np.equal.outer(seen.block, seen.block)
        self._overlap = shared / np.maximum.outer(seen.count, seen.count)
        self._partners = np.nonzero(shared & np.equal.outer(seen.partner, seen.point))

    def factor(self, variances: Variances, k: Vector, terms: Vector) -> Cholesky:
        v, same = variances, self._same
        covariance = CONSTANT + v.smooth * k + v.trend * terms @ terms.T + v.rough * same
        covariance += self._overlap * (v.level + v.tilt * k + v.white * same)
        return Cholesky(covariance)

    def cost(self, variances: Variances, geometry: Geometry) -> tuple[float, Vector]:
        """Its negative logarithm, and the gradient by log variances, log lengths and warps."""
        seen, overlap, same = self._seen, self._overlap, self._same
        u = geometry.warped(seen.x)
        (k, slope), terms = matern(geometry.squared_distances(u, u)), geometry.trend_terms(u)
        value, misfit = self.factor(variances, k, terms).surprise(self.y)
        on_seed, on_terms = misfit * overlap, misfit @ terms
        traces = [
            (misfit, k),
            (on_terms, terms),
            (misfit, same),
            (misfit, overlap),
            (on_seed, k),
            (on_seed, same),
        ]
        by_variance = np.array([np.vdot(a, b) for a, b in traces]) * variances

        by_k = variances.smooth * misfit + variances.tilt * on_seed

        # The scatter of paired differences measures the noise that pairing leaves. Without it, a
        # block's mean would pass a rare loss off as the seeds' level, or as a step in the mean.
        paired, partner = self._partners
        if repeats := float(seen.paired_repeats[paired].sum()):
            weight = seen.paired_repeats[paired] / repeats
            left = np.array([variances.tilt * weight @ (1 - k[paired, partner]), variances.white])
            scatter = seen.paired_squares[paired].sum() / self._unit / self._unit / repeats / 2
            cost, by_left = _scatter_cost(scatter, repeats, left.sum())
            value += cost
            by_variance[_LEFT_BY_PAIRING] += by_left * left
            for pair in ((paired, partner), (partner, paired)):
                by_k[pair] -= by_left * variances.tilt * weight / 2

        z = (u - geometry.middle) / geometry.lengths
        by_length, force = by_lengths(slope * by_k, z, geometry.categorical, geometry.lengths)
        by_u = geometry.trend_slope(u, 2 * variances.trend * on_terms) - force / geometry.lengths
        by_warp = (by_u * geometry.warp_derivative(seen.x)).sum(axis=0)

        # The scatter within blocks measures the three kinds of noise together.
        if repeats := float((seen.count - 1).sum()):
            noises = np.array(variances[_NOISES])
            scatter = seen.squares.sum() / self._unit / self._unit / repeats
            cost, by_noise = _scatter_cost(scatter, repeats, noises.sum())
            value += cost
            by_variance[_NOISES] += by_noise * noises
        return value, np.concatenate([by_variance, by_length, by_warp])


def _scatter_cost(scatter: float, repeats: float, variance: float) -> tuple[float, float]:
    """The negative log likelihood of a sample variance, and its derivative by the true one."""
    freedom, ratio = min(repeats, _MOST_PAIRED_FREEDOM), scatter / variance
    return freedom * (math.log(variance) + ratio) / 2, freedom * (1 - ratio) / 2 / variance


def fit(
    seen: Observations, space: Space, last: Hyperparameters | None = None, *, afresh: bool = False
) -> Hyperparameters:
    """The maximum a posteriori, from the last fit. With `afresh`, a rugged start is tried too."""
    d, unit = space.dimension, seen.spread
    warpable = np.isfinite(space.upper - space.lower) & ~space.categorical
    none = np.zeros(d)
    frame = Geometry(
        space.categorical, warpable, none if last is None else last.geometry.warp, none, none, none
    )
    u = frame.warped(seen.x)
    low, high = u.min(axis=0), u.max(axis=0)
    extent = np.where(space.categorical | (high - low < _NARROWEST_SPAN), 1.0, high - low)
    frame = attrs.evolve(frame, middle=(low + high) / 2, extent=extent)

    # Where single seeds make most of the variance, a warp would be fitted to their accidents.
    centre, _ = prior = _prior(d, warps=0.1 if last and last.variances.tilt > 0.5 else 1.0)
    likelihood = Likelihood(seen, unit, frame)

    def unpack(logs: Vector) -> tuple[Variances, Geometry]:
        lengths, warp = logs[_KINDS:].reshape(2, d)
        geometry = attrs.evolve(frame, lengths=np.exp(lengths) * extent, warp=warp)
        return Variances(*np.exp(logs[:_KINDS]).tolist()), geometry

    def cost(logs: Vector) -> tuple[float, Vector]:
        return likelihood.cost(*unpack(logs))

    starts = [centre]
    if last is not None:
        starts = [
            np.concatenate(
                [np.log(last.variances), np.log(last.geometry.lengths / extent), frame.warp]
            )
        ]
    if afresh:
        starts.append(centre - np.repeat([0, _FRESH_START_DROP, 0], [_KINDS, d, d]))
    bounds = [(-14.0, 9.0)] * _KINDS + [(-5.0, 5.0)] * d + [(-7.0, 7.0)] * d
    if repeats := seen.paired_repeats.sum():
        # Seeds without a rare loss look exact, and would otherwise dictate the lengths.
        least = _LEAST_WHITE * seen.paired_squares.sum() / unit / unit / repeats
        bounds[Variances._fields.index("white")] = (max(-14, min(math.log(least + 1e-300), 8)), 9)
    fits = [most_probable(cost, prior, start, bounds, maxfun=20, ftol=1e-3) for start in starts]
    return Hyperparameters(*unpack(min(fits, key=lambda found: found.fun).x), unit)


def _prior(d: int, warps: float) -> tuple[Vector, Vector]:
    """The centre and precision of a normal prior on the log variances, log lengths and warps.

    Parameters tend to be alike, so their lengths have a part in common, and so do their warps.
    `warps` scales how freely those may vary.
    """
    medians = Variances(smooth=0.7, trend=0.2, rough=1e-3, level=0.1, tilt=0.1, white=0.02)
    spreads = np.array(Variances(smooth=1.5, trend=2, rough=2, level=3, tilt=2.5, white=3))
    centre = np.concatenate(
        [np.log(medians), np.full(d, math.log(0.4 * math.sqrt(d))), np.zeros(d)]
    )
    of_lengths = 0.8**2 * np.eye(d) + 1
    of_warps = warps**2 * (np.eye(d) + 2.5**2)
    return centre, np.linalg.inv(scipy.linalg.block_diag(np.diag(spreads**2), of_lengths, of_warps))
