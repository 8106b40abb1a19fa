"""Our pruner and WilcoxonPruner on the same Optuna study: a noisy sphere on 30 shared seeds."""

import warnings

import numpy as np
import optuna

from rss_adapters.bridges.optuna import ReactivePruner
from rss_adapters.problems.functions import standard_normal
from rss_adapters.problems.trials import run_trials
from tests.benchmarks.tables import mean_and_error, table

PRUNERS = {
    "None": optuna.pruners.NopPruner,
    "Wilcoxon": optuna.pruners.WilcoxonPruner,
    "Reactive": ReactivePruner,
}
STEPS = 30


def run_study(pruner, seed, trials=60):
    """The steps taken, and the noiseless value of the best trial."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    order = np.random.default_rng(seed)

    def objective(trial):
        x = np.array([trial.suggest_float(name, -5, 5) for name in "abcd"])
        values = []
        for step in order.permutation(STEPS).tolist():  # shuffled, as Optuna advises
            replication = seed * STEPS + step
            noise = 4 * standard_normal(replication) + 2 * standard_normal(replication, x.tobytes())
            values.append(x @ x + noise)
            trial.report(values[-1], step)
            if trial.should_prune():
                break
        return np.mean(values)

    with warnings.catch_warnings(action="ignore"):
        sampler = optuna.samplers.TPESampler(seed=seed)
        study = optuna.create_study(sampler=sampler, pruner=PRUNERS[pruner]())
        study.optimize(objective, n_trials=trials)
    return {
        "steps": sum(len(trial.intermediate_values) for trial in study.trials),
        "regret": sum(value**2 for value in study.best_params.values()),
    }


def pruners(folder):
    studies = [(name, seed) for name in PRUNERS for seed in range(1000, 1030)]
    found = run_trials(run_study, studies, folder / "pruners.jsonl")

    def cell(name, key):
        return mean_and_error([found[study][key] for study in studies if study[0] == name])

    rows = [[name, cell(name, "steps"), cell(name, "regret")] for name in PRUNERS]
    return table(["Pruner", "Replications run", "True value of the best trial"], rows)
