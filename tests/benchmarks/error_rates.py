"""Whether the error rates of a comparison and of a selection are what they are said to be."""

import math
from itertools import product

import numpy as np

import rss
from rss_adapters.problems.trials import run_trials
from tests.benchmarks.tables import table, verdict

POLICIES = {
    "Fixed(2)": rss.Fixed(2),
    "Fixed(20)": rss.Fixed(20),
    "Reactive": rss.Reactive(delta_abs=0.5),
    "SSM": rss.SSM(delta_abs=0.5),
    "SSM(n0=10)": rss.SSM(delta_abs=0.5, n0=10),
    "Anytime": rss.Anytime(delta_abs=0.5),
    "Anytime(n_min=10)": rss.Anytime(delta_abs=0.5, n_min=10),
    "Anytime with `value_range`": rss.Anytime(delta_abs=0.5),
}
# Each draws the challenger's and the incumbent's value, for a gain with the given mean. The gain's
# standard deviation is 1, but 1.8 for the rare loss and about 0.7 for 0/1 outputs.
PAIRS = {
    "Normal": lambda rng, mean: (rng.normal(mean), 0),
    "Heavy-tailed": lambda rng, mean: (mean + rng.standard_t(3) / 3**0.5, 0),
    "Skewed": lambda rng, mean: (mean + 1 - rng.exponential(), 0),
    "Rare loss": lambda rng, mean: (mean + 0.6 - 6 * (rng.random() < 0.1), 0),
    "0/1": lambda rng, mean: (rng.random() < 0.5 + mean / 2, rng.random() < 0.5 - mean / 2),
}
RANGES = {"Rare loss": (-5.5, 1.5), "0/1": (0, 1)}  # the others have none
COMPARISONS = 4000


def accepts(policy, law, mean, runs=COMPARISONS):
    """The share of challengers accepted, and the mean number of pairs."""
    rng, accepted, evaluations = np.random.default_rng(0), 0, 0
    value_range = RANGES[law] if "value_range" in policy else None
    for _ in range(runs):
        comparison = rss.Comparison(0, 1, POLICIES[policy], maximize=True, value_range=value_range)
        while request := comparison.ask():
            comparison.tell(request, PAIRS[law](rng, mean)[request.x])
        accepted += comparison.decision.accepted
        evaluations += comparison.evaluations
    return [accepted / runs, evaluations / 2 / runs]


def policies(folder):
    cells = [(p, law) for p, law in product(POLICIES, PAIRS) if "range" not in p or law in RANGES]
    wanted = [(*cell, mean) for cell in cells for mean in (0, 0.5)]
    found = run_trials(accepts, wanted, folder / "policies.jsonl")

    def cell(policy, law):
        if (policy, law) not in cells:
            return "Not bounded"
        (false, pairs), (hits, more_pairs) = found[policy, law, 0], found[policy, law, 0.5]
        return f"{false:.1%} / {1 - hits:.1%} / {(pairs + more_pairs) / 2:.1f}"

    return table(["Policy", *PAIRS], [[p, *(cell(p, law) for law in PAIRS)] for p in POLICIES])


def lognormal(rng, sigma):
    """Its mean is 1."""
    return rng.lognormal(-(sigma**2) / 2, sigma)


# The best scenario's cost, each other's, and δ, which is exactly the best one's lead.
CONTESTS = {
    "Normal": (lambda rng: rng.normal(), lambda rng: rng.normal(0.5), 0.5),
    "0/1, 3% against 10%": (lambda rng: rng.random() < 0.03, lambda rng: rng.random() < 0.1, 0.07),
    "Exponential": (lambda rng: rng.exponential(), lambda rng: rng.exponential(1.4), 0.4),
    "The others are lognormal": (
        lambda rng: rng.normal(0.7, 0.1),
        lambda rng: lognormal(rng, 1),
        0.3,
    ),
    "The best has a lognormal gain": (
        lambda rng: -lognormal(rng, 1),
        lambda rng: rng.normal(-0.7, 0.1),
        0.3,
    ),
    "The others have a rare loss": (
        lambda rng: rng.normal(5, 0.2),
        lambda rng: rng.normal(0, 0.2) + 100 * (rng.random() < 0.1),
        5,
    ),
}
SELECTIONS = 1000


def selections(contest, k, runs=SELECTIONS, seed=1000):
    """How often a wrong winner is claimed, the mean cost, and how often a difference is covered."""
    (best, other, delta), rng = CONTESTS[contest], np.random.default_rng(seed)
    wrong, evaluations, covered = 0, 0, []
    for _ in range(runs):
        selection = rss.Selection(range(k), delta_abs=delta)
        while request := selection.ask():
            selection.tell(request, best(rng) if request.x == k - 1 else other(rng))
        result = selection.result
        wrong += result.x != k - 1 and result.probability is not None
        evaluations += result.evaluations
        for name, (low, high) in result.difference_intervals.items():
            truth = delta * ((result.x == k - 1) - (int(name) == k - 1))
            covered += [low <= truth <= high] * (name != result.name)
    return [wrong / runs, evaluations / runs, float(np.mean(covered))]


def best_of_k(folder):
    found = run_trials(selections, list(product(CONTESTS, (2, 5))), folder / "best-of-k.jsonl")
    most = 0.05 + 2 * math.sqrt(0.05 * 0.95 / SELECTIONS)
    rows = [
        [contest, k, f"{wrong:.1%}", f"{cost:,.0f}", f"{covered:.1%}", verdict(wrong <= most)]
        for (contest, k), (wrong, cost, covered) in found.items()
    ]
    return table(["Outputs", "k", "Wrong claims", "Evaluations", "Coverage", "Target"], rows)
