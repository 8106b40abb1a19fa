"""SimOpt's problems with stochastic constraints, at their own budgets and starts."""

from functools import cache
from itertools import product

import numpy as np

from rss.machine.seeds import replication_seed
from rss_adapters import minimize
from rss_adapters.problems.trials import run_trials
from tests.benchmarks.quality import FIRST_RUN
from tests.benchmarks.tables import table, verdict
from tests.benchmarks.trials import simopt_problem

# The greatest median cost, and the fresh seeds that an answer is judged on.
PROBLEMS = {
    "FACSIZE-1": (605, 10_000),
    "CONTAM-2": (3.0, 5000),
    "CHESS-1": (50, 500),
    "SAN-2": (25, 4000),
}
RUNS = 20


@cache
def seeds(count):
    return [replication_seed(10**9, index) for index in range(count)]


def constrained_run(name, run):
    """The answer's true cost, whether it is truly feasible, and its verdict."""
    problem = simopt_problem(name)
    result = minimize(problem, problem.space, budget=problem.budget, seed=run)
    rows = [list(problem(result.x, seed).values()) for seed in seeds(PROBLEMS[name][1])]
    cost, *sides = np.mean(rows, axis=0).tolist()
    return [cost, max(sides) <= 0, result.feasibility]


def constraints(folder):
    wanted = list(product(PROBLEMS, range(FIRST_RUN, FIRST_RUN + RUNS)))
    found, rows = run_trials(constrained_run, wanted, folder / "constraints.jsonl"), []
    for name, (most, _) in PROBLEMS.items():
        costs, feasible, verdicts = zip(*(v for k, v in found.items() if k[0] == name), strict=True)
        met, cost = np.equal(verdicts, "met"), np.median(costs)
        counts = sum(feasible), met.sum(), (met & ~np.array(feasible)).sum()
        holds = counts[0] >= 18 and counts[1] >= 15 and counts[2] <= 1 and cost <= most
        rows.append([name, f"{cost:.4g}", most, *counts, verdict(holds)])
    header = ["Problem", "Median cost", "At most", "Feasible", "Shown met", "Falsely", "Target"]
    return table(header, rows)
