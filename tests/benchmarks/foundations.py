"""Figures for the simulator that much of the rest stands on: HotelSimu."""

import numpy as np
import scipy.stats

from rss.machine.seeds import replication_seed
from rss_adapters.problems.hotel import HotelSimu
from tests.benchmarks.coverage import GOOD_PRICES
from tests.benchmarks.speed import seconds
from tests.benchmarks.tables import table


def hotel_model(folder):
    hotel, seeds, rows = HotelSimu(), [replication_seed(0, index) for index in range(500)], []
    for name, x in {"Flat": hotel.flat_price, "Good": GOOD_PRICES}.items():
        revenues = np.array([hotel(x, seed) for seed in seeds])
        spread, normal = revenues.std(ddof=1) / revenues.mean(), scipy.stats.shapiro(revenues)
        rows.append([name, f"{revenues.mean():,.0f}", f"{spread:.1%}", f"{normal.pvalue:.2f}"])
    cached = seconds(lambda: [hotel(GOOD_PRICES, seed) for seed in seeds]) / len(seeds)
    shown = table(["Prices", "Mean revenue", "Standard deviation", "Shapiro-Wilk p"], rows)
    return f"{shown}\n\nA replication takes {cached * 1e3:.1f} ms once its events are cached."
