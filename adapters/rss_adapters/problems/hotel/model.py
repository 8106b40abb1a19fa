"""One replication: the events of a seed, priced and booked."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from rss import SettingError
from rss.arrays import Indices, Vector
from rss_adapters.problems.hotel import pricing, registry
from rss_adapters.problems.hotel.elasticity import price_ratio
from rss_adapters.problems.hotel.events import draw_events
from rss_adapters.problems.hotel.scenario import Scenario


class HotelSimu:
    """A simulator: `HotelSimu()(x, seed)` is the revenue, with x a dict or a list of six prices."""

    def __init__(self, scenario: Scenario | None = None) -> None:
        self.scenario = scenario or Scenario()
        self.space = pricing.parameters(self.scenario)
        self.flat_price = dict.fromkeys(self.space, 1.0) | {"t1": self.scenario.horizon / 2}
        self._events = lru_cache(maxsize=512)(partial(draw_events, self.scenario))
        self._reference_price = self.scenario.by_day(self.scenario.reference_price)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.scenario,)

    def __call__(self, x: Mapping[str, float] | Sequence[float], seed: int) -> float:
        events = self._events(seed)
        stays, price = self.stays(x, seed)
        return float((price * events.nights[stays] * events.rooms[stays]).sum())

    def stays(self, x: Mapping[str, float] | Sequence[float], seed: int) -> tuple[Indices, Vector]:
        """The requests that were booked and not cancelled, and the price of a room-night."""
        scenario, events, prices = self.scenario, self._events(seed), self._checked(x)
        by_request = pricing.request_multiplier(scenario, prices, events)
        by_free_rooms = pricing.capacity_multiplier(scenario, prices)
        # Prices fall as rooms come free, so each customer accepts from some number of free rooms.
        affordable_from = np.searchsorted(-by_free_rooms, -events.limit / by_request, side="right")
        booked_at = registry.book(scenario, events, np.maximum(affordable_from, events.rooms))
        stays = np.flatnonzero((booked_at > 0) & ~events.cancels)
        ratio = price_ratio(scenario, by_request[stays] * by_free_rooms[booked_at[stays]])
        return stays, self._reference_price[events.arrival[stays]] * ratio

    def _checked(self, x: Mapping[str, float] | Sequence[float]) -> Mapping[str, float]:
        prices = x if isinstance(x, Mapping) else dict(zip(self.space, x, strict=False))
        if len(x) != len(self.space) or prices.keys() != self.space.keys():
            raise SettingError(f"x must give exactly {', '.join(self.space)}")
        for name, bounds in self.space.items():
            if not bounds.low <= prices[name] <= bounds.high:
                raise SettingError(f"{name} must be from {bounds.low:g} to {bounds.high:g}")
        return prices
