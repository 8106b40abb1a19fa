"""A claim holds for every event that is at least as common as it says."""

import numpy as np
import pytest

from rss_adapters import select
from tests.helpers import usually
from tests.shop import command


def venture(rate, seed, **options):
    """A rare gain makes it the best by 2."""
    rng = np.random.default_rng(seed)

    def profit(plan, seed):
        return rng.normal(10 - plan) + plan * 3 / rate * (rng.random() < rate)

    return select(profit, {"steady": 0, "venture": 1}, maximize=True, delta_abs=1, **options)


def risky(rate, seed, **options):
    """A rare loss takes the cheaper plan's mean to 3, past its limit."""
    rng = np.random.default_rng(seed)

    def simulate(plan, seed):
        loss = rng.normal(1, 0.1) + (plan == 0) * 2 / rate * (rng.random() < rate)
        return {"cost": rng.normal(plan, 0.3), "loss": loss}

    goal = {"objective": "cost", "constraints": ["mean(loss) <= 2"]}
    return select(simulate, [0, 1], delta_abs=0.2, **goal, **options)


@pytest.mark.parametrize("rate", [0.03, 0.11])
def test_a_wrong_winner_comes_with_the_rarity_that_misled_it(rate):
    @usually(0.95, unlike=0.75)
    def check(seed):
        result = venture(rate, seed)
        assert result.name == "venture" or result.uncovered_rate > rate


@pytest.mark.parametrize("rate", [0.05, 0.12])
def test_so_does_a_limit_that_is_wrongly_met(rate):
    @usually(0.95, unlike=0.75)
    def check(seed):
        result = risky(rate, seed)
        assert result.x == 1 or result.constraints[0].uncovered_rate > rate


def test_the_rarity_is_that_of_the_scenario_that_ran_least_and_n0_lowers_it(tmp_path):
    def far_apart(plan, seed):
        return 100 * plan + np.random.default_rng([seed, plan]).normal()

    @usually(0.95, unlike=0.3)  # normal values may seem skewed, and then all run on
    def check(seed):
        journal = tmp_path / f"{seed}.jsonl"
        result = select(far_apart, [0, 1], delta_abs=1, seed=seed, journal=journal)
        assert result.uncovered_rate == pytest.approx(1 - 0.025 ** (1 / result.replications["1"]))
        words = "This does not cover an event that strikes fewer than 1 seed in 3."
        assert words in str(result).splitlines()[1]
        command("report", journal)
        assert words in journal.with_suffix(".html").read_text(encoding="utf-8")

    assert select(far_apart, [0, 1], delta_abs=1, n0=200).uncovered_rate < 0.02
    assert select(far_apart, [0, 1], delta_abs=1, value_range=(-9, 109)).uncovered_rate is None


def test_values_that_were_all_0_or_1_may_still_hide_a_jackpot():
    result = select(
        lambda plan, seed: {"gain": plan, "loss": 0},
        [0, 1],
        maximize=True,
        objective="gain",
        constraints=["mean(loss) <= 2", "mean(loss > 5) <= 0.5"],
    )
    assert result.uncovered_rate > 0.01
    assert [check.uncovered_rate is None for check in result.constraints] == [False, True]


def test_a_verdict_says_it_in_words():
    result = risky(1e-9, 0)
    rarity = int(1 / result.constraints[0].uncovered_rate)
    assert (
        f"The verdict does not cover an event that strikes fewer than 1 seed in {rarity}."
        in str(result)
    )


def test_an_equal_scenario_is_not_said_to_be_worse():
    @usually(0.95, unlike=0.7)
    def check(seed):
        rng = np.random.default_rng(seed)
        result = select(lambda x, seed: rng.normal(5 * (x == 2)), range(3), delta_abs=0.5)
        assert result.maybe_as_good == [str(1 - result.x)]
        assert f"may be just as good: {1 - result.x}" in str(result)
