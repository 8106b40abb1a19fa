"""The result, `rss status`, the report and the export all tell the same of a run."""

import csv

import pytest

import rss
from rss_adapters import Journal, RandomLocalSearch, minimize, select
from rss_adapters.problems.functions import standard_normal
from tests.shop import SERVICE, STOCK, audit, command, reply, shop


def close_rivals(x, seed):
    if standard_normal(seed, b"crash %d" % x) > 2:
        return rss.Failure("it crashed")
    return 0.02 * x + standard_normal(seed) + standard_normal(seed, bytes([x]))


def go_on(machine, simulate, until):
    """The newest request is told first, so that with a width, some values wait for their turn."""
    while machine.evaluations < until:
        request = machine.pending[-1] if machine.evaluations % 3 else machine.pending[0]
        machine.tell(request, simulate(request.x, request.seed))


def shown(journal):
    status, page = (reply(name, journal, "--json") for name in ("status", "report"))
    command("export", journal, "-o", journal.parent)
    with (journal.parent / "evaluations.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    counts = {
        (status["evaluations"], status["failures"]),
        (page["evaluations"], page["audit"]["failed"]),
        (page["evaluations"], sum(kind["count"] for kind in page["audit"]["failures"])),
    }
    return status, page, counts, (len(rows), sum(bool(row["error"]) for row in rows))


@pytest.mark.parametrize("options", [{"budget": 600}, {"budget": 600, "width": 7}, {"n0": 3}])
def test_a_selection_under_way_has_one_leader(options, tmp_path):
    path, leaders = tmp_path / "run.jsonl", set()
    with Journal(path, lambda: rss.Selection(range(30), **options)) as journal:
        for spent in (20, 100, 200, 300, 400):
            go_on(journal.machine, close_rivals, spent)
            result, (status, page, counts, exported) = journal.machine.result, shown(path)
            assert status["leader"] == page["answer"]["name"] == result.name
            assert status["survivors"] == result.survivors
            assert counts == {exported} == {(spent, result.failures)}
            assert {row["name"]: row["mean"] for row in page["scenarios"]} == result.means
            leaders.add(result.name)
    assert result.failures
    assert len(leaders) > 1  # or any rule would have agreed


@pytest.mark.parametrize("width", [1, 5])
def test_an_optimization_under_way_has_one_best_point(width, tmp_path):
    def simulate(x, seed):
        return rss.Failure("it crashed") if seed % 9 == 0 else shop(x, seed)

    path, options = (
        tmp_path / "run.jsonl",
        {"budget": 300, "width": width, "x0": {"stock": 10}, **SERVICE},
    )
    with Journal(path, lambda: rss.Optimizer(STOCK, RandomLocalSearch(), **options)) as journal:
        for spent in (30, 90, 280):
            go_on(journal.machine, simulate, spent)
            result, (status, page, counts, exported) = journal.machine.result, shown(path)
            on_the_page = {row["name"]: row["answer"] for row in page["answer"]["parameters"]}
            assert status["x"] == on_the_page == result.x
            assert counts == {exported} == {(spent, result.failures)}
    assert result.failures
    assert result.x != result.start


def test_a_simulator_may_change_the_scenario_that_it_is_given(tmp_path):
    def counting(x, seed):
        x["calls"] = x.get("calls", 0) + 1
        return x["load"] + standard_normal(seed)

    result = select(counting, [{"load": 1}, {"load": 0}], journal=tmp_path / "run", progress=True)
    assert shown(tmp_path / "run")[0]["leader"] == result.name == "1"


@pytest.mark.filterwarnings("ignore::rss_adapters.Notice")
def test_the_counts_agree_after_an_inactive_parameters_range_has_moved(tmp_path):
    def run(budget, *ends):
        space = {"rule": rss.Choice(["a", "b"]), "depth": rss.Integer(*ends, when="rule == 'b'")}
        return minimize(cost, space, budget=budget, search="rls", journal=tmp_path / "run")

    def cost(x, seed):
        return (x["rule"] == "b") / 5 + standard_normal(seed, repr(x).encode())

    run(60, 0, 10)
    run(100, 6, 20)
    assert run(140, 6, 20).evaluations == 140
    assert shown(tmp_path / "run")[2] == {(140, 0)}
    audit(tmp_path / "run")


def test_runs_that_a_new_objective_can_use_are_failures_nowhere(tmp_path):
    study = {"journal": tmp_path / "run.jsonl", "search": "rls"}
    assert minimize(shop, STOCK, budget=100, objective="cost + wait", **study).failures
    with pytest.warns(match="All 100 stored values are kept"):
        result = minimize(shop, STOCK, budget=160, objective="cost", **study)
    assert shown(study["journal"])[2] == {(160, result.failures)} == {(160, 0)}
