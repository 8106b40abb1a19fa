"""Whether a report's claims are true, on problems with known effects, and what it costs."""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from rss_adapters import minimize
from rss_adapters.journal.history import read_history
from rss_adapters.problems.trials import run_trials
from rss_adapters.report import report
from tests.benchmarks.known_effects import PROBLEMS, marks
from tests.benchmarks.quality import FIRST_RUN
from tests.benchmarks.speed import free, seconds
from tests.benchmarks.tables import table, verdict

BUDGET = 200
RUNS = 40
CLAIMS = {
    "modelled": "Model trusted",
    "first": "Named first",
    "wrong_first": "Another first",
    "idle": "Idle over 10%",
    "band": "Band holds a point",
    "whole_band": "Band holds the curve",
}
OTHER_CLAIMS = {
    "share": "Share in its interval",
    "progress": "Progress in its band",
    "nearly_as_good": "Nearly as good",
    "fewest": "Fewest changes in their interval",
    "levelled_off": "Levelled off",
}


def marked_run(name, run):
    problem = PROBLEMS[name]
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder, "run.jsonl")
        minimize(problem, problem.space(run), budget=BUDGET, seed=run, journal=journal)
        return marks(problem, journal)


def rate(runs, claim):
    found = [mark for run in runs for mark in run[claim]]
    return np.mean(found) if found else np.nan


def report_claims(folder):
    wanted = list(product(PROBLEMS, range(2 * FIRST_RUN, 2 * FIRST_RUN + RUNS)))
    found = run_trials(marked_run, wanted, folder / "report-claims.jsonl")
    groups = {name: [run for key, run in found.items() if key[0] == name] for name in PROBLEMS}
    groups["All"] = list(found.values())
    rows, others = [], []
    for name, runs in groups.items():
        first, idle, band = (rate(runs, claim) for claim in ("first", "idle", "whole_band"))
        holds = verdict(first >= 0.9 and idle <= 0.05 and band >= 0.85)
        rows.append([name, *(f"{rate(runs, claim):.0%}" for claim in CLAIMS), holds])
        others.append([name, *(f"{rate(runs, claim):.0%}" for claim in OTHER_CLAIMS)])
    tables = (
        table(["Problem", *CLAIMS.values(), "Targets"], rows),
        table(["Problem", *OTHER_CLAIMS.values()], others),
    )
    return "\n\n".join(tables).replace("nan%", "no claim")


def report_cost(folder):
    """A report's time, beside that of merely reading its journal."""
    rows = []
    for count, budget in ((6, 200), (6, 100_000), (100, 2000), (100, 100_000)):
        journal = folder / f"report-{count}-{budget}.jsonl"
        minimize(free, [(-5, 5)] * count, budget=budget, journal=journal)
        size = len(report(journal).encode())  # which also loads what is imported on use
        taken, reading = seconds(report, journal), seconds(read_history, journal)
        rows.append([count, f"{budget:,}", f"{taken:.1f}", f"{reading:.1f}", f"{size / 1000:.0f}"])
    return table(["Parameters", "Evaluations", "Seconds", "Only to read it", "Page, kB"], rows)
