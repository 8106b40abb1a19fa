import numpy as np
import pytest
from scipy.optimize import approx_fprime

from rss_adapters.model.effects import Cells, Ensemble, choose_rows
from rss_adapters.model.effects.prior import Hyperparameters, Prior
from rss_adapters.model.effects.process import Process
from tests.helpers import usually

CATEGORICAL = np.array([False, False, True])


def design(rng, points, seeds):
    """Every point runs on every seed."""
    x = np.column_stack([rng.random((points, 2)), rng.integers(3, size=points) / 3])
    point, seed = np.divmod(np.arange(points * seeds), seeds)
    return x[point], point, seed


def test_the_gradient_is_that_of_the_likelihood():
    rng = np.random.default_rng(0)
    x, point, seed = design(rng, 8, 5)
    cells, prior = Cells.of(x, point, seed, rng.normal(size=40)), Prior(x, CATEGORICAL)
    height, logs = rng.uniform(-1, 1, len(cells)), rng.normal(-0.5, 0.3, len(prior.centre))

    def cost(logs):
        return Process(cells, height, prior, Hyperparameters.of(logs)).cost()

    expected = approx_fprime(logs, lambda at: cost(at)[0], 1e-6)
    assert cost(logs)[1] == pytest.approx(expected, abs=1e-3)


def test_shared_seeds_make_a_difference_surer_than_either_mean():
    @usually(0.6, unlike=0.1)
    def check(seed):
        rng = np.random.default_rng(seed)
        x, point, index = design(rng, 20, 4)
        y = x[:, 0] + 5 * rng.normal(size=4)[index] + 0.02 * rng.normal(size=80)
        model = Ensemble(x, point, index, y, CATEGORICAL, is_key=point == 0)
        draws = model.draws(np.array([[0.2, 0.5, 0], [0.8, 0.5, 0]]))
        assert np.diff(draws).mean() == pytest.approx(0.6, abs=0.05)
        assert np.diff(draws).std() < draws[:, 0].std() / 10


def test_a_long_run_is_sampled_from_end_to_end_with_its_key_points():
    point = np.arange(50_000)
    rows = choose_rows(point, point // 10, [12_345], most=300)
    assert 250 <= len(rows) <= 301
    assert 12_345 in rows
    assert rows.min() < 500
    assert rows.max() > 45_000
    assert np.median(np.bincount(rows // 10)[rows // 10]) == 10  # they still share their seeds
