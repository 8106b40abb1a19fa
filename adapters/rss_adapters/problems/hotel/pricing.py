"""The pricing model: four linear multipliers with six parameters."""

from collections.abc import Mapping

import numpy as np

from rss import Real
from rss.arrays import Vector
from rss_adapters.problems.hotel.events import Events
from rss_adapters.problems.hotel.scenario import Scenario


def parameters(scenario: Scenario) -> dict[str, Real]:
    low, high = 1 - scenario.price_range, 1 + scenario.price_range
    return {
        "t1": Real(0, scenario.horizon),
        "y1": Real(low, 1),
        "y3": Real(low, 1),
        "yC": Real(1, high),
        "yL": Real(1, high),
        "yG": Real(1, high),
    }


def request_multiplier(scenario: Scenario, x: Mapping[str, float], events: Events) -> Vector:
    """The product of the three multipliers that the request alone decides."""
    horizon, t1, y1, y3 = scenario.horizon, x["t1"], x["y1"], x["y3"]
    y2 = 2 - (t1 * y1 + (horizon - t1) * y3) / horizon
    by_lead: Vector = np.interp(np.arange(horizon + 1), (0, t1, horizon), (y1, y2, y3))
    by_nights, by_rooms = _line(x["yL"], scenario.max_nights), _line(x["yG"], scenario.max_rooms)
    return by_lead[events.lead] * by_nights[events.nights - 1] * by_rooms[events.rooms - 1]


def capacity_multiplier(scenario: Scenario, x: Mapping[str, float]) -> Vector:
    """The multiplier for each number of free rooms, from none to all."""
    return _line(x["yC"], scenario.rooms + 1)


def _line(first: float, count: int) -> Vector:
    """From `first` to 2 − `first`, so that it averages 1."""
    if count == 1:
        return np.ones(1)
    return first + np.arange(count) * (2 * (1 - first) / (count - 1))
