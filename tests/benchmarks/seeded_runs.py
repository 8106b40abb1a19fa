"""python -m tests.benchmarks.seeded_runs [FOLDER]

Makes a spread of small seeded runs, and rewrites seeded-runs.jsonl, so that `git diff` shows what
a change does to them. Another processor rounds differently, so run it before the change too. With a
folder, it also keeps what each command shows of each run, finished and half way, for `diff -r`.
"""

import json
import os
import random
import sys
import tempfile
import warnings
import zlib
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads

from click.testing import CliRunner

import rss
from rss_adapters import maximize, minimize, select
from rss_adapters.cli import main

KEPT = Path(__file__).with_name("seeded-runs.jsonl")
BOX = {"a": (0, 4), "b": (0, 4)}
MIXED = {
    "a": rss.Integer(0, 4),
    "rule": rss.Choice(["fifo", "lifo"]),
    "b": rss.Real(0, 4, when="rule == 'lifo'"),
}
DESIGNS = [{"a": a, "b": b} for a in (0.5, 1, 2, 3) for b in (1, 2)]
LIMITED = {"objective": "cost", "constraints": ["mean(wait) <= 1.2", "mean(late) <= 0.3"]}
OLD = [rss.OldRun({"a": a / 2, "b": 2}, 10 + (a / 2 - 1) ** 2, seed=a) for a in range(8)]


def normal(x, seed, instance=0):
    luck = random.Random(seed).gauss(0, 1) + random.Random(f"{seed}{x}").gauss(0, 0.3)
    return 10 + (x["a"] - 1) ** 2 + (x["b"] - 2) ** 2 + luck + instance


def skewed(x, seed):
    return normal(x, seed) * random.Random(-seed).lognormvariate(0, 0.7)


def rare_loss(x, seed):
    return normal(x, seed) + 200 * (random.Random(seed).random() < 0.04)


def passes(x, seed):
    return normal(x, seed) < 11


def crashes(x, seed):
    if x["a"] > 2.5 or random.Random(seed).random() < 0.05:
        return rss.Failure("the solver diverged")
    return normal(x, seed)


def outputs(x, seed, instance=0):
    wait = random.Random(seed).expovariate(x["a"] + 0.2)
    rework = wait if wait > 0.3 else None
    return {"cost": normal(x, seed, instance), "wait": wait, "late": wait > 2, "rework": rework}


def optimization(simulate, space=BOX, run=minimize, budget=90, **options):
    return partial(run, simulate, space, budget=budget, **options)


def selection(simulate, **options):
    return partial(select, simulate, DESIGNS, delta_abs=0.5, **options)


RUNS = {
    **{run.__name__: optimization(run) for run in (normal, skewed, rare_loss, crashes)},
    "passes": optimization(passes, run=maximize),
    "priced": optimization(crashes, search="rls", failure_value=30, value_range=(0, 40)),
    "wide": optimization(crashes, search="evolution", budget=400, width=4),
    "rls": optimization(skewed, search="rls", budget=400, policy=rss.Anytime(n_max=20)),
    "ssm": optimization(normal, search="rls", budget=300, policy=rss.SSM(), common_seeds=False),
    "ball": optimization(normal, search="shrinking-ball", budget=200),
    "finite": optimization(normal, {"a": rss.Integer(0, 2), "b": rss.Integer(1, 2)}, budget=300),
    "mixed": optimization(normal, MIXED, search="rls"),
    "old-runs": optimization(normal, warm_start=OLD, budget=60),
    "outputs": optimization(outputs, objective="cost + wait", search="rls", budget=200),
    "limits": optimization(outputs, **LIMITED),
    "limits-evolution": optimization(outputs, search="evolution", budget=400, **LIMITED),
    "instances": optimization(normal, search="rls", instances=[0, 1], test_instances=[2, 3]),
    **{f"select-{run.__name__}": selection(run) for run in (normal, crashes)},
    **{f"select-{name}": selection(normal, procedure=name) for name in ("kn", "rinott", "biz")},
    "select-ocba": selection(normal, procedure="ocba", budget=200),
    "select-skewed": selection(skewed, budget=300, width=3),
    "select-passes": selection(passes, maximize=True),
    "select-limits": selection(outputs, **LIMITED),
    "select-limits-budget": selection(outputs, budget=200, **LIMITED),
}


def keep_what_is_shown(journal):
    lines = journal.read_bytes().splitlines(keepends=True)
    half = journal.with_stem(f"{journal.stem}-half")
    half.write_bytes(b"".join(lines[: len(lines) // 2]))
    for path in (journal, half):
        for command in ("status", "audit verify", "audit explain", "report --json"):
            shown = CliRunner().invoke(main, [*command.split(), str(path)], catch_exceptions=False)
            text = shown.output.replace(', "', ',\n"').replace(str(path.parent), "")
            path.with_suffix(f".{command.split()[-1].strip('-')}.txt").write_text(text)


def summary(name, folder):
    told = []
    journal = folder / f"{name}.jsonl"
    journal.unlink(missing_ok=True)
    result = RUNS[name](seed=1, journal=journal, patience="off", observer=told.append)
    values = repr([event.value for event in told if event.name == "evaluation"])
    return {"run": name, "values": zlib.crc32(values.encode()), "result": str(result).split("\n")}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        folder.mkdir(exist_ok=True)
        KEPT.write_text("".join(json.dumps(summary(name, folder)) + "\n" for name in RUNS))
        for name in RUNS if sys.argv[1:] else ():
            keep_what_is_shown(folder / f"{name}.jsonl")
