"""The figures of a run in progress."""

import attrs
import numpy as np
import pytest

import rss
from rss.events import Forecast, Started
from rss.machine.durations import in_words
from rss_adapters import maximize, minimize, select
from rss_adapters.journal.state import RunState
from rss_adapters.progress.status import Pace, Status
from tests.helpers import BOX, optimizer

TAKING_TURNS = {"procedure": "kn", "patience": "off"}


def lucky(x, seed):
    """The seed's luck dwarfs every gain, and is the same at all points."""
    return float(np.sum(np.square(x)) + 1000 * np.random.default_rng(seed).normal())


def watched(run, *arguments, **options):
    """The status after each event."""
    state, seen = RunState(), []

    def observe(event):
        state.add(0, event)
        seen.append(Status.of(state, "running", Pace(state.now.evaluations, 60, 0)))

    return run(*arguments, observer=observe, **options), seen


@pytest.mark.parametrize(("search", "budget"), [("rls", 150), ("evolution", 400), ("auto", 40)])
@pytest.mark.parametrize(("run", "sign"), [(minimize, 1), (maximize, -1)])
def test_the_gain_so_far_is_free_of_the_seeds_luck(search, budget, run, sign):
    result, seen = watched(
        run, lambda x, seed: sign * lucky(x, seed), BOX, x0=[4, 4], budget=budget, search=search
    )
    moved = [status for status in seen if not status.is_start and status.state == "running"]
    assert len(moved) > 10
    for status in moved:
        assert status.unconfirmed_gain == pytest.approx(32 - np.sum(np.square(status.x)))
        assert status.lines()[2].startswith("Unconfirmed gain")
    assert (seen[-1].state, seen[-1].x) == ("finished", list(result.x))
    assert seen[-1].unconfirmed_gain is None


def test_a_gain_on_different_seeds_says_so():
    _, seen = watched(
        minimize, lambda x, seed: x @ x, BOX, x0=[4, 4], budget=60, search="rls", common_seeds=False
    )
    assert seen[-2].unconfirmed_gain == pytest.approx(32 - np.sum(np.square(seen[-2].x)))
    assert "unpaired" in seen[-2].lines()[2]


def test_a_selection_shows_its_leader_and_who_is_left():
    def simulate(x, seed):
        return lucky(x["a"], seed) if x["a"][0] else rss.Failure("no \x1b[2Jtill\nis open")

    scenarios = {f"s{a}": {"a": [a]} for a in (3, 1, 2, 0)}
    _, seen = watched(select, simulate, scenarios, delta_abs=0.1, budget=1000, **TAKING_TURNS)
    assert next(status for status in seen if status.evaluations == 20).lines() == [
        "Running: 20 of at most 1,000 evaluations, 5 failed, up to 49 min left",
        "Leader so far: s1 (a = [1])",
        "Unconfirmed lead: 3 over s2",
        "Scenarios left: 4 of 4",
        "Last error: no till is open",
    ]
    assert seen[-2].survivors == ["s1"]
    assert seen[-1].lines()[1] == "Selected: s1 (a = [1])"


def test_inactive_parameters_are_left_out_and_constraints_are_not_claimed():
    space = {"rule": rss.Choice(["a", "b"]), "depth": rss.Real(0, 1, when="rule == 'b'")}
    options = {"x0": {"rule": "a"}, "constraints": ["mean(value) < 2"], "search": "rls"}
    _, seen = watched(minimize, lambda x, seed: 1.0, space, budget=30, **options)
    assert seen[0].lines()[1:] == [
        'Best so far, still the start: rule = "a"',
        "Not yet confirmed: mean(value) < 2",
    ]


def test_the_time_left_follows_the_pace_the_forecast_and_the_limit():
    def left(**pace):
        return Status.of(state, "running", attrs.evolve(Pace(10, 100, 0), **pace)).seconds_left

    def begin_a_leg(**settings):
        state.add(0, Started(optimizer(**settings).settings, state.now.evaluations, [0, 0], [0, 0]))

    state = RunState()
    minimize(lucky, BOX, budget=50, search="rls", observer=lambda event: state.add(0, event))
    begin_a_leg(budget=80)
    assert [left(), left(idle=4), left(idle=5000), left(evaluations=0)] == [300, 296, 290, None]
    begin_a_leg(budget=None, time_limit=1000)
    assert left() == 900
    state.add(0, Forecast(60, 100, None))
    assert left() == 100
    assert list(map(in_words, [0, 89, 600, 7199, 3e5])) == [
        *("1 s", "89 s", "10 min", "2 h", "3 days")
    ]
