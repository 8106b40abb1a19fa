import json
import math
from decimal import Decimal

import numpy as np
import pytest

import rss
from tests.helpers import DATA, decide

CASES = [json.loads(line) for line in (DATA / "reactive-cases.jsonl").read_text().splitlines()]
NAN = math.nan


@pytest.mark.parametrize("case", CASES)
def test_reactive_agrees_with_a_separate_implementation(case):
    settings = dict(case["settings"])
    options = {name: settings.pop(name) for name in ("n_current", "maximize")}
    decision = decide(case["challenger"], case["incumbent"], rss.Reactive(**settings), **options)
    assert {name: getattr(decision, name) for name in case["expect"]} == case["expect"]


def test_any_objects_are_points_and_come_back_as_they_are():
    challenger, incumbent = object(), {"unhashable": []}
    comparison = rss.Comparison(challenger, incumbent)
    while request := comparison.ask():
        comparison.tell(request.id, 1 if request.x is challenger else 2)
    assert comparison.decision.accepted
    assert comparison.decision.challenger is challenger
    assert comparison.decision.incumbent is incumbent


def test_a_batch_shares_seeds_and_is_followed_by_none():
    comparison = rss.Comparison("a", "b", rss.Fixed(3))
    requests = list(iter(comparison.ask, None))
    assert [r.index for r in requests] == [0, 0, 1, 1, 2, 2]
    assert {(r.x, r.index) for r in requests} == {(x, i) for i in range(3) for x in "ab"}
    assert [r.seed for r in requests[::2]] == [r.seed for r in requests[1::2]]
    assert not comparison.done
    with pytest.raises(rss.NotDoneError):
        comparison.decision  # noqa: B018


@pytest.mark.parametrize("value", ["1.5", None, [1.0], 1j, np.ones(2)])
def test_what_is_not_a_number_is_refused_and_the_request_stays_open(value):
    comparison = rss.Comparison("a", "b")
    request = comparison.ask()
    with pytest.raises(rss.TellError, match="must be a number"):
        comparison.tell(request, value)
    comparison.tell(request, 1.0)
    assert comparison.evaluations == 1


@pytest.mark.parametrize(
    "value", [1, np.float32(1), np.int64(1), Decimal(1), np.array(1.0), True, np.True_]
)
def test_every_kind_of_number_is_taken(value):
    assert decide([value], [3], rss.Fixed(1)).mean_gain == 2


def test_misuse_of_tell_says_what_was_wrong():
    comparison = rss.Comparison("a", "b")
    request = comparison.ask()
    with pytest.raises(rss.TellError, match="another run"):
        comparison.tell(rss.Comparison("a", "b", seed=5).ask(), 1.0)
    comparison.tell(request, 1.0)
    for wrong, words in [(request, "already told"), (99, "never asked"), ("0", "or its id")]:
        with pytest.raises(rss.TellError, match=words):
            comparison.tell(wrong, 1.0)


@pytest.mark.parametrize("failure", [rss.Failure("boom"), NAN, math.inf, -math.inf, 10**400])
def test_a_challenger_that_fails_is_rejected_however_good_it_looked(failure):
    decision = decide([-100, failure], [5, 5])
    assert (decision.accepted, decision.reason) == (False, "challenger_failed")


def test_a_seed_on_which_the_incumbent_fails_is_replaced():
    decision = decide([1, 1, 1], [NAN, 2, 2])
    assert (decision.accepted, decision.reason, decision.n) == (True, "significant", 2)


def test_an_incumbent_that_keeps_failing_is_replaced():
    decision = decide([9] * 4, [NAN] * 4)
    assert (decision.accepted, decision.reason) == (True, "incumbent_failed")


def test_a_seed_on_which_both_fail_counts_against_neither():
    decision = decide([NAN, 1, 1], [NAN, 2, 2])
    assert (decision.accepted, decision.n) == (True, 2)


def test_a_priced_failure_is_a_value():
    decision = decide([NAN, 1], [5, 5], rss.Fixed(2), failure_value=7)
    assert (decision.accepted, decision.mean_gain) == (True, 1)


def test_the_end_of_the_budget_keeps_the_incumbent():
    decision = decide([0, 5, 0], [9, 4, 9], budget=5)
    assert (decision.accepted, decision.reason, decision.n) == (False, "budget", 2)


def test_a_decision_carries_its_statistics():
    decision = decide([1, 2], [11, 14])
    assert (decision.n, decision.mean_gain, decision.s) == (2, 11, pytest.approx(2**0.5))
    assert decision.p == pytest.approx(0.5 - math.atan(11) / math.pi)  # T = 11 is Cauchy
    quantiles = math.tan(0.4 * math.pi) + math.tan(0.1 * math.pi)
    assert decision.pairs_needed == pytest.approx(quantiles**2 * 2 / 121)
    assert 0 < decision.beta_hat < 0.4


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda: rss.Reactive(alpha=0), "alpha"),
        (lambda: rss.Reactive(beta=1), "beta"),
        (lambda: rss.Reactive(delta=-1), "delta"),
        (lambda: rss.Reactive(delta=0.1, delta_abs=1), "delta or delta_abs"),
        (lambda: rss.Reactive(n_min=1), "n_min"),
        (lambda: rss.Anytime(n_min=5, n_max=3), "n_max"),
        (lambda: rss.Anytime(alpha=NAN), "alpha"),
        (lambda: rss.Fixed(0), "n must"),
        (lambda: rss.Fixed(True), "n must"),
        (lambda: rss.SSM(delta=0), "delta"),
        (lambda: rss.SSM(n0=1), "n0"),
        (lambda: rss.Comparison(1, 2, rss.Reactive), "policy"),
        (lambda: rss.Comparison(1, 2, seed=-1), "seed"),
        (lambda: rss.Comparison(1, 2, maximize="no"), "maximize"),
        (lambda: rss.Comparison(1, 2, n_current=0), "n_current"),
        (lambda: rss.Comparison(1, 2, logger="log.txt"), "logger"),
    ],
)
def test_an_invalid_setting_is_refused_by_name(build, name):
    with pytest.raises(rss.SettingError, match=name):
        build()
