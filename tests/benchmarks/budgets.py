"""The best of k on a budget, against the usual ways to share one out."""

from itertools import product

import numpy as np

import rss
from rss_adapters.problems.trials import run_trials
from tests.benchmarks.budget_peers import Tables, equal_shares, halving, ocba
from tests.benchmarks.tables import figure, mean_and_error, table, verdict

SIZES = [(10, 100), (10, 400), (100, 600), (100, 3000), (500, 5000)]
CELLS = {
    "Normal": [(*size, rho) for rho, size in product((0, 0.7), SIZES)],
    "0/1": [(10, 400, 0), (100, 600, 0.7), (100, 1500, 0)],
    "Skewed": [(10, 400, 0), (100, 600, 0.7), (100, 1500, 0)],
}
BATCHES, RUNS = 10, 100  # so that an interrupted benchmark loses little
PEER_RUNS = 400  # in each batch, since they cost far less


def answer(selection, draw):
    """Run a selection to its end. `draw` gives the values for arrays of scenarios and seeds."""
    while batch := selection.pending:
        scenarios, indexes = np.transpose([(request.x, request.index) for request in batch])
        for request, value in zip(batch, draw(scenarios, indexes).tolist(), strict=True):
            selection.tell(request, value)
    return selection.result


def ours(outputs, k, budget, rho, seed, runs=RUNS, procedure="auto"):
    """For each run: the loss, whether the best scenario survived, and how many did."""
    tables, chosen, kept, left = Tables(outputs, k, rho, runs, seed), [], [], []
    for run in range(runs):
        selection = rss.Selection(range(k), budget=budget, delta_abs=0.1, procedure=procedure)
        result = answer(selection, lambda *at, run=run: tables.values(run, *at))
        chosen.append(result.index)
        kept.append(str(tables.means[run].argmin()) in result.survivors)
        left.append(len(result.survivors))
    return [tables.losses(chosen).tolist(), kept, left]


def peers(outputs, k, budget, rho, seed, runs=PEER_RUNS):
    """The losses of equal shares, OCBA and halving."""
    tables = Tables(outputs, k, rho, runs, seed)
    return [tables.losses(peer(tables, budget)).tolist() for peer in (equal_shares, ocba, halving)]


def trials():
    cells = [(outputs, *cell) for outputs, sizes in CELLS.items() for cell in sizes]
    return [(*cell, 1000 * (1 + at) + n) for n in range(BATCHES) for at, cell in enumerate(cells)]


def on_a_budget(folder):
    found = [
        run_trials(solve, trials(), folder / f"budget-{solve.__name__}.jsonl")
        for solve in (ours, peers)
    ]
    return report(found)


def report(found):
    rows, ratios = [], {outputs: [] for outputs in CELLS}
    for cell in dict.fromkeys(trial[:-1] for trial in found[0]):
        (losses, kept, left), others = (
            np.hstack([outcome for trial, outcome in outcomes.items() if trial[:-1] == cell])
            for outcomes in found
        )
        ratios[cell[0]].append(ratio := losses.mean() / others[1:].mean(axis=1).min())
        rows.append(
            [
                *(cell[0], cell[1], f"{cell[2]:,}", cell[3], f"{len(losses):,}"),
                mean_and_error(losses),
                *(*map(figure, others.mean(axis=1)), f"{ratio:.2f}"),
                *(f"{left.mean():.0f}", f"{kept.mean():.1%}"),
            ]
        )
    header = ["Outputs", "k", "Budget", "ρ", "Runs", "rss", "Equal shares", "OCBA", "Halving"]
    summary = [
        [
            outputs,
            f"{mean:.2f}",
            f"{max(of_cells):.2f}",
            verdict(mean <= most and max(of_cells) <= 1.25),
        ]
        for (outputs, of_cells), most in zip(ratios.items(), (0.9, 1, 1), strict=True)
        for mean in [np.exp(np.log(of_cells).mean())]
    ]
    return "\n\n".join(
        [
            table([*header, "Ratio", "Survivors", "Best survives"], rows),
            table(["Outputs", "Geometric mean of the ratios", "Largest", "Target"], summary),
        ]
    )
