"""Random local search, as in the paper."""

from collections.abc import Callable

import attrs
import numpy as np

from rss import checks
from rss.extend import Point, Run, Steps

_DRAWS_BEFORE_REPAIR = 50


@attrs.frozen
class RandomLocalSearch:
    """Draws each challenger from the box of ± `step` × the range around the incumbent."""

    step: float = checks.setting("step", 0.2, checks.between)

    def explore(self, run: Run) -> Steps[None]:
        draw = self._neighbourhood(run)
        queue: list[Point] = []  # with a width, later challengers are drawn early to fill batches
        while True:
            while len(queue) < run.width:
                queue.append(draw())
            if (yield from run.challenge(queue.pop(0), upcoming=queue)):
                draw = self._neighbourhood(run)

    def _neighbourhood(self, run: Run) -> Callable[[], Point]:
        space, rng = run.space, run.rng
        centre = space.coordinates(run.incumbent)
        # However small the step, the neighbouring whole numbers stay within reach.
        reach = np.maximum(self.step, 1.4 * space.cell(centre))
        reach[space.categorical] = 1.0  # choices have no order, so none is nearer than another
        low = np.maximum(space.lower, centre - reach)
        size = np.minimum(space.upper, centre + reach) - low
        any_choices, redraw_chance = space.categorical.any(), max(0.2, 2 * self.step)

        def draw() -> Point:
            for _ in range(_DRAWS_BEFORE_REPAIR):
                coordinates = low + size * rng.random(space.dimension)
                if any_choices:
                    kept = space.categorical & (rng.random(space.dimension) >= redraw_chance)
                    coordinates[kept] = centre[kept]
                if space.feasible(point := space.point(coordinates)):
                    return point
            return run.feasible_point(coordinates)

        return draw
