import numpy as np
import pytest
from scipy import stats

from rss.stats import intervals, shape
from rss.stats.failure_rates import p_fails_more


@pytest.mark.parametrize(("successes", "n"), [(0, 10), (1, 25), (7, 12), (40, 40)])
def test_for_0_and_1_the_interval_is_clopper_and_pearsons(successes, n):
    values = [1.0] * successes + [0.0] * (n - successes)
    exact = stats.binomtest(successes, n).proportion_ci()
    assert intervals.interval(values, (0, 1), bounded=True) == pytest.approx(tuple(exact))


@pytest.mark.parametrize("n", [5, 30])
@pytest.mark.parametrize(
    ("draw", "mean"),
    [
        (lambda rng, n: np.maximum(rng.random(n) < 0.1, 0.2 * rng.random(n)), 0.19),
        (lambda rng, n: np.maximum(rng.random(n) < 0.5, 0.2 * rng.random(n)), 0.55),
        (lambda rng, n: rng.beta(0.1, 1.9, n), 0.05),
    ],
)
def test_with_a_known_range_it_holds_for_awkward_distributions(draw, mean, n):
    rng = np.random.default_rng(0)
    found = (intervals.interval(draw(rng, n).tolist(), (0, 1), bounded=True) for _ in range(500))
    assert np.mean([low <= mean <= high for low, high in found]) >= 0.95


@pytest.mark.parametrize("counts", [(3, 13, 0, 40), (10, 10, 10, 20), (0, 5, 2, 9), (4, 30, 5, 30)])
def test_the_test_of_failure_rates_is_fishers(counts):
    table = [[counts[0], counts[1] - counts[0]], [counts[2], counts[3] - counts[2]]]
    assert p_fails_more(*counts) == pytest.approx(stats.fisher_exact(table, "greater").pvalue)


def test_normal_values_seem_skewed_as_seldom_as_is_asked():
    samples = np.random.default_rng(0).normal(size=(2000, 25)).tolist()
    assert np.mean([shape.is_skewed(row, 0.1) for row in samples]) == pytest.approx(0.1, abs=0.02)


def test_a_widened_interval_follows_dirichlet_weights_and_holds_students():
    rng = np.random.default_rng(0)
    values = rng.exponential(size=15)
    student = stats.ttest_1samp(values, 0).confidence_interval()
    assert intervals.interval(values.tolist()) == pytest.approx(tuple(student))
    far = 2 * values.max()
    low, high = intervals.interval(values.tolist(), (values.min(), far))
    weighted = rng.dirichlet(np.ones(16), 100_000) @ [*values, far]
    shares = (weighted - values.min()) / (far - values.min())
    size = shares.mean() * (1 - shares.mean()) / shares.var() - 1
    beta = stats.beta(size * shares.mean(), size * (1 - shares.mean()))
    assert (high - values.min()) / (far - values.min()) == pytest.approx(beta.ppf(0.975), rel=0.02)
    assert low == pytest.approx(student.low)  # the short side needs no widening
    assert student.high < high
