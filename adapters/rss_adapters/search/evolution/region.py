"""Where the distribution may go: the bounds, the whole numbers and the constraints.

Coordinates here cover the parameters that are not categorical. The others take their best choices.
"""

import numpy as np

from rss.arrays import Vector
from rss.extend import Run
from rss_adapters.search.evolution.choices import Choices
from rss_adapters.search.evolution.surrogate import Quadratic

_ROUNDS = 24
_TRIES = 16  # in a round


class Region:
    def __init__(self, run: Run, choices: Choices) -> None:
        self.numeric = ~run.space.categorical
        self.lower, self.upper = run.space.lower[self.numeric], run.space.upper[self.numeric]
        self._run, self._space, self._choices = run, run.space, choices

    def with_choices(self, numeric: Vector) -> Vector:
        """The space's own coordinates, for one point or for rows of them."""
        whole = np.empty((*numeric.shape[:-1], len(self.numeric)))
        whole[..., self.numeric], whole[..., ~self.numeric] = numeric, self._choices.best()
        return whole

    def clip(self, numeric: Vector) -> Vector:
        """The nearest coordinates within the bounds and the linear constraints."""
        return self._space.clip(self.with_choices(numeric))[..., self.numeric]

    def allows(self, numeric: Vector) -> bool:
        space = self._space
        if space.has_linear_constraints and not np.allclose(self.clip(numeric), numeric, 0, 1e-9):
            return False
        return not space.constrained or space.feasible(space.point(self.with_choices(numeric)))

    def lowest(self, surrogate: Quadratic, start: Vector) -> Vector:
        """The surrogate's lowest allowed point within its trust region.

        A constraint only says yes or no, but costs no simulation, so random steps feel along it.
        """
        space, reach = self._space, 0.5
        inside = self._run.feasible_point(self.with_choices(start))
        best: Vector = space.coordinates(inside)[self.numeric]
        for _ in range(_ROUNDS):
            steps = reach * self._run.rng.standard_normal((_TRIES, len(best))) @ surrogate.root.T
            rows = space.coordinates(space.points(self.with_choices(best + steps)))[:, self.numeric]
            values = surrogate(rows)
            trusted = (((rows - surrogate.origin) @ surrogate.whitening) ** 2).mean(axis=1) <= 1
            better = trusted & (values < surrogate(best[None]))
            found = next(filter(self.allows, rows[better][np.argsort(values[better])]), None)
            best, reach = (best, 0.6 * reach) if found is None else (found, reach)
        return best
