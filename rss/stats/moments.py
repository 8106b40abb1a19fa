"""The running mean and spread of a sample."""

import math
from collections.abc import Iterable


class Moments:
    __slots__ = ("_root", "mean", "n")

    def __init__(self, values: Iterable[float] = ()) -> None:
        self.n = 0
        self.mean = 0.0
        self._root = 0.0  # the root of the sum of squares, which no unit can overflow
        for value in values:
            self.add(value)

    def add(self, value: float) -> None:
        self.n = n = self.n + 1
        step = value - self.mean
        self.mean += step / n
        self._root = math.hypot(self._root, step * math.sqrt((n - 1) / n))

    @property
    def s(self) -> float:
        """The sample standard deviation. It needs two values."""
        return self._root / math.sqrt(self.n - 1)

    def t(self, mu: float = 0.0) -> float:
        """The t statistic against a true mean of `mu`."""
        gap = self.mean - mu
        if self._root == 0:
            return math.copysign(math.inf, gap) if gap else 0.0
        return gap / self.s * math.sqrt(self.n)
