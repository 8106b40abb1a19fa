import math

import numpy as np
import pytest

import rss
from tests.helpers import bowl, finish


@pytest.mark.parametrize(
    ("k", "correct", "evaluations", "runs"),
    [(2, 0.954, 162, 1500), (5, 0.962, 724, 400), (10, 0.966, 1735, 200)],
)
def test_it_agrees_with_the_figures_for_kim_and_nelsons_procedure(k, correct, evaluations, runs):
    rng, delta, results = np.random.default_rng(k), 24**-0.5, []
    for _ in range(runs):
        selection = rss.Selection(range(k), n0=24, delta_abs=delta, alpha=0.05, maximize=True)
        finish(selection, lambda x, seed: rng.normal(delta * (x == 1)))
        results.append(selection.result)
    error = math.sqrt(correct * (1 - correct) / runs)
    assert np.mean([r.x == 1 for r in results]) == pytest.approx(correct, abs=3 * error)
    assert np.mean([r.evaluations for r in results]) == pytest.approx(evaluations, rel=0.07)
    assert results[0].probability == 0.95


def test_when_the_budget_ends_first_it_says_who_is_still_in_the_race():
    selection = rss.Selection({"a": [0], "b": [0.01], "far": [9]}, budget=60)
    finish(selection)
    result = selection.result
    assert (result.survivors, result.probability) == (["a", "b"], None)
    assert (result.stop_reason, result.evaluations) == ("budget", 60)
    assert "Scenarios not yet eliminated: a, b" in str(result)


def test_an_exact_tie_ends():
    selection = rss.Selection("abc"[i] for i in range(3))
    assert len(finish(selection, lambda x, seed: 0.0)) == 30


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
        ([1, 2], {"budget": 19}, "raise it to 20"),
        ([1, 2], {"alpha": 0.5}, "alpha"),
    ],
)
def test_invalid_settings_are_refused(scenarios, settings, words):
    with pytest.raises(rss.SettingError, match=words):
        rss.Selection(scenarios, **settings)
