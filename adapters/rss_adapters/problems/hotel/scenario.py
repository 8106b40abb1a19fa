"""The hotel and its customers. Every figure can be replaced, the daily ones day by day."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from rss import SettingError, checks
from rss.arrays import Vector

Daily: TypeAlias = float | Sequence[float]


def _daily(name: str, default: float, least: float, most: float = np.inf) -> Any:
    def one(value: object) -> float:
        if not least <= checks.non_negative(name, value) <= most:
            raise SettingError(f"{name} must be from {least:g} to {most:g}, not {value!r}")
        return checks.number(name, value)

    def convert(value: object) -> Daily:
        listed = isinstance(value, list | tuple | np.ndarray)
        return tuple(map(one, value)) if listed else one(value)  # type: ignore[call-overload]

    return attrs.field(default=default, converter=convert)


@attrs.frozen(kw_only=True)
class Scenario:
    rooms: int = checks.setting("rooms", 20, checks.whole, 1)
    days: int = checks.setting("days", 90, checks.whole, 1)
    horizon: int = checks.setting("horizon", 30, checks.whole, 1)
    max_nights: int = checks.setting("max_nights", 14, checks.whole, 1)
    max_rooms: int = checks.setting("max_rooms", 5, checks.whole, 1)

    # Each of these is one figure, or one for each arrival day.
    reference_price: Daily = _daily("reference_price", 100.0, 0)
    requests: Daily = _daily("requests", 8.0, 0)
    same_day_share: Daily = _daily("same_day_share", 0.2, 0, 1)
    cancel_probability: Daily = _daily("cancel_probability", 0.25, 0, 1)
    last_day_cancel_share: Daily = _daily("last_day_cancel_share", 0.4, 0, 1)
    mean_nights: Daily = _daily("mean_nights", 3.0, 1)
    mean_rooms: Daily = _daily("mean_rooms", 1.4, 1)

    variation: float = checks.setting("variation", 0.25, checks.non_negative)
    price_range: float = checks.setting("price_range", 0.4, checks.between, 0, 1)
    price_slope: float = checks.setting("price_slope", 3.133, checks.between)
    elasticity: float = checks.setting("elasticity", 4.653, checks.between)

    def __attrs_post_init__(self) -> None:
        for name, value in attrs.asdict(self, recurse=False).items():
            if isinstance(value, tuple) and len(value) != self.days:
                raise SettingError(f"{name} has {len(value)} figures for {self.days} days")
        if self.variation >= 1:
            raise SettingError(f"variation must be below 1, not {self.variation}")
        for unit in ("nights", "rooms"):
            if np.max(getattr(self, f"mean_{unit}")) > getattr(self, f"max_{unit}"):
                raise SettingError(f"mean_{unit} must be at most max_{unit}")

    def by_day(self, figure: Daily) -> Vector:
        return np.full(self.days, figure, dtype=float)
