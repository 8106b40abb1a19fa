"""What passes between the machine and whoever runs the simulator."""

import math
from collections.abc import Generator, Hashable
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias, TypeVar

import attrs
import numpy as np

from rss.errors import TellError


@attrs.frozen(eq=False)
class Request:
    """Evaluate `x` on `seed`. `index` counts replications from 0."""

    id: int
    x: Any
    seed: int
    index: int
    point: Hashable = attrs.field(default=None, repr=False)  # the machine's own name for x


@attrs.frozen
class Failure:
    """An evaluation that gave no value."""

    message: str = attrs.field(default="the evaluation failed", converter=str)


T = TypeVar("T")

# Yields batches of independent requests, and is sent their values in order (NaN for a failure).
Steps: TypeAlias = Generator[list[Request], list[float], T]


def as_outcome(value: object) -> float | Failure:
    """A finite float, or a failure. True and False are 1 and 0, and anything else is refused."""
    if type(value) is not float:
        if isinstance(value, Failure):
            return value
        if isinstance(value, np.ndarray | np.bool_) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, Real | Decimal):
            raise TellError(f"the value must be a number or an rss.Failure, not {value!r:.200}")
        try:
            value = float(value)
        except (OverflowError, ValueError):
            return Failure("the value does not fit a float")
    return value if math.isfinite(value) else Failure(f"the value was {value}")
