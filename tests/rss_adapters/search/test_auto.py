import math

import numpy as np
import pytest

import rss
from rss.events import Evaluation, Memo
from rss.machine.seeds import replication_seed
from rss_adapters import minimize
from rss_adapters.problems.functions import NoisyFunction, standard_normal
from tests.helpers import BOX, bowl


def last_memo(simulate):
    events = []
    minimize(simulate, [(-5, 5)] * 4, budget=1500, observer=events.append)
    return [event.state for event in events if isinstance(event, Memo)][-1]


def test_it_spends_more_only_on_noise_that_pairing_leaves():
    cancelled = last_memo(lambda x, seed: (x**4).sum() + 100 * standard_normal(seed))
    independent = last_memo(lambda x, seed: x @ x + 100 * standard_normal(seed, x.tobytes()))
    shifting = last_memo(lambda x, seed: ((x - standard_normal(seed)) ** 2).sum())
    assert cancelled["noise_share"] < 0.1 < 0.5 < independent["noise_share"]
    assert cancelled["effort"] < independent["effort"]
    assert shifting["noise_follows_the_seed"]
    assert not independent["noise_follows_the_seed"]


@pytest.mark.parametrize("name", ["griewank", "rastrigin", "rosenbrock"])
def test_it_is_far_ahead_of_random_local_search(name):
    function = NoisyFunction(name, 0.2)

    def regret(search):
        runs = (
            minimize(function, function.bounds, budget=3000, search=search, seed=seed)
            for seed in range(5)
        )
        return np.median([function.noiseless(run.x) for run in runs])

    assert regret("auto") < regret("rls") / 3


@pytest.mark.parametrize(("dimension", "budget"), [(1, 50), (10, 50), (100, 50), (100, 3000)])
def test_it_gains_from_1_to_100_dimensions_and_from_a_budget_of_50(dimension, budget):
    result = minimize(bowl, [(-5, 5)] * dimension, x0=[4] * dimension, budget=budget)
    assert result.gain_shown
    assert result.evaluations == budget


def test_it_follows_an_open_bound_far_from_the_start():
    result = minimize(lambda x, seed: bowl(x - 500, seed), [(0, math.inf)], x0=[1], budget=600)
    assert result.x == pytest.approx([500], abs=1)


def test_it_finds_the_best_whole_numbers_and_choices():
    space = {f"n{i}": rss.Integer(0, 30) for i in range(4)} | {"c": rss.Choice(list("abcde"))}

    def simulate(x, seed):
        return bowl([x[f"n{i}"] - 5 * i for i in range(4)], seed) + 3 * (x["c"] != "d")

    result = minimize(simulate, space, budget=3000)
    assert result.x == {"n0": 0, "n1": 5, "n2": 10, "n3": 15, "c": "d"}


def test_it_reaches_an_optimum_that_lies_on_a_constraint():
    result = minimize(bowl, BOX, constraints=[lambda x: x.sum() >= 4], budget=1500)
    assert result.x @ result.x < 8.4


def test_it_reaches_a_corner_of_several_constraints():
    corner = [lambda x, i=i: x[i] >= 1 for i in range(3)]
    runs = [minimize(bowl, BOX * 2, constraints=corner, budget=500, seed=s) for s in range(5)]
    assert np.median([run.x @ run.x for run in runs]) < 3.5


def test_a_restart_leaves_the_basin_of_the_start():
    def two_basins(x, seed):
        return min(((x - 4) ** 2).sum() + 5, ((x + 2) ** 2).sum())

    result = minimize(two_basins, BOX, x0=[4, 4], step=0.01, budget=3000)
    assert result.estimate < 1e-6


def test_slopes_that_cancel_between_two_seeds_are_not_taken_for_convergence():
    """On two seeds, this loss is flat between their targets but for rounding."""

    def simulate(x, seed):
        return abs(x[0] - standard_normal(seed))

    def restarted(seed):
        events = []
        minimize(simulate, [(-5, 5)], budget=1000, seed=seed, observer=events.append)
        late = [e.x[0] for e in events if isinstance(e, Evaluation) and e.phase == "explore"][600:]
        return np.abs(late).max() > 4.9

    assert sum(map(restarted, range(20))) == 0


def test_a_start_that_is_lucky_on_the_first_seeds_does_not_outlast_restarts():
    lucky = {replication_seed(0, index) for index in range(20)}

    def simulate(x, seed):
        return -1.0 if seed in lucky and (x == 4).all() else float(x @ x)

    result = minimize(simulate, BOX, x0=[4, 4], budget=3000)
    assert result.estimate < 1e-6


@pytest.mark.parametrize("scale", [1e-18, 1e18])
def test_the_unit_of_the_objective_does_not_matter(scale):
    result = minimize(lambda x, seed: scale * bowl(x, seed), BOX, x0=[4, 4], budget=400)
    assert result.x @ result.x < 0.3
