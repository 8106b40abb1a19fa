"""The map between parameters' values and the coordinates that searches move in."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rss.space.parameters import Choice, Integer, Parameter, Real

Vector: TypeAlias = NDArray[np.float64]


class Axes:
    """A bounded parameter runs from 0 to 1, evenly on its own scale.

    Each whole number or choice owns an equal cell. A parameter with an infinite bound gets a unit
    range around its start, and may leave it on the open side.
    """

    def __init__(self, parameters: Sequence[Parameter], start: Sequence[float | None]) -> None:
        self.discrete = np.array([not isinstance(p, Real) for p in parameters], dtype=bool)
        self.categorical = np.array([isinstance(p, Choice) for p in parameters], dtype=bool)
        self._log = np.array([getattr(p, "log", False) for p in parameters], dtype=bool)
        self._any_log, self._any_discrete = bool(self._log.any()), bool(self.discrete.any())
        rows = [_axis(p, value) for p, value in zip(parameters, start, strict=True)]
        columns = np.array(rows, dtype=float).reshape(-1, 6).T.copy()
        self._least, self._most, self._origin, self._span, self.lower, self.upper = columns

    def values(self, coordinates: Vector) -> Vector:
        """The nearest valid values."""
        values = coordinates * self._span + self._origin
        if self._any_log:
            values[..., self._log] = np.exp(np.minimum(values[..., self._log], 700))
        if self._any_discrete:
            values[..., self.discrete] = np.floor(values[..., self.discrete] + 0.5)
        # fmax also repairs a NaN, and adding 0 turns -0.0 into 0.0, which is the same point.
        valid: Vector = np.fmin(np.fmax(values, self._least), self._most) + 0.0
        return valid

    def coordinates(self, values: Vector) -> Vector:
        scaled = values.copy()
        scaled[..., self._log] = np.log(scaled[..., self._log])
        coordinates: Vector = (scaled - self._origin) / self._span
        return coordinates

    def cell(self, coordinates: Vector) -> Vector:
        """The distance to the next whole number or choice on each axis, and 0 for a real."""
        values = self.values(coordinates)
        return self.coordinates(values + self.discrete) - self.coordinates(values)


def _axis(parameter: Parameter, start: float | None) -> tuple[float, ...]:
    if isinstance(parameter, Choice):
        count = len(parameter.choices)
        return 0, count - 1, -0.5, count, 0, 1
    scale = math.log if parameter.log else float
    pad, largest = (0.5, 2.0**53) if isinstance(parameter, Integer) else (0.0, 1e300)
    low, high = scale(parameter.low - pad), scale(parameter.high + pad)
    origin, end = low, high
    if math.isinf(high - low):
        assert start is not None
        reach = math.log(10) if parameter.log else max(abs(start), 4 * pad) or 1.0
        origin, end = max(low, scale(start) - reach), min(high, scale(start) + reach)
    span = (end - origin) or 1.0
    least, most = max(parameter.low, -largest), min(parameter.high, largest)
    return least, most, origin, span, (low - origin) / span, (high - origin) / span
