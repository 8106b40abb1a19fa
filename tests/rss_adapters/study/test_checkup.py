"""What `rss check` says of the seed when an output is a pass or a fail."""

import itertools

import pytest

from rss_adapters.simulators.function import as_simulator
from rss_adapters.study.checkup import examine
from tests.helpers import optimizer

LIMITED = {"objective": "cost", "constraints": ["mean(on_time) >= 0.9"]}


def check(outputs, **goal):
    simulator = as_simulator(lambda x, seed: {"cost": 100 * x["vans"], **outputs(x["vans"], seed)})
    return examine(simulator, {"vans": 4}, {"vans": 2}, optimizer({"vans": (1, 9)}, **goal))


@pytest.mark.parametrize("goal", [LIMITED, {"objective": "cost - 50 * on_time"}])
def test_passes_alone_do_not_show_that_the_seed_is_ignored(goal):
    found = check(lambda vans, seed: {"on_time": True}, **goal)
    assert "unknown. All 6 seeds gave the same value, as a pass or fail" in str(found)


def test_a_fail_at_the_second_point_shows_the_seed_and_says_nothing_of_pairing():
    order = {}
    found = check(
        lambda vans, seed: {"on_time": order.setdefault(seed, len(order)) < vans + 2}, **LIMITED
    )
    assert (found.repeats, found.uses_seed) == (True, True)
    assert "helped little" not in str(found)


def test_one_pass_that_repeats_by_chance_is_not_trusted():
    calls = itertools.count()
    assert not check(lambda vans, seed: {"on_time": next(calls) != 3}, **LIMITED).repeats


def test_any_output_can_show_the_seed_unless_it_never_repeats():
    calls = itertools.count()
    assert check(lambda vans, seed: {"wait": seed}, objective="cost").uses_seed is True
    assert check(lambda vans, seed: {"time": next(calls)}, objective="cost").uses_seed is False
