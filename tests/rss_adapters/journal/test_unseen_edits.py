"""A change that the fingerprint cannot read, or reads in part, never gets the old answer."""

import array
import errno
import os
import random
import threading
import warnings
from collections import deque
from functools import partial
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest

import rss
from rss_adapters import JournalError, Notice, minimize, select
from rss_adapters.audit.verify import verify
from tests.helpers import records

pytestmark = pytest.mark.filterwarnings("ignore::rss_adapters.Notice")


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


def cost(curve, x, seed):
    return curve(x["a"]) + random.Random(seed).gauss(0, 0.01)


def run(simulate, journal, **options):
    study = {"budget": 60, "search": "rls", "x0": {"a": 9}, "journal": journal} | options
    return minimize(simulate, {"a": (0, 10)}, **study)


def unseen(value):
    """Nothing can look into it, or copy it."""
    local = threading.local()
    local.value = value
    return local


def reading(read, holder):
    return lambda a: (a - read(holder)) ** 2


def nested(value, depth):
    return nested([value], depth - 1) if depth else value


def with_an_attribute(best):
    def curve(a):
        return (a - curve.best) ** 2

    curve.best = best
    return curve


def trading_places(best):
    first, second = (lambda value=value: lambda: value for value in (best, 9 - best))
    pair = first(), second()
    return lambda a: (a - pair[0]()) ** 2


def beside_a_counter(best):
    state = [best, 0]

    def curve(a):
        state[1] += 1
        return (a - state[0]) ** 2

    return curve


class Queue(deque):
    pass


class Table(dict):
    def __init__(self, best):
        self.best = best


CURVES = {
    "instance": lambda best: np.polynomial.Polynomial([best**2, -2 * best, 1]),
    "method": lambda best: NormalDist(best, 2).cdf,
    "compiled": lambda best: reading(sum, array.array("d", [best])),
    "compiled method": lambda best: float(best).__rsub__,
    "built-in method": lambda best: reading(lambda get: get("best"), {"best": best}.get),
    "subclass": lambda best: reading(sum, Queue([best])),
    "container": lambda best: reading(lambda table: table.best, Table(best)),
    "attribute": with_an_attribute,
    "uncopyable": lambda best: reading(lambda local: local.value, unseen(best)),
    "deep": lambda best: reading(lambda held: np.ravel(held)[0], nested(best, 20)),
    "long": lambda best: reading(lambda held: held[-1], [0] * 25_000 + [best]),
    "masked": lambda best: reading(np.sum, np.ma.array([2, 7], mask=[best != 2, best != 7])),
    "namesakes": trading_places,
    "counter": beside_a_counter,
}


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_a_finished_journal_refuses_the_change_and_takes_an_equal_object(curve, journal):
    result = run(partial(cost, curve(2)), journal)
    before = journal.read_bytes()
    with pytest.raises(JournalError, match="no longer gives"):
        run(partial(cost, curve(7)), journal)
    assert journal.read_bytes() == before
    with warnings.catch_warnings(action="error"):
        assert run(partial(cost, curve(2)), journal) == result
    assert verify(journal).ok


def test_a_finished_journal_on_a_full_disk_still_gives_its_answer(journal, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    result = run(simulate := partial(cost, NormalDist().cdf), journal)
    with monkeypatch.context() as patch:
        patch.setattr(os, "write", full)
        again = run(simulate, journal)
    assert (again, list(again.extra_calls)) == (result, ["journal_check"])


def test_a_change_in_the_environment(journal, monkeypatch):
    simulate = partial(cost, lambda a: (a - float(os.environ["BEST"])) ** 2)
    monkeypatch.setenv("BEST", "2")
    run(simulate, journal)
    monkeypatch.setenv("BEST", "7")
    with pytest.raises(JournalError, match="no longer gives"):
        run(simulate, journal)


@pytest.mark.parametrize("budget", [60, 90])
@pytest.mark.parametrize("effect", [-100, np.nan])
def test_a_change_that_shows_only_far_from_the_answer(journal, budget, effect):
    model = unseen(lambda a: (a - 2) ** 2)
    simulate = partial(cost, lambda a: model.value(a))
    run(simulate, journal)
    edge = min(record["x"]["a"] for record in records(journal, "evaluation"))
    model.value = lambda a: (a - 2) ** 2 + (effect if a <= edge else 0)
    with pytest.raises(JournalError, match=r"is now|now fails"):
        run(simulate, journal, budget=budget)


def test_a_change_in_any_one_scenario(journal):
    costs = unseen(list(range(8)))

    def choose():
        return select(lambda x, seed: costs.value[x] + seed % 7, range(8), journal=journal)

    choose()
    for scenario in range(8):
        costs.value = [-9 if other == scenario else other for other in range(8)]
        with pytest.raises(JournalError, match=f"at {scenario} with seed"):
            choose()


def test_a_failure_that_passes_is_no_change(journal):
    outcomes = unseen(iter(()))

    def simulate(x, seed):
        return next(outcomes.value, None) or cost(abs, x, seed)

    result = run(simulate, journal)
    outcomes.value = iter([None, *[rss.Failure("busy")] * 3])
    assert run(simulate, journal) == result


class TestASimulatorThatDoesNotRepeat:
    @staticmethod
    def timed(best):
        noise, curve, lock = random.Random(), NormalDist(best, 2).cdf, threading.Lock()
        return lambda x, seed: lock and curve(x["a"]) + noise.random()

    def test_it_goes_on_and_says_each_time_what_cannot_be_checked(self, journal):
        run(self.timed(2), journal)
        for budget in (60, 70, 80, 80):
            with pytest.warns(Notice) as notes:
                assert run(self.timed(2), journal, budget=budget).evaluations == budget
            assert any("cannot be checked" in str(note.message) for note in notes)

    def test_a_librarys_changed_object_is_named_and_trust_is_the_way_on(self, journal):
        run(self.timed(2), journal)
        with (
            pytest.warns(Notice, match="the variable curve's state changed"),
            pytest.raises(JournalError, match=r"does not repeat.*trust_journal"),
        ):
            run(self.timed(7), journal)
        run(self.timed(7), journal, budget=70, trust_journal=True)
        assert run(self.timed(7), journal, budget=80).evaluations == 80


def test_a_changed_instance_is_noticed_among_many(journal):
    def solve(last):
        instances = [SimpleNamespace(size=size) for size in [*range(19), last]]

        def simulate(x, seed, instance):
            return x * instance.size + random.Random(seed).gauss(x * 0.1, 50 * x)

        return select(simulate, [1, 1.01], instances=instances, n0=20, budget=40, journal=journal)

    assert solve(19) == solve(19)
    with pytest.raises(JournalError, match="no longer gives"):
        solve(20)
