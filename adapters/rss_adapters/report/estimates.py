"""A figure with its 95% interval, in the one form that the whole report uses."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from rss.estimate.estimator import Estimate
from rss.space import Vector
from rss.stats.intervals import TAIL

Figures: TypeAlias = dict[str, Any]  # a part of the page, as data that JSON can hold


def estimate(value: float | None, interval: Sequence[float] | None = None) -> Figures | None:
    if value is None or not math.isfinite(value):
        return None
    is_finite = interval is not None and all(map(math.isfinite, interval))
    return {"value": float(value), "interval": sorted(interval or ()) if is_finite else None}


def scaled(found: Figures | None, factor: float) -> Figures | None:
    if found is None:
        return None
    ends = found["interval"] and [factor * end for end in found["interval"]]
    return estimate(factor * found["value"], ends)


def from_draws(value: Any, draws: Vector) -> Figures:
    """The model's figure, with the middle 95% of its draws."""
    low, high = np.quantile(draws, [TAIL, 1 - TAIL]).tolist()
    return {"value": float(value), "interval": [min(low, float(value)), max(high, float(value))]}


def measured(found: Estimate) -> Figures | None:
    return estimate(found.value, found.interval)


def excludes_zero(found: Figures | None) -> bool:
    return bool(found and (ends := found["interval"]) and (ends[0] > 0 or ends[1] < 0))
