import math

import numpy as np
import pytest
from scipy import stats

import rss
from rss.events import Reinstatement
from rss.machine.seeds import replication_seed
from tests.benchmarks.error_rates import CONTESTS, selections
from tests.helpers import bowl, finish, usually


@pytest.mark.parametrize(
    ("k", "correct", "evaluations", "runs"),
    [(2, 0.954, 162, 500), (5, 0.962, 724, 120), (10, 0.966, 1735, 50)],
)
def test_it_agrees_with_the_figures_for_kim_and_nelsons_procedure(k, correct, evaluations, runs):
    rng, delta, results = np.random.default_rng(k), 24**-0.5, []
    for _ in range(runs):
        selection = rss.Selection(range(k), procedure="kn", n0=24, delta_abs=delta, maximize=True)
        finish(selection, lambda x, seed: rng.normal(delta * (x == 1)))
        results.append(selection.result)
    assert stats.binomtest(sum(r.x == 1 for r in results), runs, correct).pvalue > 1e-4
    assert stats.ttest_1samp([r.evaluations for r in results], evaluations).pvalue > 1e-4
    assert results[0].probability == 0.95


def test_when_the_budget_ends_first_it_says_who_is_still_in_the_race():
    selection = rss.Selection({"a": [0], "b": [0.01], "far": [9]}, budget=60)
    finish(selection)
    result = selection.result
    assert (result.survivors, result.probability) == (["a", "b"], None)
    assert (result.stop_reason, result.evaluations) == ("budget", 60)
    assert "Scenarios that may still be the best: " in str(result)


@pytest.mark.parametrize(("value", "probability"), [(2.5, 0.95), (0.0, None)])
def test_an_exact_tie_ends_but_not_on_a_few_seeds(value, probability):
    selection = rss.Selection("abc"[i] for i in range(3))
    finish(selection, lambda x, seed: value)
    result = selection.result
    assert 36 <= min(result.replications.values()) <= 300
    assert result.probability == probability  # a share of a mean of 0 is no indifference zone
    assert "every seed gave one value" in result.cautions[0]


@pytest.mark.parametrize("contest", CONTESTS)
def test_a_wrong_winner_is_seldom_claimed_and_the_differences_hold(contest):
    wrong, _, covered = selections(contest, 2, runs=100, seed=0)
    assert wrong <= 0.05
    assert covered >= 0.93


def test_a_clear_loser_costs_only_the_first_stage_and_the_winner_shows_itself():
    selection = rss.Selection([[0], [5]])
    finish(selection)
    result = selection.result
    assert result.replications == {"0": 36, "1": 10}
    low, high = result.difference_intervals["1"]
    assert 22 < low < 25 < high < 28
    assert f"Difference from 0: {result.differences['1']:.2f} (95%" in str(result)


def test_a_loss_that_the_first_stage_missed_brings_the_others_back():
    events, bad = [], {replication_seed(0, index) for index in range(15, 9999, 8)}
    selection = rss.Selection(["risky", "safe"], delta_abs=3, observer=events.append)
    finish(selection, lambda x, seed: bowl([0], seed) + (5 if x == "safe" else 99 * (seed in bad)))
    assert (selection.result.x, selection.result.probability) == ("safe", 0.95)
    assert [event.scenarios for event in events if isinstance(event, Reinstatement)] == [[1]]


def test_with_a_value_range_a_loss_of_1_in_50_does_not_mislead_it():
    def choice(seed, **options):
        rng = np.random.default_rng(seed)
        selection = rss.Selection(["risky", "safe"], delta_abs=1, **options)
        finish(
            selection,
            lambda x, _: rng.random() + (1 if x == "safe" else 100 * (rng.random() < 0.02)),
        )
        return selection.result.x

    @usually(0.95, unlike=0.75)
    def right_with_it(seed):
        assert choice(seed, value_range=(0, 101)) == "safe"

    @usually(0.35, unlike=0.1)
    def misled_without_it(seed):
        assert choice(seed) == "risky"


def test_a_failure_that_does_not_repeat_drops_nobody():
    selection, unlucky = rss.Selection([[0], [3], [4]]), (replication_seed(0, 2), [0])
    finish(
        selection, lambda x, seed: rss.Failure("down") if (seed, x) == unlucky else bowl(x, seed)
    )
    result = selection.result
    assert (result.x, result.failed, result.commonest_error) == ([0], [], "down")


def test_failures_that_strike_all_alike_drop_nobody():
    rng = np.random.default_rng(0)
    for seed in range(30):
        selection = rss.Selection([[0], [1], [2]], seed=seed)
        finish(selection, lambda x, seed: math.nan if rng.random() < 0.2 else bowl(x, seed))
        assert (selection.result.x, selection.result.failed) == ([0], [])


def fragile(x, seed):
    return math.nan if x == [0] and seed % 10 < 4 else bowl(x, seed)


def test_a_fragile_leader_is_named_and_those_that_it_beat_come_back():
    selection = rss.Selection({"fragile": [0], "sound": [5], "poor": [8]})
    finish(selection, fragile)
    result = selection.result
    assert (result.name, result.failed) == ("sound", ["fragile"])
    assert "Best scenario among the scenarios that do not keep failing: sound" in str(result)


@pytest.mark.parametrize(("price", "best"), [(20, [0]), (100, [5])])
def test_a_priced_failure_counts_in_the_mean(price, best):
    selection = rss.Selection([[0], [5]], failure_value=price, delta_abs=2)
    finish(selection, fragile)
    assert (selection.result.x, selection.result.failed) == (best, [])


def test_a_scenario_that_fails_is_out():
    selection = rss.Selection([[0], [3], [4]])
    finish(selection, lambda x, seed: math.nan if x == [0] else bowl(x, seed))
    assert selection.result.x == [3]


def test_a_seed_that_fails_everyone_puts_nobody_out():
    selection = rss.Selection([[3], [0]])
    unlucky = selection.pending[0].seed
    finish(selection, lambda x, seed: math.nan if seed == unlucky else bowl(x, seed))
    assert (selection.result.x, selection.result.failures) == ([0], 2)


@pytest.mark.parametrize(
    ("scenarios", "settings", "words"),
    [
        ([1], {}, "at least 2"),
        ("ab", {}, "list or a dict"),
        ([1, 1], {}, "are the same"),
        ([1, 2, 3], {"budget": 2}, "raise it to 3"),
        ([1, 2], {"budget": 19, "procedure": "kn"}, "raise it to 20"),
        ([1, 2], {"procedure": "KN"}, "one of auto, kn, rinott, biz, ocba, not 'KN'"),
        ([1, 2], {"procedure": ["kn"]}, "procedure must be one of"),
        ([1, 2], {"procedure": "ocba"}, "needs one"),
        ([1, 2], {"procedure": "ocba", "budget": 9, "constraints": ["mean(a) < 1"]}, "takes no"),
        (range(2001), {"procedure": "kn"}, "at most 2,000 scenarios"),
        ([1, 2], {"alpha": 0.5}, "alpha"),
        ([1, 2], {"value_range": (1, 1)}, "value_range must run from a low"),
        ([1, 2], {"value_range": (0, math.inf)}, "value_range must be finite"),
        ([1, 2], {"value_range": "01"}, "value_range must be two numbers"),
        ([1, 2], {"failure_value": math.nan}, "failure_value"),
        ([1, 2], {"value_range": (0, 1), "failure_value": 2}, "must lie in value_range"),
    ],
)
def test_invalid_settings_are_refused(scenarios, settings, words):
    with pytest.raises(rss.SettingError, match=words):
        rss.Selection(scenarios, **settings)
