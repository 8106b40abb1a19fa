"""A selection under constraints on outputs."""

import functools
import math

import pytest

import rss
from rss.select import race
from rss_adapters import select
from rss_adapters.problems.functions import standard_normal
from tests.helpers import records, rewrite, usually
from tests.shop import SERVICE, audit, reply, shop


def choose(*stocks, simulate=shop, **options):
    scenarios = {str(stock): {"stock": stock} for stock in stocks}
    return select(simulate, scenarios, **{"delta_abs": 0.1, **SERVICE, **options})


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


def test_the_cheapest_scenario_that_meets_them_wins_though_cheaper_ones_put_it_out(journal):
    result = choose(1, 4, 7, 9, journal=journal)
    assert (result.name, result.probability, result.feasibility) == ("7", 0.95, "met")
    assert result.infeasible == ["1", "4"]
    assert {caution.kind for caution in result.caution_records} - {"drift"} == {"outputs_left_out"}
    assert result.outputs["short"].interval[0] < 3 < result.outputs["short"].interval[1] < 4
    assert "among the scenarios that meet the constraints" in audit(journal)[0]


def test_with_nothing_feasible_it_names_the_nearest(journal):
    result = choose(1, 5, 3, journal=journal)
    assert (result.stop_reason, result.feasibility) == ("infeasible", "missed")
    assert (result.name, result.probability, result.survivors) == ("5", None, [])
    audit(journal)
    assert choose(1, 5, 3, journal=journal) == result


@pytest.mark.parametrize(("side", "reason"), [(1, "borderline"), (-1, "best_is_clear")])
def test_a_scenario_too_near_a_bound_is_never_passed_off_as_settled(
    journal, monkeypatch, side, reason
):
    def simulate(x, seed):
        runs.append(x)
        return {"cost": x["stock"], "short": 10 - x["stock"] + 0.5 * (-1) ** runs.count(x)}

    runs, near = [], 6 + side * 0.03
    monkeypatch.setattr(race, "MOST_ROUNDS_FOR_A_VERDICT", 100)
    result = choose(near, 9, simulate=simulate, journal=journal)
    assert (result.stop_reason, result.name) == (reason, str(near if side > 0 else 9))
    assert (result.probability is None) == (side > 0)
    (caution,) = result.cautions
    assert caution.endswith(": 9." if side > 0 else f": {near}.")
    audit(journal)


def test_a_budget_that_ends_before_the_verdict_claims_nothing_and_can_be_raised(journal):
    result = choose(5.9, 9, budget=60, journal=journal)
    assert (result.name, result.probability, result.survivors) == ("9", None, ["5.9", "9"])
    unsure = choose(1, 5.9, budget=60)
    assert (unsure.name, unsure.feasibility) == ("5.9", "unclear")
    assert "not shown to meet the constraints" in " ".join(unsure.cautions)
    with pytest.warns(UserWarning, match="budget changed"):
        assert choose(5.9, 9, journal=journal).name == "9"
    audit(journal)


def test_a_tie_is_not_declared_while_a_better_scenario_is_out_for_a_dropped_rival():
    def simulate(x, seed):
        cost = {1: 0, 7: 0.5, 8: 1, 9: 1}[x["stock"]]
        return {"cost": cost, "short": shop(x, seed)["short"]}

    assert choose(1, 7, 8, 9, simulate=simulate, value_range=(0, 1), delta_abs=1e-4).name == "7"


def test_an_interrupted_selection_resumes_with_constraints_from_a_generator(journal):
    whole, lines = choose(1, 7, 9, width=4, journal=journal), records(journal)
    rewrite(journal, lines[: len(lines) // 2])
    assert choose(1, 7, 9, width=4, journal=journal) == whole
    with pytest.warns(UserWarning, match="budget changed"):
        again = choose(
            1, 7, 9, width=4, budget=999, constraints=iter(SERVICE["constraints"]), journal=journal
        )
    assert again.name == "7"


def test_a_study_file_takes_the_same_keys(tmp_path):
    (tmp_path / "worker.py").write_text(
        "import json, sys\nfor r in map(json.loads, sys.stdin):\n"
        "    value = {'wait': r['instance'] / r['x']['agents'] + r['seed'] % 9 / 99}\n"
        "    print(json.dumps({'id': r['id'], 'value': value}), flush=True)"
    )
    (tmp_path / "study.toml").write_text("""
        goal = "minimize"
        objective = "20 * agents + wait"
        constraints = ["mean(wait) <= 3"]
        instances = [4, 6]
        scenarios = [{ agents = 1 }, { agents = 2 }, { agents = 3 }]
        simulator.worker = ["{python}", "-S", "worker.py"]
    """)
    result = reply("select", tmp_path / "study.toml", "--json")
    assert (result["x"], result["infeasible"], result["probability"]) == (
        {"agents": 2},
        ["1"],
        0.95,
    )


def test_a_constraint_on_parameters_is_refused():
    with pytest.raises(rss.SettingError, match="only constraints on outputs"):
        choose(1, 7, constraints=["stock > 3"])


@pytest.mark.parametrize(
    ("output", "mean"),
    [(lambda z: 5 + z, 5), (math.exp, math.exp(0.5)), (lambda z: z > 1.2816, 0.1)],
    ids=["normal", "skewed", "zero or one"],
)
def test_a_scenario_just_outside_is_seldom_claimed(output, mean):
    def simulate(x, seed):
        return {
            "cost": x["stock"],
            "short": output(standard_normal(seed, b"z")) * (x["stock"] == 0),
        }

    options = {"constraints": [f"mean(short) <= {0.999 * mean}"], "budget": 200, "width": 20}
    result = functools.cache(lambda seed: choose(0, 1, simulate=simulate, seed=seed, **options))

    @usually(0.95, unlike=0.84)
    def not_claimed(seed):
        found = result(seed)
        assert found.name != "0" or (found.probability is None and found.feasibility != "met")

    @usually(0.8, unlike=0.6)
    def the_runs_cannot_tell(seed):
        assert "0" in result(seed).survivors
