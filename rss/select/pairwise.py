"""Running statistics of the differences between every two scenarios, on the seeds they share."""

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]


class Pairwise:
    """Entry [i, j] is about i's lead over j. A seed on which either failed does not count."""

    def __init__(self, k: int, first_stage: int) -> None:
        self._first_stage = first_stage
        self._entries = np.zeros((5, k, k))
        self._name()

    def add(self, scores: Matrix) -> None:
        """One seed's values, with more as better and NaN for a failure."""
        leads = np.subtract.outer(scores, scores)
        counts = ~np.isnan(leads)
        leads = np.where(counts, leads, self.lead)
        self.n += counts
        step = leads - self.lead
        self.lead += step / np.maximum(self.n, 1)
        self.squares += step * (leads - self.lead)
        np.maximum(self.largest, np.abs(leads), out=self.largest)
        np.copyto(self.first_squares, self.squares, where=self.n <= self._first_stage)

    def keep(self, rows: list[int]) -> None:
        self._entries = self._entries[:, rows][:, :, rows]
        self._name()

    def _name(self) -> None:
        # `squares` are about the mean, and `first_squares` are those of the first stage alone.
        self.n, self.lead, self.squares, self.first_squares, self.largest = self._entries
