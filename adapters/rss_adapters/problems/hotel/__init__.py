"""HotelSimu: the revenue of a hotel under dynamic prices. See docs/hotelsimu.md."""

from rss_adapters.problems.hotel.model import HotelSimu
from rss_adapters.problems.hotel.scenario import Scenario

__all__ = ["HotelSimu", "Scenario"]
