"""HotelSimu: the revenue of a hotel under dynamic prices. See docs/hotelsimu.md.

A seed fixes the customers before any price is set, so that two points meet the same ones.
"""

from rss_adapters.problems.hotel.model import HotelSimu
from rss_adapters.problems.hotel.scenario import Scenario

__all__ = ["HotelSimu", "Scenario"]
