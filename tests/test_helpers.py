import random

from tests.helpers import usually


def failures(truth, trials, rng):
    def check(seed):
        if rng.random() >= truth:
            raise AssertionError

    failed = 0
    for _ in range(trials):
        try:
            usually(0.8, unlike=0.4)(check)
        except AssertionError:
            failed += 1
    return failed / trials


def test_a_promise_stated_as_a_rate_is_seldom_missed_by_chance_and_seldom_passed_when_broken():
    rng = random.Random(0)
    assert failures(0.8, 30_000, rng) < 1 / 1000
    assert failures(0.4, 3000, rng) > 0.93
