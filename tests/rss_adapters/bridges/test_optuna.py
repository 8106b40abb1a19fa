import math

import optuna
import pytest

from rss_adapters.bridges.optuna import ReactivePruner
from tests.benchmarks.pruners import run_study

optuna.logging.set_verbosity(optuna.logging.ERROR)
BEST = {0: 10.0, 1: 50.0, 2: 30.0, 3: 90.0}


def prunes(reports, direction="minimize", **settings):
    study = optuna.create_study(direction=direction, pruner=ReactivePruner(**settings))
    for values in (BEST, reports):
        trial = study.ask()
        for step, value in values.items():
            trial.report(value, step)
        if values is BEST:
            assert not trial.should_prune()
            study.tell(trial, 45.0)
    return trial.should_prune()


def test_steps_are_paired_by_number_in_any_order():
    assert prunes({3: 91.0, 1: 51.1})
    assert not prunes({3: 89.0, 1: 48.9})
    assert prunes({2: 29.0, 0: 8.9}, "maximize")


@pytest.mark.parametrize(
    "reports",
    [
        {3: 99.0},  # one pair
        {3: 91.0, 1: 51.0},  # two equal gains, as a coin gives one time in four
        {3: 99.0, 1: 48.0},  # no evidence
        {7: 99.0, 8: 99.0},  # no step in common
        {3: 91.0, 1: 51.0, 0: math.nan},
        {0: 11.0, 2: 31.0},  # worse, but its mean so far would pass for the best
    ],
)
def test_it_does_not_prune_without_cause(reports):
    assert not prunes(reports)


def test_n_startup_steps_delays_it():
    assert not prunes({3: 91.0, 1: 51.1}, n_startup_steps=3)


def test_it_stands_in_for_the_wilcoxon_pruner_and_takes_fewer_steps():
    ours, theirs = (run_study(name, seed=0, trials=30) for name in ("Reactive", "Wilcoxon"))
    assert ours["steps"] < theirs["steps"]
    assert ours["regret"] <= theirs["regret"] + 1
