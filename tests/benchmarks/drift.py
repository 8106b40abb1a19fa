"""Whether claims and intervals hold when a program is timed on a machine whose load drifts."""

import math
from itertools import count, product

import numpy as np

from rss_adapters import minimize, select
from rss_adapters.problems.trials import run_trials
from tests.benchmarks.tables import table

FIRST_RUN = 1000
LEAD = 0.01  # of the fastest build, as a share of the time


def wandering(rng):
    level = rng.normal(0, 0.03)
    while True:
        yield (level := 0.95 * level + rng.normal(0, 0.03 * math.sqrt(1 - 0.95**2)))


def cyclic(rng):
    period, phase = rng.uniform(30, 120), rng.random()
    return (0.05 * math.sin(2 * math.pi * (call / period + phase)) for call in count())


# The share by which each call in turn is slowed.
LOADS = {
    "Steady": lambda rng: (0 for _ in count()),
    "Linear": lambda rng: (0.002 * call for call in count()),
    "Wandering": wandering,
    "Cyclic": cyclic,
}
# Each has a mean of 0 and a standard deviation of 2%.
NOISES = {
    "Normal": lambda rng, seed: rng.normal(0, 0.02),
    "Skewed": lambda rng, seed: rng.exponential(0.02) - 0.02,
    "From the seed": lambda rng, seed: np.random.default_rng(seed).normal(0, 0.02),
}
SELECTIONS = {
    "auto": {},
    "auto, budget 300": {"budget": 300},
    **{name: {"procedure": name} for name in ("kn", "rinott", "biz")},
}


def timed(mean, load, noise, run):
    rng = np.random.default_rng([run, *load.encode(), *noise.encode()])
    slowing = LOADS[load](rng)
    return lambda x, seed: mean(x) * (1 + next(slowing) + NOISES[noise](rng, seed))


def warns(result):
    return any(caution.kind == "drift" for caution in result.caution_records)


def one_selection(load, noise, procedure, run):
    """Each of four builds is the fastest in turn."""
    best = run % 4
    simulate = timed(lambda build: 1 - LEAD * (build == best), load, noise, run)
    result = select(simulate, range(4), delta_abs=LEAD, seed=run, **SELECTIONS[procedure])
    claims = result.probability is not None
    return {"wrong": claims and result.x != best, "claims": claims, "warns": warns(result)}


def one_optimization(load, noise, budget, run, search="auto"):
    """A bowl in 1, 2 or 4 dimensions, whose start is a third slower than its best point."""
    centre = np.random.default_rng(run).uniform(0.5, 0.8, 2 ** (run % 3))

    def mean(x):
        return 1 + float(np.mean((x - centre) ** 2))

    space, x0 = [(0, 1)] * len(centre), np.full(len(centre), 0.1)
    simulate = timed(mean, load, noise, run)
    result = minimize(simulate, space, x0=x0, budget=budget, seed=run, search=search)
    holds = bool(result.interval[0] <= mean(result.x) <= result.interval[1])
    return {"holds": holds, "warns": warns(result), "silent": not (holds or warns(result))}


def _shares(trial, settings, runs, store, keys):
    """A row for each load and setting, with the noises pooled."""
    seeds = range(FIRST_RUN, FIRST_RUN + runs)
    found = run_trials(trial, list(product(LOADS, NOISES, settings, seeds)), store)
    for load, setting in product(LOADS, settings):
        cell = [found[load, noise, setting, run] for noise in NOISES for run in seeds]
        yield [load, setting, *(f"{np.mean([run[key] for run in cell]):.1%}" for key in keys)]


def drifting_selections(folder):
    store, keys = folder / "drifting-selections.jsonl", ("wrong", "claims", "warns")
    rows = _shares(one_selection, SELECTIONS, 100, store, keys)
    return table(["Load", "Procedure", "Wrong claims", "Claims", "Cautions"], rows)


def drifting_intervals(folder):
    store, keys = folder / "drifting-intervals.jsonl", ("holds", "warns", "silent")
    rows = _shares(one_optimization, (100, 300), 70, store, keys)
    return table(["Load", "Budget", "Coverage", "Cautions", "Silent misses"], rows)
