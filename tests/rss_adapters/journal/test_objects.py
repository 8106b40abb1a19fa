"""Scenarios that JSON cannot hold resume, and a changed one never gets the old one's values."""

import random
from dataclasses import dataclass
from functools import partial

import pytest

import rss
from rss_adapters import JournalError, Notice, minimize, select
from rss_adapters.audit.verify import verify
from tests.helpers import records, rewrite

pytestmark = pytest.mark.filterwarnings("error::rss_adapters.Notice")


class Plan:
    def __init__(self, servers):
        self.servers = servers

    def __call__(self):
        return self.servers


class Terse(Plan):
    def __repr__(self):
        return "a plan"


@dataclass
class Record:
    servers: int


KINDS = {
    "instance": Plan,
    "terse": Terse,
    "lambda": lambda servers: lambda: servers,
    "method": lambda servers: Plan(servers).__call__,
    "partial": lambda servers: partial(lambda n: n, servers),
    "nested": lambda servers: {"plan": Plan(servers)},
}


def simulate(plan, seed):
    return random.Random(seed).gauss((plan["plan"] if isinstance(plan, dict) else plan)(), 1)


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
def test_equal_objects_at_other_addresses_resume(make, journal):
    attempts = [[make(4), make(2)] for _ in range(3)]
    for scenarios in attempts:
        result = select(simulate, scenarios, budget=40, journal=journal)
        assert result.x is scenarios[1]
        assert verify(journal).ok
        if scenarios is attempts[0]:
            rewrite(journal, records(journal)[:10])
    assert len(records(journal, "started")) == 1


@pytest.mark.parametrize("twins", [[Plan(1)] * 2, [Record(1), Record(1)], [{1}, {1}]])
def test_what_is_the_same_is_still_refused(twins):
    with pytest.raises(rss.SettingError, match="are the same"):
        rss.Selection(twins)


def test_a_name_or_repr_that_will_do_is_kept_as_earlier_journals_have_it():
    scenarios = [Record(1), simulate, {"a", "b"}, Plan(1)]
    assert [label for _, label in rss.Selection(scenarios).settings["scenarios"]] == [
        *("Record(servers=1)", "simulate", "set (scenarios[2])", "Plan (scenarios[3])")
    ]


@pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
def test_a_change_in_one_of_many_is_refused(make, journal):
    def choose(sizes):
        return select(simulate, list(map(make, sizes)), budget=45, journal=journal)

    choose(range(15))
    with (
        pytest.warns(Notice, match="an object among the scenarios"),
        pytest.raises(JournalError, match=r"no longer gives .*scenarios\[13\]"),
    ):
        choose([*range(13), -5, 14])


def test_so_are_functions_that_trade_places(journal):
    scenarios = [lambda: 2, lambda: 4]
    select(simulate, scenarios, budget=40, journal=journal)
    with pytest.raises(JournalError, match="no longer gives"):
        select(simulate, scenarios[::-1], budget=40, journal=journal)


@pytest.mark.parametrize("others", [[], [simulate]], ids=["fixed", "free"])
def test_so_is_a_changed_function_among_the_choices(journal, others):
    def tune(servers):
        space = {"a": (0, 1), "rule": rss.Choice([lambda: servers, *others])}

        def cost(x, seed):
            return x["a"] + (9 if x["rule"] in others else x["rule"]())

        minimize(cost, space, budget=30, search="rls", journal=journal)

    tune(1)
    with pytest.warns(Notice, match="an object among"), pytest.raises(JournalError):
        tune(2)


@pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)
def test_objects_as_choices_resume(make, journal):
    def cost(x, seed):
        return x["a"] + simulate(x["plan"], seed)

    attempts = [[make(9), make(2)] for _ in range(3)]
    for plans in attempts:
        space, x0 = {"a": (0, 1), "plan": rss.Choice(plans)}, {"a": 0, "plan": plans[0]}
        result = minimize(cost, space, x0=x0, budget=80, search="rls", journal=journal)
        assert result.x["plan"] is plans[1]
        assert "the start is the best" not in str(result)
        assert verify(journal).ok
        if plans is attempts[0]:
            rewrite(journal, records(journal)[:20])
    assert len(records(journal, "started")) == 1
