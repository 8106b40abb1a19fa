"""Seeded simulations of the error rates that the manual states."""

import math

import numpy as np
import pytest

import rss
from rss.compare import guard
from tests.benchmarks.error_rates import accepts
from tests.helpers import decide, finish, optimizer, usually


def decisions(policy, gain, runs, seed=0):
    """Comparisons whose gains are normal, with unit variance."""
    rng = np.random.default_rng(seed)
    for _ in range(runs):
        comparison = rss.Comparison(gain, None, policy, maximize=True)
        while request := comparison.ask():
            comparison.tell(request, 0.0 if request.x is None else rng.normal(gain))
        yield comparison


def accepted_share(policy, gain, runs):
    verdicts = (c.decision for c in decisions(policy, gain, runs))
    return np.mean([d.accepted and d.reason == "significant" for d in verdicts])


def chance_error(share, runs):
    return 3.5 * math.sqrt(share * (1 - share) / runs)


def test_the_guards_thresholds():
    expected = {2: 3.5773, 3: 2.2564, 4: 1.9674, 5: 1.8431, 10: 1.6626, 30: 1.5766, 1000: 1.5421}
    assert {n: round(guard.guard_threshold(n, 0.1, 0.4), 4) for n in expected} == expected


@pytest.mark.parametrize(
    ("gain", "n_max", "expected", "runs"),
    [
        (0, 1000, 0.42, 400),
        (0, 30, 0.29, 1000),
        (-0.1, 1000, 0.22, 500),
        (-0.25, 1000, 0.12, 1000),
        (-0.5, 1000, 0.05, 1000),
        (-1, 1000, 0.01, 1000),
    ],
)
def test_reactive_accepts_a_challenger_that_is_no_better_this_often(gain, n_max, expected, runs):
    share = accepted_share(rss.Reactive(delta=0, n_max=n_max), gain, runs)
    assert share == pytest.approx(expected, abs=0.005 + chance_error(expected, runs))


def assert_error_rates_hold(kind, alpha=0.1, beta=0.4):
    policy = kind(alpha=alpha, beta=beta, delta_abs=0.5)

    def accepts_it(gain, seed):
        decision = next(decisions(policy, gain, 1, seed)).decision
        return decision.accepted and decision.reason == "significant"

    @usually(1 - alpha, unlike=1 - 1.4 * alpha)
    def seldom_accepts_an_equal(seed):
        assert not accepts_it(0, seed), "too many false acceptances"

    @usually(1 - beta, unlike=1 - beta - 0.03)
    def seldom_misses_a_gain(seed):
        assert accepts_it(0.5, seed), "too many misses"


@pytest.mark.parametrize(("alpha", "beta"), [(0.1, 0.4), (0.05, 0.05)])
def test_anytime_keeps_both_error_rates(alpha, beta):
    assert_error_rates_hold(rss.Anytime, alpha, beta)


def test_the_same_test_fails_reactive():
    with pytest.raises(AssertionError, match="too many"):
        assert_error_rates_hold(rss.Reactive)


def test_anytime_keeps_alpha_however_long_it_looks_and_reactive_does_not():
    settings = {"beta": 0.4, "delta": 0, "n_max": 300}
    assert accepted_share(rss.Anytime(**settings), 0, 250) <= 0.1
    assert accepted_share(rss.Reactive(**settings), 0, 250) > 0.3


@pytest.mark.parametrize(("gain", "expected"), [(0, 0.026), (0.5, 0.86)])
def test_anytime_agrees_with_a_separate_implementation(gain, expected):
    share = accepted_share(rss.Anytime(delta_abs=0.5), gain, 1500)
    assert share == pytest.approx(expected, abs=0.003 + chance_error(expected, 1500))


def test_fixed_takes_n_pairs_and_the_better_mean():
    decision = decide([0, 0, 5.9], [2, 2, 2], rss.Fixed(3))
    assert (decision.accepted, decision.n) == (True, 3)
    assert not decide([0, 0, 6.1], [2, 2, 2], rss.Fixed(3)).accepted
    assert not decide([1], [1], rss.Fixed(1)).accepted


@pytest.mark.parametrize(
    ("settings", "sizes"),
    [
        ({}, [2, 3, 4, 5, 6, 7, 8, 9]),
        ({"increment": 3, "n_max": 14}, [4, 7, 10, 13, 14, 14, 14, 14]),
    ],
)
def test_growing_keeps_to_its_schedule_whoever_wins(settings, sizes):
    events = []
    finish(optimizer(policy=rss.Growing(**settings), budget=300, observer=events.append))
    found = [event for event in events if isinstance(event, rss.Decision)][: len(sizes)]
    assert [decision.n for decision in found] == sizes
    assert [decision.accepted for decision in found] == [d.mean_gain > 0 for d in found]
    assert {decision.accepted for decision in found} == {True, False}


@pytest.mark.parametrize(("n0", "evaluations"), [(2, 131), (5, 29)])
def test_ssm_is_right_as_often_as_it_says_and_costs_what_it_should(n0, evaluations):
    # Two independent unit normals differ with a spread of √2.
    gap = 0.5 / math.sqrt(2)
    done = list(decisions(rss.SSM(delta_abs=gap, n0=n0), gap, 1500))
    assert np.mean([c.decision.accepted for c in done]) >= 0.9
    assert np.mean([c.evaluations for c in done]) == pytest.approx(evaluations, rel=0.12)


def test_anytime_keeps_alpha_for_a_rare_loss_only_with_a_value_range():
    assert accepts("Anytime", "Rare loss", 0, runs=150)[0] > 0.5
    assert accepts("Anytime with `value_range`", "Rare loss", 0, runs=150)[0] <= 0.1
    assert accepts("Anytime with `value_range`", "Rare loss", 0.5, runs=150)[0] >= 0.6


def test_anytime_keeps_beta_for_success_rates_whose_first_pairs_are_mostly_ties():
    rng, accepted = np.random.default_rng(0), 0
    for _ in range(150):
        comparison = rss.Comparison(0.97, 0.9, rss.Anytime(delta_abs=0.07), maximize=True)
        finish(comparison, lambda rate, seed: rng.random() < rate)
        accepted += comparison.decision.accepted
    assert accepted / 150 >= 0.6


@pytest.mark.parametrize("policy", [rss.Anytime(delta_abs=0.1), rss.SSM(delta_abs=0.1)])
def test_a_few_ties_end_no_comparison(policy):
    assert decide([5] * 6 + [3, 2] * 500, [5] * 1006, policy).accepted
