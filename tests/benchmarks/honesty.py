"""Whether the stated error bars and error rates hold."""

from functools import cache
from itertools import product

import numpy as np

import rss
from rss.machine.seeds import replication_seed
from rss_adapters import maximize, minimize
from rss_adapters.problems.functions import standard_normal
from rss_adapters.problems.hotel import HotelSimu
from rss_adapters.problems.trials import run_trials
from tests.benchmarks.tables import table, verdict

RUNS = 1000
FAST_SEARCH = "evolution"  # the interval comes from fresh seeds, whichever search found the point
TRUTH_SEEDS = 500  # which leave an error of about an eighth of the estimate's own
GOOD_PRICES = {"t1": 14, "y1": 0.69, "y3": 0.76, "yC": 1.28, "yL": 1.06, "yG": 1.04}

POLICIES = {
    "Fixed(2)": rss.Fixed(2),
    "Fixed(20)": rss.Fixed(20),
    "Reactive": rss.Reactive(delta_abs=0.5),
    "SSM": rss.SSM(delta_abs=0.5),
    "SSM(n0=10)": rss.SSM(delta_abs=0.5, n0=10),
    "Anytime": rss.Anytime(delta_abs=0.5),
    "Anytime(n_min=10)": rss.Anytime(delta_abs=0.5, n_min=10),
}
# Each draws a gain with the given mean. Its variance is 1, or for 0/1 outputs a little less.
GAINS = {
    "Normal": lambda rng, mean: rng.normal(mean),
    "Heavy-tailed": lambda rng, mean: mean + rng.standard_t(3) / 3**0.5,
    "Skewed": lambda rng, mean: mean + 1 - rng.exponential(),
    "0/1": lambda rng, mean: 2**0.5 * (rng.binomial(1, 0.5 + mean / 2**0.5) - rng.binomial(1, 0.5)),
}
COMPARISONS = 10_000


@cache
def judge():
    return HotelSimu()  # one for each process, which keeps the events of its seeds


def covers(problem, run):
    """Whether the interval holds the answer's true mean, and whether a gain is claimed."""
    if problem == "HotelSimu":
        hotel = HotelSimu()
        result = maximize(hotel, hotel.space, budget=200, seed=run, search=FAST_SEARCH)
        # The seeds are the same in every run, so their own luck is taken out at a fixed point.
        truth = judged(result.x, TRUTH_SEEDS) + luck_of_the_judge()
    else:
        weight = 1.0 if problem == "Quadratic" else 0.0

        def simulate(x, seed):
            return weight * x @ x + standard_normal(seed, x.tobytes())

        result = minimize(simulate, [(-5, 5)] * 3, budget=300, seed=run, search=FAST_SEARCH)
        truth = weight * result.x @ result.x
    return [bool(result.interval[0] <= truth <= result.interval[1]), result.gain_shown]


def judged(x, seeds):
    return np.mean([judge()(x, replication_seed(10**9, index)) for index in range(seeds)])


@cache
def luck_of_the_judge():
    return judged(GOOD_PRICES, 20 * TRUTH_SEEDS) - judged(GOOD_PRICES, TRUTH_SEEDS)


def coverage(folder):
    rows = []
    for problem in ("Flat", "Quadratic", "HotelSimu"):
        runs = [(problem, run) for run in range(1000, 1000 + RUNS)]
        found = run_trials(covers, runs, folder / "coverage.jsonl")
        covered, claimed = np.mean(list(found.values()), axis=0)
        holds = 0.93 <= covered <= 0.97 and (problem != "Flat" or claimed <= 0.05)
        rows.append([problem, f"{covered:.1%}", f"{claimed:.1%}", verdict(holds)])
    return table(["Problem", "The interval covers", "A gain is claimed", "Target"], rows)


def accepts(policy, law, mean):
    """The share of challengers accepted, and the mean number of pairs."""
    rng, accepted, evaluations = np.random.default_rng(0), 0, 0
    for _ in range(COMPARISONS):
        comparison = rss.Comparison(True, False, POLICIES[policy], maximize=True)
        while request := comparison.ask():
            comparison.tell(request, GAINS[law](rng, mean) if request.x else 0.0)
        accepted += comparison.decision.accepted
        evaluations += comparison.evaluations
    return [accepted / COMPARISONS, evaluations / 2 / COMPARISONS]


def policies(folder):
    found = run_trials(accepts, list(product(POLICIES, GAINS, (0, 0.5))), folder / "policies.jsonl")

    def cell(policy, law):
        (false, pairs), (hits, more_pairs) = found[policy, law, 0], found[policy, law, 0.5]
        return f"{false:.1%} / {1 - hits:.1%} / {(pairs + more_pairs) / 2:.1f}"

    return table(["Policy", *GAINS], [[p, *(cell(p, law) for law in GAINS)] for p in POLICIES])
