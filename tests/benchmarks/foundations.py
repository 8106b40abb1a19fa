"""Figures for what the rest stands on: the CMA-ES library, and HotelSimu."""

from functools import partial
from itertools import product

import numpy as np
import scipy.stats

from rss.machine.seeds import replication_seed
from rss_adapters.problems.functions import FUNCTIONS
from rss_adapters.problems.hotel import HotelSimu
from tests.benchmarks import trials
from tests.benchmarks.honesty import GOOD_PRICES
from tests.benchmarks.landscapes import NOISES, Landscape
from tests.benchmarks.peers import solve_with_peer
from tests.benchmarks.quality import clipped_ratio, geometric_mean, scores
from tests.benchmarks.speed import seconds
from tests.benchmarks.tables import table


def libraries(folder):
    """Each with its own defaults, on the nine cells in 10 dimensions at a budget of 5,000."""
    names, cells = ("cmaes", "pycma"), list(product(FUNCTIONS, NOISES))
    cases = [(name, *cell, 10, 5000) for name in names for cell in cells]
    found = scores(trials.on_function, cases, 15, folder)
    ours, theirs = np.reshape([np.median(found[case]) for case in cases], (2, -1))
    regret = geometric_mean(dict(zip(cells, clipped_ratio(ours, theirs), strict=True)))
    problem = Landscape("griewank", "add", 10, 0)
    runs = [partial(solve_with_peer, name, problem, 2000, 0) for name in names]
    times = np.min([[seconds(run) for run in runs] for _ in range(5)], axis=0)
    return (
        f"cmaes over pycma: {regret:.2f} of the regret, in {times[0] / times[1]:.2f} of the time."
    )


def hotel_model(folder):
    hotel, seeds, rows = HotelSimu(), [replication_seed(0, index) for index in range(500)], []
    for name, x in {"Flat": hotel.flat_price, "Good": GOOD_PRICES}.items():
        revenues = np.array([hotel(x, seed) for seed in seeds])
        spread, normal = revenues.std(ddof=1) / revenues.mean(), scipy.stats.shapiro(revenues)
        rows.append([name, f"{revenues.mean():,.0f}", f"{spread:.1%}", f"{normal.pvalue:.2f}"])
    cached = seconds(lambda: [hotel(GOOD_PRICES, seed) for seed in seeds]) / len(seeds)
    shown = table(["Prices", "Mean revenue", "Standard deviation", "Shapiro-Wilk p"], rows)
    return f"{shown}\n\nA replication takes {cached * 1e3:.1f} ms once its events are cached."
