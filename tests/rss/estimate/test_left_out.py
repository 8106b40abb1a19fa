"""Runs that give no number are counted, and flatter no verdict."""

import numpy as np
import pytest

from rss_adapters import minimize, select
from rss_adapters.audit.verify import verify
from rss_adapters.bridges import scipy_method
from tests.helpers import optimizer, records
from tests.shop import command

GAPS = [{}, {"wait": None}, {"wait": np.nan}, {"wait": np.inf}, {"wait": np.ma.masked}]
STUDY = {"space": {"a": (0, 1)}, "x0": {"a": 0.9}, "budget": 200, "search": "rls"}


def clinic(gap, every=3):
    """The wait is short, but for the seeds on which it is not measured."""

    def simulate(x, seed):
        rng = np.random.default_rng(seed)
        cost = (x["a"] - 0.5) ** 2 + rng.normal(0, 0.01)
        return {"cost": cost, **({"wait": rng.uniform(0, 2)} if seed % every else gap)}

    return simulate


def kinds(result):
    return [caution.kind for caution in result.caution_records]


def fresh_gaps(journal, x, every=3):
    runs = [run for run in records(journal, "evaluation") if run["phase"] == "estimate"]
    return sum(run["seed"] % every == 0 for run in runs if run["x"] == x)


@pytest.mark.parametrize(
    "value",
    [np.ma.masked, np.ma.masked_array(3.0, mask=True), np.timedelta64("NaT")],
    ids=["constant", "array", "no time"],
)
def test_a_masked_value_is_a_failure_and_not_zero(value):
    for told in (value, {"wait": value}):
        machine = optimizer()
        machine.tell(machine.ask(), told)
        assert machine.result.failures == 1


def test_a_masked_region_does_not_win():
    def wait(x, seed):
        return np.ma.masked_array([5 + (x[0] - 0.7) ** 2], mask=x[0] < 0.2)

    result = minimize(wait, [(0, 1)], x0=[0.21], budget=100, search="rls")
    assert result.failures
    assert result.estimate >= 5


@pytest.mark.parametrize("gap", GAPS, ids=str)
def test_a_reported_output_says_how_many_runs_it_leaves_out(gap, tmp_path):
    journal = tmp_path / "run.jsonl"
    result = minimize(clinic(gap), objective="cost", confirm=80, journal=journal, **STUDY)
    wait, gaps = result.outputs["wait"], fresh_gaps(journal, result.x)
    assert (wait.left_out, wait.start_left_out) == (gaps, fresh_gaps(journal, result.start))
    assert result.outputs["cost"].left_out == result.left_out == 0 < gaps
    assert "outputs_left_out" in kinds(result)
    assert f"leaving out {gaps} runs" in str(result)
    assert verify(journal).ok


def test_the_estimate_and_the_gain_say_it_too(tmp_path):
    journal = tmp_path / "run.jsonl"
    result = minimize(
        clinic(GAPS[1]), objective="cost + wait", confirm=80, journal=journal, **STUDY
    )
    assert result.left_out == fresh_gaps(journal, result.x) > 0
    assert result.gain_left_out == fresh_gaps(journal, result.start) > 0
    assert f"leaving out {result.gain_left_out} pairs" in str(result)


def test_a_limit_that_the_missing_runs_could_break_is_not_met(tmp_path):
    journal, goal = tmp_path / "run.jsonl", {"objective": "cost", "constraints": ["mean(wait) < 9"]}
    result = minimize(clinic(GAPS[1]), journal=journal, **goal, **STUDY)
    (check,) = result.constraints
    assert check.interval[1] < 9
    assert (check.verdict, check.left_out) == ("unclear", fresh_gaps(journal, result.x))
    assert "verdict_open" in kinds(result)
    assert "constraints_unclear" not in kinds(result)  # which advises a larger budget
    assert verify(journal).ok
    command("report", journal)
    page = journal.with_suffix(".html").read_text(encoding="utf-8")
    assert f"It leaves out {check.left_out} runs" in page
    assert "more runs cannot make up for that" in page


@pytest.mark.parametrize(
    ("limit", "verdict"),
    [
        ("mean(wait > 5) <= 0.6", "met"),
        ("mean(wait > 5) <= 0.15", "unclear"),
        ("mean(wait < 5) >= 0.4", "met"),
        ("mean(wait < 5) >= 0.85", "unclear"),
    ],
)
def test_a_share_counts_each_missing_run_against_its_limit(limit, verdict):
    """A quarter are missing, and no other run has a long wait."""
    machine = optimizer(
        {"a": (0, 1)}, budget=200, confirm=150, objective="cost", constraints=[limit]
    )
    while request := machine.ask():
        machine.tell(
            request, {"cost": request.x["a"], "wait": None if request.index % 4 == 3 else 1}
        )
    assert machine.result.feasibility == verdict


@pytest.mark.parametrize(("usual", "verdict"), [((0, 0), "unclear"), ((0, 1), "met")])
def test_an_output_that_was_only_ever_0_is_not_taken_for_a_share(usual, verdict):
    def simulate(x, seed):
        return {"cost": x["a"], "lost": np.inf if seed % 7 == 0 else usual[seed % 5 == 0]}

    goal = {"objective": "cost", "constraints": ["mean(lost) <= 0.9"]}
    assert minimize(simulate, **goal, **STUDY).feasibility == verdict
    assert select(simulate, [{"a": 0}, {"a": 1}], **goal).feasibility == verdict


def test_a_masked_value_is_undefined_for_scipy_too():
    def wait(x):
        return np.ma.masked if x[0] < 0.2 else 5 + (x[0] - 0.7) ** 2

    found = scipy_method(wait, [0.21], bounds=[(0, 1)], budget=60, search="rls")
    assert found.fun >= 5


def test_a_selection_claims_nothing_and_does_not_run_on_in_vain(tmp_path):
    journal, goal = tmp_path / "run.jsonl", {"objective": "cost", "constraints": ["mean(wait) < 9"]}
    result = select(
        clinic(GAPS[1]), [{"a": 0.5}, {"a": 0.9}], delta_abs=0.1, journal=journal, **goal
    )
    assert (result.probability, result.feasibility) == (None, "unclear")
    assert result.evaluations < 500
    runs = [run for run in records(journal, "evaluation") if run["x"] == result.x]
    assert result.left_out[result.name] == sum(run["seed"] % 3 == 0 for run in runs) > 0
    assert verify(journal).ok
