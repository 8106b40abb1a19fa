"""Drawing a generation, and collecting its values on seeds that all its points share."""

import math
from copy import copy

import attrs
import numpy as np

from rss.arrays import Vector
from rss.extend import Point, Run, Steps
from rss_adapters.model.observations import LARGEST_LOSS
from rss_adapters.search.evolution.choices import Choices
from rss_adapters.search.evolution.distribution import SearchDistribution
from rss_adapters.search.evolution.noise import TWIN_DISTANCE

_REDRAWS = 10


@attrs.frozen
class Plan:
    points: int
    replications: int
    probes: int  # extra evaluations that measure the noise: a twin, and the rest on a second seed

    @property
    def cost(self) -> int:
        return self.points * self.replications + self.probes


@attrs.frozen(eq=False)
class Draw:
    """A generation whose values are on their way."""

    plan: Plan
    source: SearchDistribution  # as it was then
    drawn: Vector
    points: list[Point]
    needs: list[tuple[Point, int]]  # the last is the first point's twin


@attrs.frozen(eq=False)
class Generation:
    """A failure is NaN throughout."""

    points: list[Point]
    drawn: Vector  # a row of coordinates for each point
    evaluated: Vector  # the same, made valid
    losses: Vector
    repeated: Vector  # a row for each seed, for the points that ran on several
    twin_gap: float


def send(run: Run, distribution: SearchDistribution, choices: Choices, plan: Plan) -> Draw:
    drawn, points = _draw_feasible(run, distribution, choices, plan.points)
    first = run.unused_index
    needs = [(point, first + i) for i in range(plan.replications) for point in points]
    again = points[: plan.probes - 1] if plan.probes and plan.replications == 1 else []
    needs += [(point, first + 1) for point in again]
    twin = points[0]
    if plan.probes:
        nudge = TWIN_DISTANCE * (drawn[1] - drawn[0]) * ~run.space.discrete
        twin = run.feasible_point(run.space.coordinates(twin) + nudge)
    needs.append((twin, first))
    run.send(needs)
    return Draw(plan, copy(distribution), drawn, points, needs)


def collect(run: Run, draw: Draw) -> Steps[Generation]:
    values = np.clip((yield from run.losses(draw.needs)), -LARGEST_LOSS, LARGEST_LOSS)
    points, size = draw.points, draw.plan.points * draw.plan.replications
    table, again = values[:size].reshape(-1, len(points)), values[size:-1]
    repeated = np.array([table[0, : len(again)], again]) if len(again) else table
    twin_gap = math.nan if draw.needs[-1][0] == points[0] else values[-1] - values[0]
    evaluated = run.space.coordinates(points)
    return Generation(points, draw.drawn, evaluated, table.mean(axis=0), repeated, twin_gap)


def _draw_feasible(
    run: Run, distribution: SearchDistribution, choices: Choices, count: int
) -> tuple[Vector, list[Point]]:
    space = run.space
    drawn, points = np.empty((count, space.dimension)), [run.incumbent] * count
    missing = list(range(count))
    for _ in range(_REDRAWS):
        rows = np.empty((len(missing), space.dimension))
        rows[:, ~space.categorical] = distribution.draw(run.rng, len(missing))
        rows[:, space.categorical] = choices.draw(run.rng, len(missing))
        drawn[missing] = rows
        for at, point in zip(missing, space.points(rows), strict=True):
            points[at] = point
        if not (missing := [at for at in missing if not space.feasible(points[at])]):
            break
    for at in missing:
        points[at] = run.feasible_point(drawn[at])
        drawn[at] = space.coordinates(points[at])
    return drawn, points
