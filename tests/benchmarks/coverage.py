"""How often the two confidence intervals hold the truth, for each shape of noise."""

import math
import tempfile
import warnings
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from rss.events import Evaluation
from rss.machine.seeds import replication_seed
from rss.stats.intervals import student
from rss_adapters import maximize, minimize
from rss_adapters.problems.hotel import HotelSimu
from rss_adapters.problems.trials import run_trials
from tests.benchmarks.awkward_outputs import distance, paired, unpaired
from tests.benchmarks.tables import table

FIRST_RUN = 1000
START = np.full(3, 0.2)
TRUTH_SEEDS = 500  # which leave an error of about an eighth of the estimate's own
GOOD_PRICES = {"t1": 14, "y1": 0.69, "y3": 0.76, "yC": 1.28, "yL": 1.06, "yG": 1.04}
RUNS = {100: 300, 400: 200}  # by the budget

# Each is a draw and its mean, at a level that is 1 at the optimum and 2.44 at the start.
LAWS = {
    "Normal": (lambda rng, m: rng.normal(m, 0.3), lambda m: m),
    "Exponential": (lambda rng, m: rng.exponential(m), lambda m: m),
    "Lognormal, σ = 1": (lambda rng, m: m * rng.lognormal(-0.5, 1), lambda m: m),
    "Lognormal, σ = 1.5": (lambda rng, m: m * rng.lognormal(-1.125, 1.5), lambda m: m),
    "0/1, 4%": (lambda rng, m: rng.random() < 0.04 * m**0.5, lambda m: 0.04 * m**0.5),
    "0/1, 50%": (lambda rng, m: rng.random() < m / (1 + m), lambda m: m / (1 + m)),
    "Count": (lambda rng, m: rng.poisson(0.7 * m), lambda m: 0.7 * m),
    "Two modes": (
        lambda rng, m: 5 * (rng.random() < 0.15 + 0.05 * m) + rng.normal(m, 0.2),
        lambda m: 0.75 + 1.25 * m,
    ),
    "Rare loss": (
        lambda rng, m: 50 * (rng.random() < 0.03) + rng.normal(m, 0.1),
        lambda m: m + 1.5,
    ),
}


def level(x):
    return 1 + 3 * distance(x, 0.6)


def solve(law, budget, run, **options):
    """In odd runs all points draw the same random numbers, and in even runs each draws its own."""
    draw, _ = LAWS[law]
    return minimize(
        lambda x, seed: draw(paired(seed) if run % 2 else unpaired(x, seed), level(x)),
        [(0, 1)] * 3,
        x0=START,
        budget=budget,
        seed=run,
        **options,
    )


def one_run(law, search, budget, run):
    (_, mean), events = LAWS[law], []
    result = solve(law, budget, run, search=search, observer=events.append)
    runs = [event for event in events if isinstance(event, Evaluation)]
    fresh = [e.value for e in runs if e.phase == "estimate" and e.x == result.x.tolist()]
    truth, (low, high) = mean(level(result.x)), student(fresh)
    kinds = {caution.kind for caution in result.caution_records}
    return {
        "mean": holds(result.interval, truth),
        "gain": holds(result.gain_interval, mean(level(START)) - truth),
        "student": holds((low, high), truth),
        "width": np.ptp(result.interval) / (high - low) if high > low else None,
        "caution": bool(kinds & {"rare_event", "skewed"}),
        "drift": "drift" in kinds,
        "saw a loss": max(e.value for e in runs) > 45,
    }


def holds(interval, truth):
    return bool(interval[0] - 1e-9 <= truth <= interval[1] + 1e-9)


def share(runs, key):
    return np.mean([run[key] for run in runs])


def coverage(folder):
    parts = []
    for budget, count in RUNS.items():
        wanted = list(product(LAWS, ["auto"], [budget], range(FIRST_RUN, FIRST_RUN + count)))
        found = run_trials(one_run, wanted, folder / "coverage.jsonl")
        cells = {law: [run for key, run in found.items() if key[0] == law] for law in LAWS}
        cells["Rare loss, if the run saw it"] = [r for r in cells["Rare loss"] if r["saw a loss"]]
        keys, rows = ("mean", "gain", "student", "caution", "drift"), []
        for law, runs in cells.items():
            width = np.median([run["width"] or math.inf for run in runs])
            rows.append([law, len(runs), *(f"{share(runs, k):.1%}" for k in keys), f"{width:.2f}"])
        header = ["Output", "Runs", "Mean", "Gain", "Student's", "Cautions", "Drift", "Width"]
        parts.append(f"Budget {budget}\n\n{table(header, rows)}")
    return "\n\n".join(parts)


def in_steps(law, run, budgets=(60, 65, 90, 120), search="auto"):
    """Whether the interval holds after each budget, on one journal."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        journal = Path(folder, "run.jsonl")
        results = [solve(law, budget, run, search=search, journal=journal) for budget in budgets]
    return [holds(result.interval, LAWS[law][1](level(result.x))) for result in results]


def topped_up(folder):
    laws, runs = ("Normal", "Exponential", "0/1, 50%"), range(FIRST_RUN, FIRST_RUN + 200)
    found = run_trials(in_steps, list(product(laws, runs)), folder / "topped-up.jsonl")
    shares = {law: np.mean([found[law, run] for run in runs], axis=0) for law in laws}
    rows = [[law, *map("{:.1%}".format, row)] for law, row in shares.items()]
    return table(["Output", "Budget 60", "Then 65", "Then 90", "Then 120"], rows)


@cache
def judge():
    return HotelSimu()  # one for each process, which keeps the events of its seeds


def judged(x, seeds):
    return np.mean([judge()(x, replication_seed(10**9, index)) for index in range(seeds)])


@cache
def luck_of_the_judge():
    return judged(GOOD_PRICES, 20 * TRUTH_SEEDS) - judged(GOOD_PRICES, TRUTH_SEEDS)


def covers_the_hotel(run):
    hotel = HotelSimu()
    result = maximize(hotel, hotel.space, budget=200, seed=run, search="evolution")
    # The seeds are the same in every run, so their own luck is taken out at a fixed point.
    return holds(result.interval, judged(result.x, TRUTH_SEEDS) + luck_of_the_judge())


def hotel_coverage(folder):
    runs = list(product(range(FIRST_RUN, FIRST_RUN + 200)))
    found = run_trials(covers_the_hotel, runs, folder / "hotel-coverage.jsonl")
    return f"The interval covers the truth in {np.mean([*found.values()]):.1%} of {len(runs)} runs."
