"""A journal's evaluations and decisions as CSV that is safe to open in a spreadsheet."""

import csv
import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rss.events import Decision, Elimination, Evaluation, Started
from rss_adapters.journal.history import History, by_name, follow

EVALUATION_COLUMNS = ("id", "index", "seed", "value", "error", "retries", "phase")
_COLUMNS: dict[type, tuple[str, ...]] = {
    Evaluation: EVALUATION_COLUMNS,
    Decision: (
        *("accepted", "reason", "n", "n_current", "mean_gain", "s", "p", "beta_hat"),
        *("pairs_needed", "challenger_mean", "incumbent_mean"),
    ),
    Elimination: ("scenario", "n", "reason", "mean", "rival"),
}
_POINTS: dict[type, list[str]] = {
    Evaluation: ["x"],
    Decision: ["challenger", "incumbent"],
    Elimination: [],
}
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def export(path: Path, folder: Path) -> list[Path]:
    """Write evaluations.csv and decisions.csv. A selection's decisions are its eliminations."""
    history = History()
    names: dict[str, None] = {}
    outputs: dict[str, None] = {}
    for _, event in follow(path, history):
        if isinstance(event, Started):
            listed = history.leg.scenarios
            for x in map(listed.plain, range(len(listed))) if listed else [event.start]:
                names |= dict.fromkeys(by_name(x))
        elif isinstance(event, Evaluation):
            outputs |= dict.fromkeys(event.outputs or ())
    instance = ["instance"] if history.leg.settings.instances else []
    decided = Elimination if history.leg.scenarios else Decision
    paths: dict[type, Path] = {
        Evaluation: folder / "evaluations.csv",
        decided: folder / "decisions.csv",
    }
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        writers = {}
        for kind, target in paths.items():
            # The byte-order mark is how Excel knows that this is UTF-8.
            file = target.open("w", encoding="utf-8-sig", errors="replace", newline="")
            writers[kind] = csv.writer(stack.enter_context(file), quoting=csv.QUOTE_NONNUMERIC)
            of_points = [f"{role}.{name}" for role in _POINTS[kind] for name in names]
            if kind is Evaluation:
                of_points += [*(f"output.{name}" for name in outputs), *instance]
            writers[kind].writerow(["line", *_COLUMNS[kind], *of_points])
        for line, event in follow(path, History()):
            if (kind := type(event)) in writers:
                cells = [getattr(event, column) for column in _COLUMNS[kind]]
                for role in _POINTS[kind]:
                    cells += map(by_name(getattr(event, role)).get, names)
                if isinstance(event, Evaluation):
                    cells += [
                        *map((event.outputs or {}).get, outputs),
                        *[event.instance] * len(instance),
                    ]
                writers[kind].writerow([line, *map(_cell, cells)])
    return list(paths.values())


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        value = json.dumps(value)
    if not isinstance(value, str):
        return value
    is_formula = value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r", "\n"))
    return f"'{value}" if is_formula else value
