"""How often the two confidence intervals hold the truth, for each shape of noise."""

import math
from functools import cache
from itertools import product

import numpy as np

from rss.events import Evaluation
from rss.machine.seeds import replication_seed
from rss.stats.intervals import student
from rss_adapters import maximize, minimize
from rss_adapters.problems.hotel import HotelSimu
from rss_adapters.problems.trials import run_trials
from tests.benchmarks.awkward_outputs import distance, paired, unpaired
from tests.benchmarks.tables import table, verdict

FIRST_RUN = 1000
START = np.full(3, 0.2)
TRUTH_SEEDS = 500  # which leave an error of about an eighth of the estimate's own
GOOD_PRICES = {"t1": 14, "y1": 0.69, "y3": 0.76, "yC": 1.28, "yL": 1.06, "yG": 1.04}
# The search, the budget and the runs. `evolution` is fast enough to stand in for most of them.
PLANS = [("evolution", 100, 1000), ("evolution", 400, 1000), ("auto", 100, 60), ("auto", 400, 20)]
LEAST_COVERAGE = {100: 0.9, 400: 0.93}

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


def one_run(law, search, budget, run):
    """In odd runs all points draw the same random numbers, and in even runs each draws its own."""
    (draw, mean), events = LAWS[law], []
    result = minimize(
        lambda x, seed: draw(paired(seed) if run % 2 else unpaired(x, seed), level(x)),
        [(0, 1)] * 3,
        x0=START,
        budget=budget,
        seed=run,
        search=search,
        observer=events.append,
    )
    runs = [event for event in events if isinstance(event, Evaluation)]
    fresh = [e.value for e in runs if e.phase == "estimate" and e.x == result.x.tolist()]
    truth, (low, high) = mean(level(result.x)), student(fresh)
    return {
        "mean": holds(result.interval, truth),
        "gain": holds(result.gain_interval, mean(level(START)) - truth),
        "student": holds((low, high), truth),
        "width": np.ptp(result.interval) / (high - low) if high > low else None,
        "caution": any("rare event" in text or "skewed" in text for text in result.cautions),
        "saw a loss": max(e.value for e in runs) > 45,
    }


def holds(interval, truth):
    return bool(interval[0] - 1e-9 <= truth <= interval[1] + 1e-9)


def share(runs, key):
    return np.mean([run[key] for run in runs])


def silent_misses(runs):
    """Among the runs that saw the rare loss."""
    saw = [run for run in runs if run["saw a loss"]]
    return np.mean([not (run["mean"] and run["gain"]) and not run["caution"] for run in saw])


def meets_its_target(law, budget, runs):
    if law == "Rare loss":
        return silent_misses(runs) <= 0.07
    covered = share(runs, "mean"), share(runs, "gain")
    if law != "Normal":
        return min(covered) >= LEAST_COVERAGE[budget]
    narrow = np.median([run["width"] for run in runs]) <= 1.1
    return 0.93 <= covered[0] <= 0.97 and narrow and share(runs, "caution") <= 0.1


def coverage(folder):
    parts = []
    for search, budget, count in PLANS:
        wanted = list(product(LAWS, [search], [budget], range(FIRST_RUN, FIRST_RUN + count)))
        found, rows = run_trials(one_run, wanted, folder / "coverage.jsonl"), []
        for law in LAWS:
            runs = [run for key, run in found.items() if key[0] == law]
            widths = [run["width"] or math.inf for run in runs]
            figures = [f"{share(runs, key):.1%}" for key in ("mean", "gain", "student", "caution")]
            met = verdict(meets_its_target(law, budget, runs))
            rows.append([law, *figures, f"{np.median(widths):.2f}", met])
        header = ["Output", "Mean", "Gain", "Student's", "Cautions", "Width", "Target"]
        parts.append(
            f"`{search}`, budget {budget}, {count:,} runs\n\n{table(header, rows)}\n\n"
            f"Silent misses among the runs that saw the rare loss: {silent_misses(runs):.1%}"
        )
    return "\n\n".join(parts)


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
