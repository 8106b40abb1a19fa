"""Runs the experiments, and sums them up as tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from rss.arrays import Vector
from rss.plain import plain
from rss_adapters.problems.paper.experiments import EXPERIMENTS, POLICIES, marks, run_once
from rss_adapters.problems.trials import run_trials


@attrs.frozen(eq=False)
class Curve:
    """One policy in one experiment. Each array has an entry for each mark."""

    runs: int
    evaluations: list[int]
    mean: Vector
    standard_error: Vector
    sample_size: Vector  # the mean pairs in a comparison; recorded for Reactive alone


Curves = dict[str, dict[str, Curve]]  # by experiment, then by policy


def reproduce(
    parts: Sequence[str], folder: Path, runs: int | None, budget: int | None, workers: int | None
) -> Curves:
    """Run what the folder does not hold yet. `runs` and `budget` default to the paper's."""
    sizes = {
        name: (runs or experiment.runs, budget or experiment.budget)
        for name, experiment in EXPERIMENTS.items()
        if experiment.part in parts
    }
    trials = [
        (name, policy, evaluations, seed)
        for name, (count, evaluations) in sizes.items()
        for policy in POLICIES
        for seed in range(count)
    ]
    trials.sort(key=lambda trial: trial[-1])  # so that an interrupted batch is a balanced one
    traces = run_trials(run_once, trials, folder / "runs.jsonl", workers)
    return {
        name: {
            policy: _curve([traces[name, policy, limit, seed] for seed in range(count)], limit)
            for policy in POLICIES
        }
        for name, (count, limit) in sizes.items()
    }


def _curve(traces: list[dict[str, list[float]]], budget: int) -> Curve:
    score, pairs, comparisons = (
        np.array([trace[key] for trace in traces]) for key in ("score", "pairs", "comparisons")
    )
    with np.errstate(invalid="ignore"):
        size = pairs.sum(axis=0) / comparisons.sum(axis=0)
    error = score.std(axis=0, ddof=1) / np.sqrt(len(traces))
    return Curve(len(traces), marks(budget), score.mean(axis=0), error, size)


def summary(curves: Curves) -> dict[str, Any]:
    return {
        name: {policy: plain(attrs.asdict(curve)) for policy, curve in by_policy.items()}
        for name, by_policy in curves.items()
    }


def tables(curves: Curves) -> str:
    """Markdown: the mean score ± its standard error, at the end and early on."""
    sections = []
    for title, share in (("At the end", 1.0), ("After a tenth of the budget", 0.1)):
        lines = [f"## {title}", "", f"| Experiment | Runs | {' | '.join(POLICIES)} |"]
        lines.append("|---" * (len(POLICIES) + 2) + "|")
        for name, by_policy in curves.items():
            cells = [_cell(curve, share) for curve in by_policy.values()]
            lines.append(f"| {name} | {by_policy['Reactive'].runs} | {' | '.join(cells)} |")
        sections.append("\n".join(lines))
    return "\n\n".join(sections) + "\n"


def _cell(curve: Curve, share: float) -> str:
    at = curve.evaluations.index(max(1, round(share * curve.evaluations[-1])))
    digits = 0 if curve.mean[at] >= 1000 else 1
    return f"{curve.mean[at]:,.{digits}f} ± {curve.standard_error[at]:,.{digits}f}"
