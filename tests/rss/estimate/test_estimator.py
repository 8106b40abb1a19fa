"""The estimator needs no more of a quantity than its value and its runs' influence."""

import attrs
import numpy as np
import pytest
from scipy import stats

from rss.estimate.estimator import Estimator
from rss.estimate.findings import ConstraintCheck
from rss.machine.points import Scenarios
from rss.machine.settings import Settings
from rss.machine.table import Table
from rss.space.goal import Goal
from rss.space.quantity import Limit, Mean, Quantity


@attrs.frozen
class Ratio(Quantity):
    """mean(lost) / mean(calls), by the delta method."""

    terms = ("lost", "calls")

    def value(self, sample):
        lost, calls = np.mean(sample, axis=0)
        return float(lost / calls)

    def influence(self, sample):
        ratio, calls = self.value(sample), np.mean(sample, axis=0)[1]
        return lambda run: float(ratio + (run[0] - ratio * run[1]) / calls)


def estimator_of(rng, seeds):
    """Busy days lose a larger share, so the mean of the ratios is not the ratio of the means."""
    table = Table(Scenarios.of([0.01, 0.012]), Goal("lost"), Settings())
    for seed, calls in enumerate(rng.uniform(0, 30, seeds)):
        for point, rate in enumerate([0.01, 0.012]):
            outputs = {"calls": calls, "lost": rate * calls**2 + rng.normal(0, 0.3)}
            table.add(table.measure((point, seed), seed, "race", outputs))
    return Estimator(table)


def test_a_ratio_of_means_is_estimated_alone_and_in_pairs():
    runs, seeds, rng = 300, range(60), np.random.default_rng(0)
    covered = np.zeros(2)
    for estimator in (estimator_of(rng, len(seeds)) for _ in range(runs)):
        alone = estimator.estimate(Ratio(), 0, seeds)
        gap = estimator.difference(Ratio(), 1, 0, seeds)
        assert gap.value == pytest.approx(estimator.value(Ratio(), 1, seeds) - alone.value)
        assert np.ptp(gap.interval) < np.ptp(alone.interval) < 0.07
        pairs = [(alone.interval, 0.2), (gap.interval, 0.04)]
        covered += [low <= truth <= high for (low, high), truth in pairs]
    assert covered.min() >= stats.binom.ppf(1e-4, runs, 0.94)
    # The mean of the daily shares is 0.15.
    assert ConstraintCheck.of(Limit("", Ratio(), 0.16, 1), alone).verdict != "met"
    assert ConstraintCheck.of(Limit("", Ratio(), 0.3, 1), alone).verdict == "met"


def test_an_estimate_counts_the_runs_that_it_leaves_out():
    estimator = estimator_of(np.random.default_rng(0), 10)
    table = estimator.table
    table.add(table.measure((0, 10), 10, "race", {"lost": 1.0, "calls": float("nan")}))
    found = [estimator.estimate(quantity, 0, range(11)) for quantity in (Mean("lost"), Ratio())]
    assert [(estimate.n, estimate.left_out) for estimate in found] == [(11, 0), (10, 1)]
