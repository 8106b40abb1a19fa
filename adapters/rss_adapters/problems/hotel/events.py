"""The event generator. Every draw comes from the seed alone, before any price is known."""

from functools import lru_cache

import attrs
import numpy as np

from rss.arrays import Indices, Mask, Vector
from rss_adapters.problems.hotel.elasticity import highest_multiplier
from rss_adapters.problems.hotel.scenario import Daily, Scenario

_ALMOST_ONE = 1 - 1e-12


@attrs.frozen(eq=False)
class Events:
    """One entry for each request, and the order in which things happen."""

    arrival: Indices
    lead: Indices  # days from the request to the arrival
    nights: Indices
    rooms: Indices
    cancels: Mask
    cancel_lead: Indices
    limit: Vector  # the customer accepts a price multiplier below this
    timeline: Indices  # i for request i, and ~i for its cancellation


def draw_events(scenario: Scenario, seed: int) -> Events:
    rng = np.random.default_rng(seed)

    def varied(figure: Daily) -> Vector:
        spread = rng.uniform(-scenario.variation, scenario.variation, scenario.days)
        return scenario.by_day(figure) * (1 + spread)

    # A Poisson count, split by the curve's shares, is a Poisson count for each lead time.
    arrival = np.repeat(np.arange(scenario.days), rng.poisson(varied(scenario.requests)))
    count = len(arrival)
    horizon = np.full(count, scenario.horizon)
    lead = _days_ahead(rng, horizon, varied(scenario.same_day_share)[arrival])
    cancels = rng.random(count) < varied(scenario.cancel_probability)[arrival]
    cancel_lead = _days_ahead(rng, lead, varied(scenario.last_day_cancel_share)[arrival])
    nights = _sizes(rng, scenario.max_nights, varied(scenario.mean_nights)[arrival])
    rooms = _sizes(rng, scenario.max_rooms, varied(scenario.mean_rooms)[arrival])
    guest_factor = 1 + rng.uniform(-scenario.variation, scenario.variation, count)
    limit = highest_multiplier(scenario, rng.random(count) / guest_factor)

    requested_at = arrival - lead + rng.random(count)
    earliest = np.maximum(requested_at, arrival - cancel_lead)
    cancelled_at = earliest + (arrival - cancel_lead + 1 - earliest) * rng.random(count)
    entries = np.concatenate([np.arange(count), ~np.flatnonzero(cancels)])
    order = np.argsort(np.concatenate([requested_at, cancelled_at[cancels]]), kind="stable")
    return Events(arrival, lead, nights, rooms, cancels, cancel_lead, limit, entries[order])


def _days_ahead(rng: np.random.Generator, most: Indices, last_day_share: Vector) -> Indices:
    """Draw from the RIM quantifier Q(u) = u^a over most + 1 days. The last day's share fixes a."""
    span = np.maximum(most, 1)
    exponent = np.log1p(-np.clip(last_day_share, 1e-12, _ALMOST_ONE)) / np.log(span / (span + 1))
    elapsed = rng.random(len(most)) ** (1 / exponent)
    return np.asarray(np.maximum(0, most - np.floor(elapsed * (most + 1))), dtype=np.intp)


def _sizes(rng: np.random.Generator, most: int, mean: Vector) -> Indices:
    """1 + ⌊most·X⌋ with X ~ Beta(1, b), where b gives the mean."""
    shape = np.exp(np.interp(mean, *_log_shape_by_mean(most)))
    x = 1 - rng.random(len(mean)) ** (1 / shape)
    return np.asarray(np.minimum(most, 1 + np.floor(most * x)), dtype=np.intp)


@lru_cache(maxsize=16)
def _log_shape_by_mean(most: int) -> tuple[Vector, Vector]:
    """The mean is 1 + Σ (1 − k/most)^b over 0 < k < most. It has no inverse, so it is tabled."""
    log_shape = np.linspace(9, -9, 2000)
    survival = 1 - np.arange(1, most) / most
    return 1 + (survival ** np.exp(log_shape)[:, None]).sum(axis=1), log_shape
