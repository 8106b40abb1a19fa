import numpy as np
import pytest
from scipy import optimize, stats

from rss_adapters.problems.functions import NoisyFunction


def test_known_values():
    assert NoisyFunction("rastrigin").noiseless([0.5, 1]) == pytest.approx(21.25)
    assert NoisyFunction("griewank").noiseless([0, 2**0.5 * np.pi]) == pytest.approx(2.004935)
    assert NoisyFunction("rosenbrock").noiseless([2, 3, -1]) == optimize.rosen([2, 3, -1])


@pytest.mark.parametrize("correlation", [0, 0.8])
@pytest.mark.parametrize(("additive", "spread"), [(False, 0.4), (True, 0.1)])
def test_the_noise_is_normal_with_the_stated_size_and_correlation(correlation, additive, spread):
    function = NoisyFunction("rastrigin", 0.1, 1, correlation, additive)
    here, there = ([function([x], seed) for seed in range(4000)] for x in (2, -2))
    assert stats.kstest((np.array(here) - 4) / spread, "norm").pvalue > 0.01
    assert np.corrcoef(here, there)[0, 1] == pytest.approx(correlation, abs=0.04)
    assert function([2], 0) == here[0]
