"""The published procedures: each guarantee where it is hardest, and each in a journal."""

import math

import numpy as np
import pytest

import rss
from rss.select.procedures import PROCEDURES, ocba, rinott
from rss_adapters import select
from rss_adapters.audit.explain import explain
from rss_adapters.audit.verify import verify
from tests.benchmarks.budget_peers import Tables, equal_shares
from tests.benchmarks.budgets import ours
from tests.benchmarks.procedures import GUARANTEED, to_the_end
from tests.helpers import bowl, course, finish, records, rewrite, usually
from tests.shop import SERVICE, shop

SCENARIOS = [[0], [0.6], [0.8], [1], [2]]


@pytest.mark.parametrize("procedure", GUARANTEED)
@pytest.mark.parametrize(("rho", "deviations"), [(0, [1, 1, 1, 1]), (0.5, [0.5, 0.7, 1, 1.4])])
def test_the_guarantee_holds_when_all_the_others_trail_by_exactly_delta(procedure, rho, deviations):
    """In the second case the best is the noisiest, and the seeds are shared."""

    @usually(0.8, unlike=0.68)
    def check(seed):
        assert to_the_end(procedure, 4, 0.2, rho, 0, 1, seed, deviations, alpha=0.2)[0] == [True]


def test_with_many_scenarios_biz_needs_fewer_runs_than_kim_and_nelson_and_so_does_the_default():
    cost = {name: np.mean(to_the_end(name, 60, 0.3, 0, 0, 4, seed=1)[1]) for name in GUARANTEED}
    assert max(cost["biz"], cost["auto"]) < 0.8 * cost["kn"] < 0.8 * cost["rinott"]


@pytest.mark.parametrize(("k", "n0", "alpha"), [(2, 2, 0.05), (10, 20, 0.05), (40, 5, 0.2)])
def test_rinotts_constant_gives_the_probability_that_defines_it(k, n0, alpha):
    rng, shape = np.random.default_rng(0), (40_000, k)
    x = rng.chisquare(n0 - 1, shape) / (n0 - 1)
    errors = rng.normal(size=shape)[:, 1:] * np.sqrt(1 / x[:, 1:] + 1 / x[:, :1])
    correct = (errors < rinott.constant(k, n0, alpha)).all(axis=1).mean()
    assert correct == pytest.approx(1 - alpha, abs=0.006)


def test_ocba_gives_the_published_shares_and_beats_equal_ones():
    shares = ocba.shares(np.array([3.0, 2, 1]), np.array([1.0, 2, 3]), np.full(3, 50.0))
    weights = np.array([math.hypot(4 / 2, 2.25 / 3), 4, 2.25])
    assert shares == pytest.approx(weights / weights.sum())
    tables = Tables("Normal", 20, 0, 3000, 0)
    even = tables.losses(equal_shares(tables, 400)).mean()
    assert np.mean(ours("Normal", 20, 400, 0, 0, 80, "ocba")[0]) < 0.8 * even


def flaky(x, seed):
    value = bowl(x, seed)
    return math.nan if hash(value) % 10 < 6 * (x == [0.6]) else value


@pytest.mark.parametrize("procedure", PROCEDURES)
@pytest.mark.parametrize(
    ("simulate", "options"),
    [(bowl, {"budget": 5000}), (flaky, {"budget": 5000, "width": 3}), (bowl, {"budget": 70})],
    ids=["ample", "one fails", "cut off"],
)
def test_it_logs_resumes_and_verifies(tmp_path, procedure, simulate, options):
    journal = tmp_path / "run.jsonl"
    options = options | {"procedure": procedure, "delta_abs": 0.3, "journal": journal}
    if procedure == "ocba":
        options["budget"] = min(options["budget"], 300)
    result, lines = select(simulate, SCENARIOS, **options), records(journal)
    assert (result.probability == 0.95) == (options["budget"] == 5000)
    assert result.failed == ["1"] * (simulate is flaky)
    assert verify(journal).problems == []
    assert "Scenario 4 was" in explain(journal)
    whole = course(journal)
    rewrite(journal, lines[: len(lines) * 2 // 3])
    assert select(simulate, SCENARIOS, **options) == result
    assert course(journal) == whole

    first = next(it for it in lines if it["event"] == "elimination" and it["rival"] is not None)
    values = [it["value"] for it in lines if it.get("x") == SCENARIOS[result.index]]
    n = min(first["rounds"], len(values))
    first |= {"scenario": result.index, "rival": first["scenario"]}
    first |= {"n": n, "rounds": n, "mean": np.mean(values[:n])}
    rewrite(journal, lines)
    assert "do not put this scenario out" in verify(journal).problems[0][1]


@pytest.mark.parametrize("procedure", ["kn", "rinott", "biz"])
class TestAPublishedProcedure:
    def test_gives_way_and_says_so_if_the_outputs_are_not_normal(self, procedure):
        selection = rss.Selection([[0], [1]], procedure=procedure, delta_abs=1)
        finish(selection, lambda x, seed: x[0] + math.exp(bowl([0], seed + x[0]) - 10))
        assert (selection.result.x, selection.result.probability) == ([0], 0.95)
        assert f"{procedure} assumes normal outputs" in selection.result.cautions[0]

    def test_ends_when_two_scenarios_give_the_same_values(self, procedure):
        selection = rss.Selection(["a", "b", "far"], procedure=procedure, delta_abs=0.5)
        finish(selection, lambda x, seed: bowl([3 * (x == "far")], seed))
        assert selection.result.x != "far"

    def test_keeps_to_the_constraints(self, procedure, tmp_path):
        options = SERVICE | {"procedure": procedure, "journal": tmp_path / "run.jsonl"}
        result = select(shop, [{"stock": at} for at in (1, 7, 9)], delta_abs=1, **options)
        assert (result.x, result.infeasible, result.probability) == ({"stock": 7}, ["0"], 0.95)
        assert verify(options["journal"]).problems == []
