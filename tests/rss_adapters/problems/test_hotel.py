import sys

import numpy as np
import pytest
from scipy import stats

import rss
from rss_adapters import Worker
from rss_adapters.problems.hotel import HotelSimu, Scenario
from rss_adapters.problems.hotel.events import draw_events

HOTEL = HotelSimu()
GOOD = {"t1": 14, "y1": 0.69, "y3": 0.76, "yC": 1.28, "yL": 1.06, "yG": 1.04}
SEEDS = range(1, 301)


def revenues(x):
    return np.array([HOTEL(x, seed) for seed in SEEDS])


def by_the_book(scenario, x, seed):
    """The revenue and the fullest night, event by event, straight from the manual's formulas."""

    def line(first, at, last):
        return first + (2 - 2 * first) * at / last

    events, taken, booked, fullest = draw_events(scenario, seed), np.zeros(200), {}, 0
    y2 = 2 - (x["t1"] * x["y1"] + (30 - x["t1"]) * x["y3"]) / 30
    for entry in events.timeline:
        i = max(entry, ~entry)
        nights, rooms = events.nights[i], events.rooms[i]
        stay = slice(events.arrival[i], events.arrival[i] + nights)
        if entry < 0:
            taken[stay] -= rooms * (booked.pop(i, None) is not None)
        elif (free := 20 - taken[stay].max()) >= rooms:
            product = np.interp(events.lead[i], (0, x["t1"], 30), (x["y1"], y2, x["y3"]))
            product *= line(x["yC"], free, 20) * line(x["yL"], nights - 1, 13)
            product *= line(x["yG"], rooms - 1, 4)
            if product < events.limit[i]:
                taken[stay] += rooms
                booked[i] = nights * rooms * (60 + 80 * stats.norm.cdf(3.133 * (product - 1)))
        fullest = max(fullest, taken.max())
    return sum(booked.values()), fullest


@pytest.mark.parametrize("x", [GOOD, HOTEL.flat_price])
def test_it_follows_the_formulas_and_fills_the_hotel_but_never_overbooks(x):
    for seed in range(3):
        assert by_the_book(Scenario(), x, seed) == (pytest.approx(HOTEL(x, seed)), 20)


def test_a_crowd_does_not_overbook_either():
    hotel = HotelSimu(Scenario(requests=60))
    events, taken = draw_events(hotel.scenario, 1), np.zeros(200)
    for i in hotel.stays(GOOD, 1)[0]:
        taken[events.arrival[i] : events.arrival[i] + events.nights[i]] += events.rooms[i]
    assert taken.max() == 20


def test_the_means_of_arrivals_cancellations_and_acceptance_are_met():
    drawn = [draw_events(Scenario(), seed) for seed in SEEDS]
    lead, nights, rooms, cancels, cancel_lead, limit = (
        np.concatenate([getattr(events, name) for events in drawn])
        for name in ("lead", "nights", "rooms", "cancels", "cancel_lead", "limit")
    )
    found = [len(lead) / len(SEEDS) / 90, np.mean(lead == 0), cancels.mean(), nights.mean()]
    found += [rooms.mean(), np.mean(cancel_lead[cancels & (lead > 0)] == 0), np.mean(limit > 1)]
    assert found == pytest.approx([8, 0.2, 0.25, 3, 1.4, 0.4, 0.5], rel=0.02)
    assert np.all((lead <= 30) & (cancel_lead <= lead) & (nights <= 14) & (rooms <= 5))


def test_the_noise_is_roughly_normal_near_five_percent_and_pairs_well():
    good, nearby = revenues(GOOD), revenues(GOOD | {"yC": 1.26})
    assert 0.04 < good.std() / good.mean() < 0.06
    assert stats.shapiro(good).pvalue > 0.01
    assert np.corrcoef(good, nearby)[0, 1] > 0.9
    assert good.mean() > 1.08 * revenues(HOTEL.flat_price).mean()


def test_a_seed_gives_one_revenue_in_any_process():
    with Worker([sys.executable, "-m", "rss_adapters.problems.hotel"]) as worker:
        for seed in (1, 2**31 - 1, 1):
            assert worker(GOOD, seed) == HOTEL(GOOD, seed) == HotelSimu()([*GOOD.values()], seed)


def test_a_figure_can_be_given_day_by_day():
    assert set(draw_events(Scenario(days=3, requests=[0, 50, 0]), 1).arrival) == {1}
    with pytest.raises(rss.SettingError, match="requests has 2 figures for 3 days"):
        Scenario(days=3, requests=[1, 2])
