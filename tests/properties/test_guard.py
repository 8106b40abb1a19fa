import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats as scipy_stats

import rss
from rss import stats
from rss.compare import guard
from tests.helpers import decide

sizes = st.integers(2, 2000)
rates = st.floats(0.01, 0.49)
statistics = st.floats(-50, 50)
kinds = st.sampled_from([rss.Reactive, rss.Anytime, rss.SSM])
PAIRS = 60


@st.composite
def samples(draw):
    """Values of two points, in 1024ths, so that a shift by 1e9 loses nothing to rounding."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    values = rng.normal([[10 + draw(st.floats(-2, 2))], [10]], 1, (2, PAIRS))
    return np.round(values * 1024) / 1024


def verdict(values, policy, **settings):
    decision = decide(*values, policy, budget=2 * PAIRS, **settings)
    return decision.accepted, decision.reason, decision.n, decision.n_current


@given(samples(), st.integers(2, PAIRS))
def test_p_is_that_of_the_paired_t_test(values, n):
    expected = scipy_stats.ttest_rel(*values[:, :n], alternative="less").pvalue
    assert decide(*values, rss.Fixed(n)).p == pytest.approx(expected, rel=1e-8)


@given(sizes, statistics, rates)
def test_beta_hat_follows_its_formula(n, t, alpha):
    q, cdf = scipy_stats.t.isf(alpha, n - 1), scipy_stats.t.cdf
    expected = cdf(q - abs(t), n - 1) + cdf(-q - abs(t), n - 1)
    assert guard.beta_hat(n, t, alpha) == pytest.approx(expected, rel=1e-6)


@given(st.integers(30, 2000), st.floats(1, 5), st.floats(0.01, 0.1))
def test_beta_hat_stays_near_the_noncentral_t(n, t, alpha):
    exact = scipy_stats.nct.cdf(scipy_stats.t.isf(alpha, n - 1), n - 1, t)
    # Apart from its second term, which a one-sided test does not have, the gap falls as 1/n.
    second_term = scipy_stats.t.sf(scipy_stats.t.isf(alpha, n - 1) + t, n - 1)
    assert guard.beta_hat(n, t, alpha) == pytest.approx(exact + second_term, abs=0.5 / n)
    assert guard.beta_hat(n, t, alpha) == pytest.approx(exact, abs=0.025)


@given(sizes, st.floats(-8, 8), st.floats(0.01, 0.99), st.floats(0.01, 0.99))
def test_the_cached_threshold_decides_as_the_formula_does(n, t, alpha, beta):
    beta_hat = guard.beta_hat(n, t, alpha)
    assume(abs(beta_hat - beta) > 1e-9)
    assert guard.guard_stops(n, t, alpha, beta) == (beta_hat <= beta)


@given(sizes, statistics, statistics, rates)
def test_beta_hat_falls_as_t_grows_in_size(n, a, b, alpha):
    small, large = sorted([a, b], key=abs)
    assert guard.beta_hat(n, large, alpha) <= guard.beta_hat(n, small, alpha) + 1e-12


@given(samples(), st.integers(2, PAIRS), st.floats(-1, 1))
def test_the_e_value_follows_its_formula(values, n, mu):
    gains = (values[0] - values[1])[:n]
    total, squares = (gains - mu).sum(), ((gains - mu) ** 2).sum()
    expected = ((n + 1) * squares / ((n + 1) * squares - total**2)) ** (n / 2) / math.sqrt(n + 1)
    found = stats.log_e_value(n, stats.Moments(gains).t(mu))
    assert math.exp(found) == pytest.approx(expected)


@given(samples(), kinds)
def test_maximizing_f_is_minimizing_minus_f(values, kind):
    assert verdict(values, kind(), maximize=True) == verdict(-values, kind())


@given(samples(), kinds, st.integers(-18, 18))
def test_no_decision_depends_on_the_unit(values, kind, power):
    assert verdict(values * 10.0**power, kind()) == verdict(values, kind())


@given(samples(), kinds, st.sampled_from([1e9, -1e9]))
def test_with_delta_abs_no_decision_depends_on_the_origin(values, kind, shift):
    policy = kind(delta_abs=0.3)
    assert verdict(values + shift, policy) == verdict(values, policy)


@given(kinds, st.integers(-9, 9), st.integers(-9, 9), st.integers(2, 30))
def test_ties_and_zero_variance_end_with_the_right_winner(kind, challenger, incumbent, n_current):
    decision = decide([challenger] * 500, [incumbent] * 500, kind(), n_current=n_current)
    assert decision.accepted == (challenger < incumbent)
