"""The hotel registry: books and cancels in time order, and never overbooks."""

import numpy as np

from rss.arrays import Indices
from rss_adapters.problems.hotel.events import Events
from rss_adapters.problems.hotel.scenario import Scenario


def book(scenario: Scenario, events: Events, needed: Indices) -> Indices:
    """For each request, the free rooms that it was booked at, or 0 if it was not booked.

    A request is booked if every night of its stay has `needed` rooms free.
    """
    free = [scenario.rooms] * (scenario.days + scenario.max_nights)
    booked_at = [0] * len(needed)
    request = np.maximum(events.timeline, ~events.timeline)
    possible = needed[request] <= scenario.rooms
    request = request[possible]
    arrival = events.arrival[request]
    columns = (arrival, arrival + events.nights[request], events.rooms[request], needed[request])
    for entry, first, last, rooms, need in zip(
        events.timeline[possible].tolist(), *(column.tolist() for column in columns), strict=True
    ):
        if entry >= 0:
            fewest = free[first] if last - first == 1 else min(free[first:last])
            if fewest >= need:
                booked_at[entry] = fewest
                for night in range(first, last):
                    free[night] -= rooms
        elif booked_at[~entry]:
            for night in range(first, last):
                free[night] += rooms
    return np.array(booked_at, dtype=np.intp)
