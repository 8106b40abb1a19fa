"""The price that a multiplier gives, and the customer's answer to it."""

import numpy as np
from scipy.special import ndtr, ndtri

from rss.arrays import Vector
from rss_adapters.problems.hotel.scenario import Scenario


def price_ratio(scenario: Scenario, multiplier: Vector) -> Vector:
    """r, the price over the reference price."""
    squashed = ndtr(scenario.price_slope * (multiplier - 1))
    return 1 + scenario.price_range * (2 * squashed - 1)


def highest_multiplier(scenario: Scenario, draw: Vector) -> Vector:
    """The multiplier below which `draw` < 1 − Φ(elasticity·(r − 1)), so the offer is accepted.

    Solving this once for each customer keeps Φ out of the loop over events.
    """
    ratio = 1 - ndtri(np.minimum(draw, 1)) / scenario.elasticity
    squashed = ((ratio - 1) / scenario.price_range + 1) / 2
    highest: Vector = 1 + ndtri(np.clip(squashed, 0, 1)) / scenario.price_slope
    return highest
