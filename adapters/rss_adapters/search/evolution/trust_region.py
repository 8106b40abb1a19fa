"""A trust-region step: the surrogate moves and reshapes the search distribution."""

import math

import numpy as np

from rss.arrays import Vector
from rss_adapters.search.evolution.distribution import SearchDistribution
from rss_adapters.search.evolution.region import Region
from rss_adapters.search.evolution.surrogate import Quadratic

TURN_RATE = 0.1
MOST_SHRINKING = 0.7
STRETCH_GROWTH = 1.15
SIGNAL_KEPT = 3.0  # shrinking stops where the surrogate's bowl is this many times its residual


def take_trust_region_step(
    distribution: SearchDistribution, surrogate: Quadratic, trust: float, region: Region
) -> bool:
    """Returns whether a constraint was in the way."""
    curvatures, axes = np.linalg.eigh(surrogate.hessian)
    curvatures = np.abs(curvatures) + 1e-150  # a fitted ridge is more often misfit than real
    radius = math.sqrt(distribution.dimension)
    step = axes @ _step_within(radius, axes.T @ surrogate.gradient, curvatures)
    target = np.clip(surrogate.origin + surrogate.root @ step, region.lower, region.upper)
    if blocked := not region.allows(target):
        target = region.lowest(surrogate, distribution.mean)
    distribution.mean = distribution.mean + trust * (target - distribution.mean)

    # Narrow along steep directions and wide along flat ones, at the same volume.
    stretch = np.clip(curvatures / curvatures.mean(), 0.1, 10) ** (-TURN_RATE * trust)
    stretch /= np.exp(np.log(stretch).mean())
    reach = math.sqrt(step @ step) / radius
    if reach < 0.95:
        noise_floor = (SIGNAL_KEPT * surrogate.residual / (curvatures @ curvatures / 2)) ** 0.25
        stretch *= min(1, max(MOST_SHRINKING, reach, noise_floor)) ** trust
    elif not blocked:
        stretch *= STRETCH_GROWTH**trust
    change = surrogate.root @ (axes * stretch) @ axes.T @ surrogate.whitening.T
    distribution.reshape(change @ distribution.covariance @ change.T)
    return blocked


def _step_within(radius: float, slopes: Vector, curvatures: Vector) -> Vector:
    """The least value of a separable quadratic in a ball, by Newton's method on the damping."""
    damping = 1e-9 * math.sqrt(slopes @ slopes)
    for _ in range(30):
        step = -slopes / (curvatures + damping)
        length = math.sqrt(step @ step)
        if length <= 1.05 * radius:
            break
        damping += (length / radius - 1) * length**2 / (step**2 / (curvatures + damping)).sum()
    return step
