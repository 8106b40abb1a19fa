"""The procedures of `select` side by side, and how the default's own cost grows with k."""

import time
import tracemalloc

import numpy as np

import rss
from rss_adapters.problems.trials import run_trials
from tests.benchmarks.budgets import answer, ours
from tests.benchmarks.tables import mean_and_error, table, verdict

GUARANTEED = ("auto", "kn", "rinott", "biz")
# k, δ, the share of the variance that is the seed's, how far the means fall away, and the runs.
SITUATIONS = {
    "5 scenarios, δ = 0.25": (5, 0.25, 0, 0, 200),
    "100 scenarios, δ = 0.25": (100, 0.25, 0, 0, 12),
    "100 scenarios, δ = 0.25, ρ = 0.7": (100, 0.25, 0.7, 0, 12),
    "100 scenarios, δ = 0.25, means spread over 2": (100, 0.25, 0, 2, 12),
    "100 scenarios, δ = 1": (100, 1, 0, 0, 12),
}
ON_A_BUDGET = ("Normal", 30, 450, 0.5, 77, 400)


def to_the_end(procedure, k, delta, rho, spread, runs, seed=500, deviations=1, **settings):
    """Whether each choice was right, and its cost. The last scenario leads by exactly δ."""
    rng, right, costs = np.random.default_rng(seed), [], []
    means = np.append(delta + np.linspace(0, spread, k - 1), 0)
    deviations = np.broadcast_to(deviations, k)
    for _ in range(runs):
        shared = rng.normal(size=20_000 if rho else 1)

        def draw(scenarios, indexes, shared=shared):
            unshared = (1 - rho) ** 0.5 * rng.normal(size=len(scenarios))
            seeds = rho**0.5 * shared[indexes] if rho else 0
            return means[scenarios] + deviations[scenarios] * (unshared + seeds)

        selection = rss.Selection(range(k), procedure=procedure, delta_abs=delta, **settings)
        result = answer(selection, draw)
        right.append(result.index == k - 1 and result.probability is not None)
        costs.append(result.evaluations)
    return [right, costs]


def trials():
    unlimited = [(name, *situation) for situation in SITUATIONS.values() for name in GUARANTEED]
    return unlimited, [(*ON_A_BUDGET, name) for name in (*GUARANTEED, "ocba")]


def procedures(folder):
    unlimited, limited = trials()
    ended = run_trials(to_the_end, unlimited, folder / "procedures.jsonl")
    cut = run_trials(ours, limited, folder / "procedures-on-a-budget.jsonl")

    def cell(right, costs):
        return f"{mean_and_error(costs)} ({np.mean(right):.0%})"

    rows = [
        [words, *(cell(*ended[name, *situation]) for name in GUARANTEED), "Needs a budget"]
        for words, situation in SITUATIONS.items()
    ]
    rows.append(["The loss on a budget", *(mean_and_error(outcome[0]) for outcome in cut.values())])
    return table(["Situation", *GUARANTEED, "ocba"], rows)


def cost_of(k, runs_each, *, traced):
    """The runs, and our own seconds or peak bytes. With no budget, most are far behind."""
    rng = np.random.default_rng(k)
    means = rng.normal(0, 0.5 if runs_each else 20, k)
    if traced:
        tracemalloc.start()
    began = time.process_time()
    selection = rss.Selection(range(k), budget=runs_each and runs_each * k, delta_abs=0.5)
    result = answer(selection, lambda scenarios, _: rng.normal(means[scenarios]))
    cost = tracemalloc.get_traced_memory()[1] if traced else time.process_time() - began
    tracemalloc.stop()
    return result.evaluations, cost


def many_scenarios(folder):
    cost_of(20, 10, traced=False)  # so that no import is timed
    rows = []
    for words, runs_each in (("10 runs for each scenario", 10), ("None", None)):
        (few, short), (many, long), (_, small), (_, large) = (
            cost_of(k, runs_each, traced=traced) for traced in (False, True) for k in (500, 5000)
        )
        ratios = many / few, long / short, large / small
        cells = [*(f"{ratio:.1f}" for ratio in ratios), f"{large / 1e6:.0f} MB"]
        rows.append([words, *cells, verdict(max(ratios) <= 1.5 * ratios[0])])
    return table(["Budget", "Runs", "Time", "Memory", "Memory at 5,000", "Target"], rows)
