import numpy as np
import pytest

import rss
from rss_adapters import maximize, minimize
from rss_adapters.problems.simopt import SimOptProblem


@pytest.mark.parametrize("name", ["CNTNEWS-1", "SAN-1"])
def test_a_problem_runs_from_its_own_start_toward_its_own_goal(name):
    problem = SimOptProblem(name)
    assert problem.maximize == (name == "CNTNEWS-1")
    result = (maximize if problem.maximize else minimize)(problem, problem.space, budget=1000)
    assert result.gain_shown
    assert result.failures == 0


def test_a_seed_repeats_and_pairs():
    problem = SimOptProblem("SAN-1")
    here, there = ([problem([x] * 13, seed) for seed in range(1, 30)] for x in (2, 2.1))
    assert problem([2] * 13, 1) == here[0]
    assert np.corrcoef(here, there)[0, 1] > 0.99


def test_an_unknown_problem_gets_a_suggestion():
    with pytest.raises(rss.SettingError, match="Did you mean 'SAN-1'"):
        SimOptProblem("san1")
