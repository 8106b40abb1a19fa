"""Our own cost, with a free objective. Every figure is a ratio of times taken in this one run."""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from random import Random

from rss_adapters import Worker, minimize
from tests.benchmarks.tables import table, verdict

NOISE = Random(0)
BOUNDS = [(-5, 5)] * 10
SLEEPER = """
import json, sys, time
for line in sys.stdin:
    request = json.loads(line)
    time.sleep(0.05)
    x = request["x"]
    value = sum(v * v for v in x) * (1 + hash((request["seed"], *x)) % 99 / 300)
    print(json.dumps({"id": request["id"], "value": value}), flush=True)
"""


def free(x, seed=None):
    return float(x @ x) + NOISE.random()


def seconds(function, *arguments, **options):
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start


def ours(budget, journal=False, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.jsonl") if journal else None
        return seconds(minimize, free, BOUNDS, budget=budget, journal=path, **options) / budget


def optuna_random(trials, journal=False):
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        storage = JournalStorage(JournalFileBackend(f"{folder}/log")) if journal else None
        study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(0))
        start = time.perf_counter()
        for _ in range(trials):
            trial = study.ask()
            study.tell(trial, sum(trial.suggest_float(f"x{i}", -5, 5) for i in range(10)))
        return (time.perf_counter() - start) / trials


def bounded_pycma(budget):
    import cma

    es = cma.CMAEvolutionStrategy([2] * 10, 2.5, {"bounds": [-5, 5], "verbose": -9, "seed": 1})
    start = time.perf_counter()
    while es.countevals < budget:
        points = es.ask()
        es.tell(points, [free(x) for x in points])
    return (time.perf_counter() - start) / budget


def python(*arguments):
    return seconds(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def row(label, own, other, most, repeats=5):
    """The two are timed in turn, and the best time of each counts."""
    mine, theirs = map(min, zip(*((own(), other()) for _ in range(repeats)), strict=True))
    ratio = mine / theirs
    times = f"{mine * 1e6:,.0f} / {theirs * 1e6:,.0f}"
    shown = [f"1/{1 / r:.0f}" if r < 0.2 else f"{r:.2f}" for r in (ratio, most)]
    return [label, times, shown[0], f"{shown[1]}: {verdict(ratio <= most)}"]


def overhead(folder):
    rls, numpy = partial(ours, 20_000, search="rls"), partial(python, "-c", "import numpy")
    rows = [
        row("RLS / Optuna's random sampler", rls, partial(optuna_random, 1000), 1 / 20),
        row(
            "The same, each with its journal file",
            partial(rls, journal=True),
            partial(optuna_random, 300, journal=True),
            1 / 50,
        ),
        row("`auto` / bounded pycma", partial(ours, 5000), partial(bounded_pycma, 5000), 1.5),
        row("`import rss` / `import numpy`", partial(python, "-c", "import rss"), numpy, 3),
        row("`rss --help` / `import numpy`", partial(python, "-m", "rss_adapters", "-h"), numpy, 3),
    ]
    return table(["", "Microseconds", "Ratio", "At most"], rows)


def costs_at(budget):
    """The seconds an evaluation for each task, a run's peak megabytes, and the page's."""
    import resource

    from rss_adapters.audit.report import report
    from rss_adapters.audit.verify import verify

    ours(1000)  # loads what is imported on first use
    repeats = 5 if budget <= 10**4 else 1
    costs = {
        f"Run, `{search}`": min(ours(budget, search=search) for _ in range(repeats))
        for search in ("rls", "auto")
    }
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.jsonl")
        run = partial(minimize, free, BOUNDS, budget=budget, search="rls", journal=path)
        costs["Run, `rls`, with the journal"] = seconds(run) / budget
        with path.open("r+b") as file:
            file.truncate(path.stat().st_size - 10)  # as a kill would, so that all is replayed
        for name, task in {"Resume": lambda _: run(), "Verify": verify}.items():
            costs[name] = seconds(task, path) / budget
        pages = []
        costs["Report"] = seconds(lambda: pages.append(report(path))) / budget
    return costs, peak, len(pages[0].encode()) / 2**20


def scale(folder):
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        (small, _, _), (large, peak, page) = fresh.map(costs_at, (10**4, 10**6))
    rows = [
        [task, f"{small[task] * 1e6:.0f}", f"{large[task] * 1e6:.0f}", f"{ratio:.2f}"]
        for task in small
        for ratio in [large[task] / small[task]]
    ]
    header = ["Microseconds an evaluation", "At 10,000", "At 1,000,000", "Ratio"]
    sizes = f"The runs of a million peak at {peak:.0f} MB, and the report's page is {page:.2f} MB."
    return f"{table(header, rows)}\n\n{sizes}"


def parallel(folder):
    rows = []
    for search in ("auto", "rls"):
        worker = Worker(["{python}", "-S", "-c", SLEEPER])
        run = partial(minimize, worker, BOUNDS, budget=800, width=8, search=search)
        gain = seconds(run, workers=1) / seconds(run, workers=8)
        rows.append([f"`{search}`", f"{gain:.1f}", f"6: {verdict(gain >= 6)}"])
    return table(["Search", "8 workers against 1", "At least"], rows)
