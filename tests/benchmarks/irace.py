"""rss and irace tune minisat's flags, as the manual's example poses it.

This needs the programs `minisat` and `Rscript`, and R's package irace.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats

from rss_adapters import load_study
from rss_adapters.problems.trials import run_trials
from tests.benchmarks.quality import FIRST_RUN
from tests.benchmarks.tables import figure, mean_and_error, table, verdict

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "minisat"
TEXT = (EXAMPLE / "study.toml").read_text(encoding="utf-8")
STUDY = tomllib.loads(TEXT)
DEFAULTS = {name: parameter["start"] for name, parameter in STUDY["parameters"].items()}
BUDGET, RUNS = STUDY["budget"], 8

# The arguments are the budget, the seed, the glob of instances and the test that ends a race.
IRACE = r"""
arguments <- commandArgs(trailingOnly = TRUE)
parameters <- irace::readParameters("parameters.txt")
defaults <- read.table("defaults.txt", header = TRUE)
solve <- function(experiment, scenario) {
  values <- c(experiment$configuration, seed = experiment$seed, instance = experiment$instance)
  command <- readLines("command.txt")
  for (name in names(values)) {
    value <- if (is.na(values[[name]])) defaults[[name]] else values[[name]]
    text <- format(value, scientific = FALSE, digits = 15)
    command <- sub(paste0("{", name, "}"), text, command, fixed = TRUE)
  }
  output <- suppressWarnings(system2(command[1], shQuote(command[-1]), stdout = TRUE))
  stopifnot(attr(output, "status") %in% c(10, 20))
  list(cost = as.numeric(sub("\\D*(\\d+).*", "\\1", grep("^conflicts", output, value = TRUE))))
}
scenario <- list(
  targetRunner = solve, maxExperiments = as.integer(arguments[1]), seed = as.integer(arguments[2]),
  instances = Sys.glob(arguments[3]), testType = arguments[4],
  configurationsFile = "defaults.txt", logFile = ""
)
best <- irace::irace(irace::defaultScenario(scenario), parameters)[1, parameters$names]
best <- best[, !is.na(best)]
writeLines(paste(names(best), unlist(best)), "best.txt")
"""


def conflicts(x, formulas):
    """The conflicts that minisat needs for each formula, read by nothing of rss's."""
    counts = []
    for seed, formula in enumerate(formulas, 1):
        fields = {**x, "seed": seed, "instance": formula}
        command = [part.format(**fields) for part in STUDY["simulator"]["command"]]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert done.returncode in (10, 20), done.stderr
        counts.append(int(re.search(r"^conflicts +: (\d+)", done.stdout, re.M)[1]))
    return np.array(counts)


def declaration(name, parameter):
    """A line of irace's file of parameters."""
    if "choices" in parameter:
        kind, values = "o" if parameter.get("ordered") else "c", parameter["choices"]
    else:
        kind = "i" if parameter.get("type") == "int" else "r"
        kind += ",log" * parameter.get("log", False)
        values = parameter["low"], parameter["high"]
    condition = f" | {parameter['when']}" if "when" in parameter else ""
    return f'{name} "" {kind} ({", ".join(map(json.dumps, values))}){condition}'


def with_irace(test, formulas, budget, run, scratch):
    files = {
        "tune.R": [IRACE],
        "parameters.txt": [declaration(*item) for item in STUDY["parameters"].items()],
        "defaults.txt": [" ".join(DEFAULTS), " ".join(map(str, DEFAULTS.values()))],
        "command.txt": STUDY["simulator"]["command"],
    }
    for name, lines in files.items():
        (scratch / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    command = ["Rscript", "tune.R", str(budget), str(run), formulas / STUDY["instances"], test]
    done = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return DEFAULTS | dict(map(str.split, (scratch / "best.txt").read_text().splitlines()))


def with_rss(formulas, budget, run, scratch):
    text = re.sub(r"^(budget|seed) = .*\n", "", TEXT, flags=re.M)
    text = text.replace("[simulator]", f"[simulator]\ncwd = {json.dumps(str(formulas))}")
    (study := scratch / "study.toml").write_text(f"budget = {budget}\nseed = {run}\n{text}")
    return load_study(study).run().x


TUNERS = {
    "rss": with_rss,
    "irace": partial(with_irace, "F-test"),
    "irace with the t-test": partial(with_irace, "t-test"),
}


def tuned(formulas, tuner, budget, run):
    """The answer's mean conflicts on the test formulas, and the answer."""
    with tempfile.TemporaryDirectory() as scratch:
        x = TUNERS[tuner](formulas, budget, run, Path(scratch))
    return [conflicts(x, sorted(formulas.glob(STUDY["test_instances"]))).mean(), dict(x)]


def tuning_a_solver(folder):
    formulas = shutil.copytree(EXAMPLE, folder.resolve() / "minisat", dirs_exist_ok=True)
    subprocess.run([sys.executable, formulas / "generate.py"], check=True)
    runs = range(FIRST_RUN, FIRST_RUN + RUNS)
    wanted = list(product(TUNERS, [BUDGET], runs))
    found = run_trials(partial(tuned, formulas), wanted, folder / "tuning_a_solver.jsonl")
    scores = {tuner: [found[tuner, BUDGET, run][0] for run in runs] for tuner in TUNERS}
    start = conflicts(DEFAULTS, sorted(formulas.glob(STUDY["test_instances"]))).mean()
    rows = [["None: minisat's defaults", figure(start), "", "", ""]]
    for tuner, of_runs in scores.items():
        row = [
            tuner,
            mean_and_error(of_runs),
            f"{figure(min(of_runs))} to {figure(max(of_runs))}",
            "",
            "",
        ]
        if tuner != "rss":
            low, high = stats.ttest_ind(
                scores["rss"], of_runs, equal_var=False
            ).confidence_interval()
            row[3:] = f"{low:,.0f} to {high:,.0f}", verdict(low <= 0)
        rows.append(row)
    header = ["Tuner", "Mean conflicts", "Best to worst run", "rss minus this", "Level or ahead"]
    return table(header, rows)
