import math
import os
import time
from functools import partial

import attrs
import numpy as np
import pytest

import rss
from rss_adapters import AutoSearch, Journal, JournalError, Notice, maximize, minimize, select
from rss_adapters.audit.verify import verify
from tests.helpers import BOX, bowl, course, finish, optimizer, records, rewrite, wait_until


class Counted:
    """A simulator that fails now and then, and keeps what it was asked."""

    def __init__(self):
        self.calls = []

    def __call__(self, x, seed):
        self.calls.append((repr(x), seed))
        value = bowl(x, seed)
        return math.nan if hash(value) % 40 == 0 else value


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.mark.parametrize(
    "study",
    [
        partial(minimize, space=BOX, budget=80),
        partial(minimize, space=BOX, budget=150, search="rls", width=3),
        partial(minimize, space={"n": rss.Integer(0, 2)}, budget=150),
        partial(select, scenarios=[[0], [0.5], [2]], budget=150, n0=3),
    ],
)
def test_a_journal_cut_at_any_byte_resumes_to_the_same_journal(study, journal):
    """A kill leaves some prefix of the journal, so these are 4 × 25 kill points."""
    study = partial(study, patience="off")  # so that no call is a check for an outage
    result = study(Counted(), journal=journal)
    whole, expected = journal.read_bytes(), course(journal)
    line_ends = [at + 1 for at, byte in enumerate(whole) if byte == ord("\n")]
    rng = np.random.default_rng(0)
    anywhere = [*rng.integers(len(whole), size=8), *rng.choice(line_ends, 7)]
    for cut in [0, 7, *line_ends[:4], *line_ends[-4:], *anywhere]:
        journal.write_bytes(whole[:cut])
        stored = sum(b'"evaluation"' in line for line in whole[:cut].split(b"\n")[:-1])
        simulate = Counted()
        assert study(simulate, journal=journal) == result
        checks = 0 < stored < result.evaluations  # a stored value runs again, if more are to come
        assert len(simulate.calls) == result.evaluations - stored + checks
        assert course(journal) == expected
        assert records(journal)[-1]["result"]["extra_calls"] == (
            {"journal_check": 1} if checks else {}
        )


def test_a_value_is_written_before_it_is_acted_on(journal):
    seen = []

    def simulate(x, seed):
        seen.append(len(records(journal, "evaluation")))
        return bowl(x, seed)

    minimize(simulate, BOX, budget=30, journal=journal)
    assert seen == list(range(30))


def test_a_value_is_synced_though_no_other_follows(journal, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(time.monotonic()))
    with Journal(journal, optimizer) as opened:
        opened.machine.tell(opened.machine.ask(), 1.0)
        wait_until(lambda: synced, 20)
    assert len(records(journal, "evaluation")) == 1


@pytest.mark.parametrize("search", ["auto", "rls"])
def test_a_larger_budget_continues_and_estimates_on_new_seeds(search, journal):
    simulate = Counted()
    minimize(simulate, BOX, budget=100, search=search, patience="off", journal=journal)
    old_seeds = {seed for _, seed in simulate.calls}
    with pytest.warns(Notice, match="All 100 stored values are kept"):
        result = minimize(simulate, BOX, budget=300, search=search, patience="off", journal=journal)
    assert len(set(simulate.calls)) == len(simulate.calls) - 1 == result.evaluations == 300
    assert simulate.calls[-1][1] not in old_seeds
    assert verify(journal).ok
    rewrite(journal, records(journal)[:-40])
    assert minimize(simulate, BOX, budget=300, search=search, journal=journal) == result


def test_a_selection_continues_with_a_larger_budget(journal):
    scenarios = [[0], [0.4], [2]]
    assert select(bowl, scenarios, budget=40, journal=journal).probability is None
    with pytest.warns(Notice, match="budget changed"):
        assert select(bowl, scenarios, journal=journal) == select(bowl, scenarios)
    assert verify(journal).ok


def test_when_replay_differs_every_value_is_kept_and_the_incumbent_too(journal):
    @attrs.frozen
    class Upgraded(AutoSearch):
        def explore(self, run):
            run.rng.random()
            return super().explore(run)

    Upgraded.__name__ = "AutoSearch"
    minimize(Counted(), BOX, budget=400, journal=journal)
    rewrite(journal, records(journal)[:250])
    stored = records(journal, "evaluation")
    incumbent = [r["challenger"] for r in records(journal, "decision") if r["accepted"]][-1]
    simulate = Counted()
    with pytest.warns(Notice, match="replay .* differs"):
        result = minimize(
            simulate, BOX, budget=400, search=Upgraded(), patience="off", journal=journal
        )
    assert (result.evaluations, len(simulate.calls)) == (400, 400 - len(stored) + 1)
    assert records(journal, "evaluation")[: len(stored)] == stored
    assert records(journal, "started")[-1]["incumbent"] == incumbent
    assert verify(journal).ok


@pytest.mark.parametrize(
    ("optimize", "changes", "words"),
    [
        (maximize, {}, "goal was 'minimize', and is now 'maximize'"),
        (minimize, {"space": {"a": (0, 2)}}, "the parameters changed.*Raise the budget"),
        (minimize, {"space": {"a": rss.Integer(0, 1)}}, "a.name was 'Real', and is now 'Integer'"),
        (minimize, {"space": {"a": (0, 1), "b": (0, 1)}}, "parameters.b was added"),
        (minimize, {"seed": 1}, "seed was 0"),
        (minimize, {"budget": 20}, "below the 50 spent"),
    ],
)
def test_a_changed_study_is_refused_by_name_and_nothing_is_lost(optimize, changes, words, journal):
    study = {"space": {"a": (0, 1)}, "budget": 50, "journal": journal}
    minimize(bowl, **study)
    before = journal.read_bytes()
    with pytest.raises(JournalError, match=words):
        optimize(bowl, **study | changes)
    assert journal.read_bytes() == before


def test_a_study_in_which_everything_failed_starts_afresh_once_mended(journal):
    with pytest.raises(rss.SimulatorError):
        minimize(lambda x, seed: 1 / 0, BOX, budget=100, journal=journal)
    with pytest.warns(Notice, match="starts afresh"):
        assert minimize(bowl, BOX, budget=100, journal=journal) == minimize(bowl, BOX, budget=100)
    assert verify(journal).ok


def test_a_journal_has_one_writer(journal):
    with Journal(journal, optimizer) as first:
        with pytest.raises(JournalError, match="another process"):
            Journal(journal, optimizer)
        finish(first.machine)
    with Journal(journal, optimizer) as second:
        assert second.machine.result == first.machine.result


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("my notes", "not an rss journal"),
        ('{"a": 1}\n', "not an rss journal"),
        ('{"event":"journal","format":99}\n', "format 99"),
        ('{"event":"journal","format":1}\noops\n{}\n', "line 2"),
        ('{"event":"journal","format":1}\n{"event":"evaluation"}\n', "line 2"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_left_as_it_is(content, words, journal):
    journal.write_text(content)
    with pytest.raises(JournalError, match=words):
        minimize(bowl, BOX, budget=10, journal=journal)
    assert journal.read_text() == content
