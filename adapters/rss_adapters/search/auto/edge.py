"""A constraint that the cloud presses against.

Draws beyond it are drawn again, so the cloud's mean stays inside by about its own spread, even when
the optimum lies on the edge. The draws that were turned away show which way the edge is.
"""

import numpy as np

from rss.axes import Vector

PRESSED_ABOVE = 0.1  # draws turned away for each one kept
_KEPT = 0.85  # of the record, from one generation to the next


class Edge:
    def __init__(self, dimension: int) -> None:
        self._steps = np.zeros(dimension)
        self._turned_away = self._kept = 0.0

    def add(self, steps: Vector, kept: int) -> None:
        """`steps` lead from the cloud's mean to each draw that broke a constraint."""
        self._steps = _KEPT * self._steps + steps.sum(axis=0)
        self._turned_away = _KEPT * self._turned_away + len(steps)
        self._kept = _KEPT * self._kept + kept

    def step_across(self) -> Vector | None:
        """A step from the mean that ends well beyond the edge, if the cloud presses on one."""
        if self._turned_away <= PRESSED_ABOVE * self._kept:
            return None
        return 2 * self._steps / self._turned_away
