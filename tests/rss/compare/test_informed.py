import numpy as np
import pytest

import rss
from rss.compare.policies.informed import Forecast, Informed, Presumed
from tests.helpers import decide


def informed(gain, error, noise, **settings):
    return Informed.of(Forecast(gain, error, noise), rss.Reactive(delta_abs=0, **settings))


def presumed(challenger, other):
    return Presumed(
        evaluations=challenger, incumbent_evaluations=other, alpha=0.1, n_min=2, n_max=4
    )


def test_the_forecast_and_the_pairs_are_weighed_by_their_precisions():
    assert Forecast(2, 1, 2).updated(4, 6) == pytest.approx((4, 0.5**0.5))
    assert Forecast(2, 1, 0).updated(1, 6) == (6, 0)
    assert Forecast(2, 0, 1).updated(9, 6) == (2, 0)


def test_typical_pairs_do_not_overturn_a_forecast_that_knows_of_a_rare_loss():
    dearer, cheaper = [5.0] * 9, [0.0] * 9
    assert not decide(dearer, cheaper).accepted
    assert decide(dearer, cheaper, informed(30, 8, 120)).accepted


def test_one_pair_overturns_a_forecast_if_there_is_little_noise():
    decision = decide([5.0], [0.0], informed(30, 8, 0.1))
    assert (decision.accepted, decision.reason, decision.n) == (False, "significant", 1)


@pytest.mark.parametrize(
    "noise",
    [
        lambda g, n: g.normal(size=n),
        lambda g, n: 1 - g.exponential(size=n),
        lambda g, n: g.choice([-1.0, 1.0], n),
    ],
    ids=["normal", "skewed", "0/1"],
)
def test_with_a_true_forecast_a_significant_verdict_is_wrong_at_most_alpha_of_the_time(noise):
    rng, wrong = np.random.default_rng(0), []
    for gain in rng.normal(0.1, 0.5, 2000):
        pairs = list(gain + noise(rng, 30))
        decision = decide(pairs, [0.0] * 30, informed(0.1, 0.5, 1, n_max=30), maximize=True)
        if decision.reason == "significant":
            wrong.append(decision.accepted != (gain > 0))
    assert len(wrong) > 1000
    assert np.mean(wrong) <= 0.1


@pytest.mark.parametrize(
    ("gains", "policy", "verdict"),
    [
        ([1, -2, 1, -1], presumed(200, 100), (True, "max_samples", 4)),
        ([-1, 2, -1, 1], presumed(100, 200), (False, "max_samples", 4)),
        ([5, 5.1], presumed(200, 100), (True, "significant", 2)),
        ([-5, -5.1, -5, -5], presumed(200, 100), (False, "significant", 4)),
        ([5, 5.1, 5, 5], presumed(100, 200), (True, "significant", 4)),
    ],
)
def test_the_point_with_more_behind_it_wins_unless_all_the_pairs_object(gains, policy, verdict):
    decision = decide(gains, [0.0] * 4, policy, maximize=True)
    assert (decision.accepted, decision.reason, decision.n) == verdict
