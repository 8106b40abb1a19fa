"""Whether an evaluation costs the same in a run of a million as in one of ten thousand."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean

from rss_adapters import minimize
from rss_adapters.audit.verify import verify
from rss_adapters.report import report
from tests.benchmarks.speed import BOUNDS, free, seconds
from tests.benchmarks.tables import table, verdict

SMALL, LARGE = 10**4, 10**6


def run(search, budget, path=None):
    minimize(free, BOUNDS, budget=budget, search=search, journal=path)


def run_afresh(budget, path):
    path.unlink(missing_ok=True)
    run("rls", budget, path)


def resume(budget, path):
    with path.open("r+b") as file:
        file.truncate(path.stat().st_size - 10)  # as a kill would, so that all is replayed
    run("rls", budget, path)


TASKS = {
    "Run, `auto`": lambda budget, path: run("auto", budget),
    "Run, `rls`": lambda budget, path: run("rls", budget),
    "Run, `rls`, with the journal": run_afresh,
    "Resume": resume,
    "Verify": lambda budget, path: verify(path),
    "Report": lambda budget, path: path.with_suffix(".html").write_text(report(path), "utf-8"),
}


def cost(task, folder, budget):
    """Microseconds an evaluation, and the process's peak megabytes."""
    import resource  # POSIX only, and the other parts run without it

    taken = seconds(TASKS[task], budget, Path(folder, f"{budget}.jsonl"))
    return taken / budget * 1e6, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10


def row(task, folder):
    """A shared machine's speed drifts, so the small task is repeated beside the large one."""
    measure, small = partial(cost, task, folder), []
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        fresh.submit(measure, SMALL).result()  # in each process, loads what is imported on use
        measure(SMALL)
        running = fresh.submit(measure, LARGE)
        while not running.done():
            small.append(measure(SMALL)[0])
    large, peak = running.result()
    ratio = large / fmean(small)
    figures = f"{fmean(small):.0f}", f"{large:.0f}", f"{ratio:.2f}", f"{peak:.0f}"
    return [task, *figures, verdict(ratio <= 1.3 and peak < 500)]


def with_parameters(count):
    """The seconds for a run of 1,000, and the process's peak megabytes."""
    import resource

    minimize(free, [(-5, 5)] * count, budget=20)  # loads what is imported on use
    taken = seconds(minimize, free, [(-5, 5)] * count, budget=1000)
    return taken, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10


def parameters(folder):
    rows = []
    for count in (10, 30, 100, 250, 500, 1000):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            taken, peak = fresh.submit(with_parameters, count).result()
        rows.append([f"{count:,}", f"{taken:.2f}", f"{peak:.0f}"])
    return table(["Parameters", "Seconds", "Peak MB"], rows)


def scale(folder):
    with tempfile.TemporaryDirectory() as journals:
        rows = [row(task, journals) for task in TASKS]
        page = Path(journals, f"{LARGE}.html").stat().st_size / 2**20
    header = ["", "µs at 10,000", "µs at 1,000,000", "Ratio", "Peak MB", "1.3 and 500 MB"]
    return f"{table(header, rows)}\n\nThe report of a million evaluations is {page:.2f} MB."
