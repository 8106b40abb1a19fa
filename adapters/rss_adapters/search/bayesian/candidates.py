"""The points that the search considers. All are valid, and meet the constraints."""

import math
from typing import Any

import numpy as np
import scipy

from rss.extend import Point, Run
from rss.space import Vector
from rss_adapters.model import GaussianProcess

NEAR_THE_START = 2 / 3  # of the first design
STEP_SIZES = 2.3  # the logarithm of the longest random step over the shortest
TRUST_REGION = 0.4  # the longest step downhill, over the longest random step


class Candidates:
    def __init__(self, run: Run, step: float) -> None:
        self._run, self._space, self._step = run, run.space, step
        self._sobol: Any = scipy.stats.qmc.Sobol(
            run.space.dimension, seed=int(run.rng.integers(2**32))
        )
        self._unused = np.empty((0, run.space.dimension))

    def design(self, count: int) -> list[Point]:
        """The first points: some around the start, some anywhere, and the middle of the space."""
        space, near = self._space, round(NEAR_THE_START * count)
        rows, start = self._evenly(count), space.coordinates(self._run.incumbent)
        low = np.maximum(space.lower, start - 1.5 * self._step)
        high = np.minimum(space.upper, start + 1.5 * self._step)
        rows[:near] = np.where(space.categorical, rows[:near], low + rows[:near] * (high - low))
        rows[-1] = 0.5
        return self._repaired(rows)

    def scouts(self, count: int) -> list[Point]:
        """Points anywhere, each in a gap that the earlier ones left."""
        return self._repaired(self._evenly(count))

    def neighbours(self, centre: Point, count: int) -> list[Point]:
        """Random steps of many sizes, which owe nothing to the model and so can prove it wrong."""
        steps = self._run.rng.standard_normal((count, self._space.dimension))
        return self._repaired(
            self._space.coordinates(centre) + self._step * self._sizes(count) * steps
        )

    def mirrored(self, centre: Point, count: int) -> list[Point]:
        """Neighbours and their opposites, whose differences show the slope free of curvature."""
        near, coordinates = self.neighbours(centre, count), self._space.coordinates
        return [*near, *self._repaired(2 * coordinates(centre) - coordinates(near))]

    def around(self, point: Point, model: GaussianProcess, count: int) -> list[Point]:
        """Steps of many sizes on the model's scales, along all the axes or only a few."""
        space, rng, geometry = self._space, self._run.rng, model.geometry
        centre, shape = space.coordinates(point), (count, space.dimension)
        moved = rng.random(shape) < rng.random((count, 1))
        moved[np.arange(count), rng.integers(space.dimension, size=count)] = True
        steps = rng.standard_normal(shape)
        rows = geometry.unwarped(
            geometry.warped(centre) + steps * _reach(model) * self._sizes(count)
        )
        least = 0.7 * space.cell(centre) * steps  # keeps the next whole number within reach
        rows = np.where(np.abs(rows - centre) > np.abs(least), rows, centre + least)
        rows = np.where(space.categorical, rng.random(shape), rows)
        return self._feasible(np.where(moved, rows, centre))

    def anywhere(self, count: int) -> list[Point]:
        return self._feasible(self._run.rng.random((count, self._space.dimension)))

    def downhill(self, point: Point, model: GaussianProcess) -> list[Point]:
        """Points on the way to the model's lowest mean within a trust region."""
        space, reach = self._space, TRUST_REGION * _reach(model)
        centre = model.geometry.warped(space.coordinates(point))

        def mean(step: Vector) -> tuple[float, Vector]:
            value, gradient = model.smooth_mean(centre + reach * step)
            return value, gradient * reach

        low = np.clip((space.lower - centre) / reach, -1, 0)
        high = np.clip((space.upper - centre) / reach, 0, 1)
        options: Any = {"maxfun": 12, "gtol": 1e-8}
        bounds = list(zip(low, high, strict=True))
        step = scipy.optimize.minimize(
            mean, 0 * centre, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).x
        return self._repaired(
            model.geometry.unwarped(centre + np.outer([1, 0.7, 0.4, 0.15], reach * step))
        )

    def trust_region(self, centre: Vector, models: list[GaussianProcess]) -> tuple[Vector, Vector]:
        """The corners of the box around some coordinates in which all the models can be trusted."""
        space = self._space
        ends = [
            [
                m.geometry.unwarped(m.geometry.warped(centre) + side * TRUST_REGION * _reach(m))
                for m in models
            ]
            for side in (-1, 1)
        ]
        low, high = np.max([space.lower, *ends[0]], axis=0), np.min([space.upper, *ends[1]], axis=0)
        low, high = np.minimum(low, centre), np.maximum(high, centre)
        return np.where(space.categorical, centre, low), np.where(space.categorical, centre, high)

    def _sizes(self, count: int) -> Vector:
        return np.exp(self._run.rng.uniform(-STEP_SIZES, 0, (count, 1)))

    def _feasible(self, rows: Vector) -> list[Point]:
        return list(filter(self._space.feasible, self._space.points(rows)))

    def _repaired(self, rows: Vector) -> list[Point]:
        return [self._run.feasible_point(row) for row in rows]

    def _evenly(self, count: int) -> Vector:
        while len(self._unused) < count:  # a Sobol sequence is balanced in powers of two
            more = self._sobol.random(self._sobol.num_generated or 32)
            self._unused = np.vstack([self._unused, more])
        rows, self._unused = self._unused[:count], self._unused[count:]
        return rows


def _reach(model: GaussianProcess) -> Vector:
    """The longest step on each axis: about one length in all, and well within the data's span."""
    geometry = model.geometry
    return np.minimum(
        0.9 * geometry.lengths / math.sqrt(len(geometry.lengths)), 0.63 * geometry.extent
    )
