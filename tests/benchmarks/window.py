"""How busy a sliding window keeps eight workers, and what it costs the answer."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import rss
from rss_adapters import drive
from rss_adapters.search.named import as_search
from tests.benchmarks.landscapes import Landscape
from tests.benchmarks.tables import table, verdict
from tests.workers import work

BUDGET, WORKERS, RUNS = 1000, 8, 20
BUSY = {16: 0.7, 24: 0.85}
MOST_REGRET = 1.5
MEAN_SECONDS = 0.25  # long enough that our own thinking is a small part
NOISY = [("sphere", "add", 6), ("ellipsoid", "add", 4), ("rosenbrock", "add", 5)]
NOISY += [("griewank", "add", 10), ("rastrigin", "add", 3), ("ackley", "add", 5)]
VANISHING = [("rosenbrock", "20%", 5), ("rastrigin", "20%", 3), ("sphere", "20%", 10)]


def build(problem, search, width, run):
    box = list(zip(problem.low, problem.high, strict=True))
    settings = {"budget": BUDGET, "x0": problem.x0, "seed": run, "width": width}
    return rss.Optimizer(box, as_search(search, None), **settings)


def simulated(folder, cell, search, width, runs=RUNS):
    """The busy share and the regret of each run, on a simulated clock."""
    path = folder / f"window {search} {width} {' '.join(map(str, cell))}.json"
    if not path.exists():
        found = []
        for run in range(runs):
            machine = build(problem := Landscape(*cell, run), search, width, run)
            found.append([work(machine, problem, WORKERS, run), problem.score(machine.result.x)])
        path.write_text(json.dumps(found))
    return np.array(json.loads(path.read_text())).T


def on_real_threads(width):
    problem, rng, slept = Landscape(*NOISY[0], 0), np.random.default_rng(width), []

    def sleepy(x, seed):
        slept.append(length := rng.exponential(MEAN_SECONDS))
        time.sleep(length)
        return problem(x, seed)

    began = time.perf_counter()
    with ThreadPoolExecutor(WORKERS) as threads:
        drive(build(problem, "auto", width, 0), sleepy, executor=threads)
    return sum(slept) / WORKERS / (time.perf_counter() - began)


def window(folder):
    rows, ratios = [], []
    for cell in NOISY + VANISHING:
        one, wide = (np.median(simulated(folder, cell, "auto", width)[1]) for width in (1, 16))
        ratios += [wide / one] * (cell in NOISY)
        rows.append(
            ["{}, {}, d = {}".format(*cell), f"{one:.2g}", f"{wide:.2g}", f"{wide / one:.3g}"]
        )
    mean = np.exp(np.log(ratios).mean())
    rows.append(
        ["Geometric mean, additive noise", "", "", f"{mean:.2f}: {verdict(mean <= MOST_REGRET)}"]
    )
    busy = []
    for search in ("auto", "evolution", "rls"):
        shares = [
            np.mean([simulated(folder, cell, search, width, 4)[0].mean() for cell in NOISY])
            for width in (8, *BUSY)
        ]
        busy.append([f"`{search}`, simulated clock", *(f"{share:.0%}" for share in shares)])
    real = {width: on_real_threads(width) for width in BUSY}
    met = (f"{share:.0%}: {verdict(share >= BUSY[width])}" for width, share in real.items())
    busy.append(["`auto`, real threads", "", *met])
    return "\n\n".join(
        [
            table(["Search", "Width 8", "Width 16", "Width 24"], busy),
            table(["Problem", "Regret at width 1", "At width 16", "Ratio"], rows),
        ]
    )
