import contextlib
import functools
import math
import operator
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rss
from rss.compare import guard
from rss.estimate.cautions import SENTENCES
from rss.machine.seeds import replication_seed
from rss.select import field
from rss_adapters import maximize, minimize, select
from rss_adapters.audit.explain import explain
from rss_adapters.audit.verify import verify
from rss_adapters.journal.lines import value_check
from rss_adapters.report import report
from tests.helpers import BOX, bowl, cli, records, rewrite
from tests.shop import SERVICE, STOCK, audit, shop

OUTPUTS = [
    *(float, round, lambda v: v > 11, lambda v: 1e-18 * v, lambda v: v + 1e9),
    *(lambda v: v + 500 * (hash(v) % 29 == 0), lambda v: math.exp(min(v - 10, 20))),
]


@pytest.fixture
def journal(tmp_path):
    minimize(bowl, BOX, x0=[4, 4], budget=300, search="rls", journal=tmp_path / "run.jsonl")
    return tmp_path / "run.jsonl"


def tamper(journal, event, change):
    """Change the first record of a kind, and return its line."""
    lines = records(journal)
    at = next(at for at, record in enumerate(lines) if record["event"] == event)
    change(lines[at].get("result", lines[at]))
    rewrite(journal, lines)
    return at + 1


@settings(max_examples=80)
@given(
    policy=st.sampled_from([rss.Reactive(), rss.Fixed(2), rss.SSM(), rss.Anytime(n_max=9), None]),
    search=st.sampled_from(["auto", "evolution", "rls"]),
    space=st.sampled_from([BOX, {"n": rss.Integer(0, 2)}]),
    output=st.sampled_from(OUTPUTS),
    failures=st.sampled_from([0, 1, 6]),
    width=st.integers(1, 3),
    budget=st.integers(9, 250),
    optimize=st.sampled_from([minimize, maximize]),
    values=st.sampled_from([{}, {}, {"failure_value": 1}, {"value_range": (-10, 2e9)}]),
)
def test_every_honest_journal_verifies_and_can_be_read(
    tmp_path_factory, policy, search, space, output, failures, width, budget, optimize, values
):
    def simulate(x, seed):
        value = bowl(x, seed)
        return math.nan if hash(value) % 10 < failures else output(value)

    journal = tmp_path_factory.mktemp("honest") / "run.jsonl"
    shared = {"budget": budget, "width": width, "seed": budget, "journal": journal, **values}
    with contextlib.suppress(rss.SimulatorError):
        if policy is None:
            select(simulate, [[0], [0.5], [1]], n0=3, maximize=optimize is maximize, **shared)
        else:
            optimize(simulate, space, search=search, policy=policy, **shared)
    assert verify(journal).problems == []
    assert explain(journal)
    assert report(journal)


LEGS = st.fixed_dictionaries(
    {
        "objective": st.sampled_from(["cost", "late", "wait + stock", "short ** 2"]),
        "constraints": st.lists(
            st.sampled_from(
                ["mean(short) <= 4", "mean(short) < -9", "mean(late) <= 0.5", "1 < mean(wait) < 9"]
            ),
            max_size=2,
            unique=True,
        ),
        "failure_value": st.sampled_from([None, None, 1]),
        "width": st.integers(1, 3),
        "bounds": st.sampled_from([(0, 10), (0, 3), (7, 12)]),
        "more": st.integers(12, 70),
        "kept": st.sampled_from([1, 1, 0.9, 0.5]),  # of the journal, as after an interruption
    }
)


@pytest.mark.filterwarnings("ignore::rss_adapters.Notice")
@settings(max_examples=25)
@given(
    legs=st.lists(LEGS, min_size=1, max_size=3),
    search=st.sampled_from(["evolution", "rls", "evolution", "rls", "auto", None, None]),
    kind=st.sampled_from([rss.Real, rss.Integer]),
    instances=st.sampled_from(
        [{}, {"instances": [0, 1]}, {"instances": [0], "test_instances": [1]}]
    ),
    crashes=st.sampled_from([0, 2]),
    old=st.sampled_from([0, 0, 5]),
)
def test_every_honest_journal_with_outputs_and_changed_legs_verifies(
    tmp_path_factory, legs, search, kind, instances, crashes, old
):
    def simulate(x, seed, instance=0):
        return None if hash((x["stock"], seed)) % 10 < crashes else shop(x, seed, instance)

    journal, budget = tmp_path_factory.mktemp("legs") / "run.jsonl", 0
    old_runs = [rss.OldRun({"stock": at}, shop({"stock": at}, at), at) for at in range(old)]
    for leg in map(dict, legs):
        bounds, kept, budget = leg.pop("bounds"), leg.pop("kept"), budget + leg.pop("more")
        leg |= {"budget": budget, "journal": journal}
        with contextlib.suppress(rss.SimulatorError):
            if search is None:
                scenarios = [{"stock": stock} for stock in (1, 6, 9)]
                leg |= {"budget": 4 * budget, "instances": instances.get("instances")}
                select(simulate, scenarios, n0=3, **leg)
            else:
                space = {"stock": kind(*bounds)}
                minimize(simulate, space, search=search, warm_start=old_runs, **leg, **instances)
        audit(journal)
        lines = records(journal)
        rewrite(journal, lines[: max(3, int(kept * len(lines)))])


@pytest.fixture(scope="module")
def constrained(tmp_path_factory):
    """The records of an optimization and of a selection."""
    folder = tmp_path_factory.mktemp("constrained")
    options = {"x0": {"stock": 1}, "instances": [0, 0.1], "test_instances": [0.2], **SERVICE}
    minimize(shop, STOCK, budget=160, search="rls", journal=folder / "run", **options)
    select(shop, [{"stock": 1}, {"stock": 7}, {"stock": 9}], journal=folder / "select", **SERVICE)
    return folder


def set_at(*path, to):
    def change(record):
        *inner, last = path
        functools.reduce(operator.getitem, inner, record)[last] = to

    return change


def forged(*path, to):
    def change(record):
        set_at(*path, to=to)(record)
        record["check"] = value_check(record)

    return change


@pytest.mark.parametrize(
    ("name", "event", "change"),
    [
        ("run", "evaluation", set_at("outputs", "late", to=0.5)),
        ("run", "evaluation", forged("outputs", "cost", to=0)),
        ("run", "evaluation", forged("outputs", "short", to=None)),
        ("run", "evaluation", set_at("instance", to=0.2)),
        ("run", "decision", set_at("shortfalls", to=None)),
        ("run", "decision", set_at("shortfalls", to=[0, 0])),
        ("run", "decision", lambda record: record["shortfalls"].reverse()),
        ("run", "decision", lambda record: record.update(accepted=not record["accepted"])),
        ("run", "finished", set_at("instances", to="training")),
        ("select", "finished", set_at("infeasible", to=[])),
        ("select", "finished", set_at("stop_reason", to="infeasible")),
        ("select", "elimination", set_at("reason", to="infeasible")),
        *(
            (name, "finished", change)
            for name in ("run", "select")
            for change in (
                set_at("feasibility", to="missed"),
                set_at("constraints", 0, "verdict", to="missed"),
                set_at("constraints", 0, "interval", to=[0, 1]),
                set_at("outputs", "wait", "estimate", to=0),
            )
        ),
    ],
)
def test_a_changed_output_verdict_or_shortfall_is_named(constrained, tmp_path, name, event, change):
    journal = shutil.copyfile(constrained / name, tmp_path / "run.jsonl")
    assert verify(journal).ok
    line = tamper(journal, event, change)
    assert verify(journal).problems[0][0] == line


@pytest.mark.parametrize(
    ("event", "field", "change"),
    [
        ("evaluation", "value", lambda value: value + 1e-9),
        ("evaluation", "seed", lambda seed: seed + 1),
        ("decision", "accepted", lambda accepted: not accepted),
        ("decision", "reason", lambda reason: "max_samples"),
        ("decision", "reason", lambda reason: "budget"),
        ("decision", "n", lambda n: n + 1),
        ("decision", "n_current", lambda n: n + 1),
        ("decision", "p", lambda p: p * 1.01),
        ("decision", "beta_hat", lambda beta: beta * 1.01),
        ("decision", "mean_gain", lambda gain: -gain),
        ("decision", "s", lambda s: "text"),
        ("decision", "policy", lambda policy: policy | {"alpha": 0.4}),
        ("choice", "winner", lambda winner: 1 - min(winner, 1)),
        ("estimation", "first_index", lambda index: 0),
        ("estimation", "extremes", lambda extremes: [-99, 99]),
        ("estimation", "overruled", lambda overruled: "worse"),
        ("finished", "cautions", lambda cautions: [*cautions, "All is well."]),
        ("finished", "seeds", lambda seeds: seeds + 1),
        ("finished", "failure_rate", lambda rate: 0.5),
        ("finished", "gain_interval", lambda ends: [ends[0] + 0.01, ends[1]]),
        ("finished", "x", lambda x: [0, 0]),
        ("finished", "estimate", lambda estimate: estimate - 0.01),
        ("finished", "interval", lambda ends: [ends[0] + 0.01, ends[1]]),
        ("finished", "gain_shown", lambda shown: not shown),
    ],
)
def test_a_changed_record_is_named_by_its_line(journal, event, field, change):
    line = tamper(journal, event, lambda record: record.update({field: change(record[field])}))
    assert verify(journal).problems[0][0] == line


def test_a_caution_is_checked_by_its_kind_and_figures_and_not_by_its_words(tmp_path, monkeypatch):
    honest, journal = tmp_path / "honest.jsonl", tmp_path / "run.jsonl"
    result = minimize(lambda x, seed: x[0], [(0, 1)], budget=60, journal=honest)
    assert [caution.kind for caution in result.caution_records] == ["no_noise", "on_bounds"]
    monkeypatch.setitem(SENTENCES, "on_bounds", "It is at the edge.")
    assert verify(honest).ok
    for change in (
        set_at("caution_records", 1, "figures", "sides", to={"x[0]": "upper"}),
        set_at("caution_records", 1, "kind", to="small_budget"),
        lambda result: result["cautions"].pop(),
        lambda result: result.update(cautions=[], caution_records=[]),
    ):
        line = tamper(shutil.copyfile(honest, journal), "finished", change)
        assert verify(journal).problems[0][0] == line


def test_a_value_changed_along_with_its_check_fails_the_decision_that_used_it(journal):
    def forge(record):
        record["value"] += 1
        record["check"] = value_check(record)

    tamper(journal, "evaluation", forge)
    assert records(journal)[verify(journal).problems[0][0] - 1]["event"] == "decision"


def test_it_does_not_trust_the_cached_thresholds(tmp_path, monkeypatch):
    monkeypatch.setattr(guard, "guard_threshold", lambda n, alpha, beta: 1.0)
    minimize(bowl, BOX, budget=300, search="rls", journal=tmp_path / "run.jsonl")
    assert "the verdict is logged as" in verify(tmp_path / "run.jsonl").problems[0][1]


@pytest.mark.parametrize(
    ("search", "field", "change"),
    [
        ("bayesian", "accepted", lambda accepted: not accepted),
        ("bayesian", "policy", lambda policy: policy | {"gain": -1e6, "error": 1e-6}),
        ("bayesian", "policy", lambda policy: policy | {"alpha": 0.4}),
        ("bayesian", "first_index", lambda index: 0),
        ("evolution", "accepted", lambda accepted: not accepted),
        ("evolution", "reason", lambda reason: "indifferent"),
    ],
)
def test_a_changed_challenge_with_evidence_is_named(tmp_path, search, field, change):
    journal = tmp_path / "run.jsonl"
    minimize(bowl, BOX, x0=[4, 4], budget=60, search=search, journal=journal)
    line = tamper(journal, "decision", lambda record: record.update({field: change(record[field])}))
    assert verify(journal).problems[0][0] == line


def test_a_challenge_that_claims_new_seeds_and_reuses_old_ones_is_named(tmp_path):
    class Reusing:
        def explore(self, run):
            point = run.feasible_point(run.space.centre())
            yield from run.losses([(point, index) for index in range(3)])
            yield from run.compare(point, run.policy, first_index=1)

    minimize(bowl, BOX, x0=[4, 4], budget=60, search=Reusing(), journal=tmp_path / "run.jsonl")
    assert "seeds that were used before" in verify(tmp_path / "run.jsonl").problems[0][1]


def test_explain_gives_the_models_forecast_and_the_reason_for_the_sample_size(tmp_path):
    journal = tmp_path / "run.jsonl"
    minimize(bowl, BOX, x0=[4, 4], budget=60, journal=journal)
    text = explain(journal, 1)
    assert f"forecast a gain of {records(journal, 'decision')[0]['policy']['gain']:.4g}" in text
    assert records(journal, "memo")[0]["state"]["why"] in text


@pytest.mark.parametrize("output", [float, lambda value: value > 10.5])
@pytest.mark.parametrize(
    ("event", "change"),
    [
        ("elimination", {"scenario": 0}),
        ("elimination", {"delta": 50}),
        ("elimination", {"reason": "failed"}),
        ("finished", {"probability": 0.99}),
        ("finished", {"differences": {"0": 0, "1": 9, "2": 9}}),
        ("finished", {"difference_intervals": {"0": [0, 0], "1": [0, 9], "2": [0, 9]}}),
    ],
)
def test_a_changed_selection_is_named(tmp_path, output, event, change):
    journal = tmp_path / "run.jsonl"
    select(lambda x, seed: output(bowl(x, seed)), [[0], [1], [2]], journal=journal)
    assert verify(journal).ok
    line = tamper(journal, event, lambda record: record.update(change))
    assert verify(journal).problems[0][0] == line


@pytest.mark.filterwarnings("ignore::rss_adapters.Notice")
def test_a_selection_whose_first_seeds_fail_under_a_new_objective_verifies(tmp_path):
    def simulate(x, seed):
        return {"cost": bowl(x, seed), "wait": None if seed in unlucky else bowl(x, seed + 1)}

    unlucky, journal = {replication_seed(0, index) for index in range(2)}, tmp_path / "run.jsonl"
    for objective in ("cost", "wait"):
        select(simulate, [[0], [1]], n0=2, delta=0.2, objective=objective, journal=journal)
    assert verify(journal).problems == []


def test_a_claim_for_a_winner_with_too_few_replications_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(field, "enough_replications", lambda alpha, k: 10)
    select(bowl, [[0], [9]], journal=tmp_path / "run.jsonl")
    assert "too few replications" in verify(tmp_path / "run.jsonl").problems[0][1]


def test_explain_offers_no_p_value_from_equal_pairs(tmp_path):
    journal = tmp_path / "run.jsonl"
    minimize(lambda x, _: x[0] > 0, BOX, x0=[0.1, 0], budget=60, search="rls", journal=journal)
    assert next(r["p"] for r in records(journal, "decision") if r["accepted"]) == 0
    assert "p = " not in explain(journal)
    assert "The gains were all equal" in explain(journal)


def test_explain_tells_of_the_answer_when_the_ending_went_back_to_an_earlier_point(tmp_path):
    journal, lucky = tmp_path / "run.jsonl", {replication_seed(0, index) for index in range(2)}

    class Twice:
        def explore(self, run):
            for x in (0.5, 1):
                yield from run.challenge(run.feasible_point(np.array([x])))

    def simulate(x, seed):
        return -x[0] if seed in lucky else 99 * (x[0] - 0.5) ** 2 + bowl([0], seed) * x[0]

    result = minimize(simulate, [(0, 1)], x0=[0], budget=400, search=Twice(), journal=journal)
    text = explain(journal)
    assert result.x == [0.5]
    assert "Challenger: [0.5]" in text
    assert "[1] became the incumbent" not in text
    assert "Finalist 1, [1], had a mean of" in text


def test_the_command_exits_non_zero_and_names_the_line(journal):
    assert "Verified: 300 evaluations" in cli("audit", "verify", journal).stdout
    line = tamper(journal, "decision", lambda record: record.update(p=0.5))
    assert f"line {line}: p is logged as 0.5" in cli("audit", "verify", journal, status=1).stderr


def test_explain_gives_a_decisions_pairs_statistics_and_rule(journal):
    first, evaluation = records(journal, "decision")[0], records(journal, "evaluation")[0]
    text = cli("audit", "explain", journal, "--decision", 1).stdout
    assert f"{evaluation['seed']} {evaluation['value']:>14.6g}" in text
    assert f"p = {first['p']:.4g}" in text
    assert "not the error rate of the whole comparison" in text
    assert "finalists each ran" in text
    assert "no decision 999" in cli("audit", "explain", journal, "--decision", 999, status=1).stderr
