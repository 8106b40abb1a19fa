"""Every search keeps to constraints on outputs."""

import functools
import math

import pytest

import rss
from rss_adapters import minimize
from rss_adapters.audit.verify import verify
from rss_adapters.search.foreign import NevergradSearch, OptunaSearch, PycmaSearch
from tests.benchmarks.awkward_outputs import paired
from tests.benchmarks.limited import PROBLEMS, stock
from tests.helpers import records, usually
from tests.shop import SERVICE, shop

STOCK = {"space": [(50, 400)], "objective": "cost", "budget": 300}


@pytest.mark.parametrize(("name", "most"), [("Stock", 1.12), ("Shifts", 1.03), ("Dikes", 1.12)])
def test_the_default_search_ends_feasible_and_near_the_least_cost(name, most):
    solve = functools.cache(PROBLEMS[name].solve)

    @usually(0.88, unlike=0.4)
    def feasible(seed):
        assert solve(seed)[1]

    @usually(0.65, unlike=0.2)
    def shown_to_be_and_cheap(seed):
        cost, _, verdict = solve(seed)
        assert (cost <= most, verdict) == (True, "met")


@pytest.mark.parametrize(
    "search", ["rls", "evolution", PycmaSearch(), NevergradSearch(), OptunaSearch()], ids=str
)
def test_another_search_leaves_a_start_that_breaks_a_constraint(search, tmp_path):
    @functools.cache
    def solve(seed):
        options = {
            "search": search,
            "x0": [100],
            "budget": 600,
            "journal": tmp_path / f"{seed}.jsonl",
        }
        return PROBLEMS["Stock"].solve(seed, **options)

    # Nevergrad's default ends outside in one run of four, and far inside in one of three.
    rate, unlike = (0.55, 0.1) if isinstance(search, NevergradSearch) else (0.88, 0.3)

    @usually(rate, unlike=unlike)
    def feasible(seed):
        assert solve(seed)[1]

    @usually(rate, unlike=unlike)
    def cheap(seed):
        assert solve(seed)[0] < 1.3

    for journal in tmp_path.glob("*.jsonl"):
        assert "feasibility" in {decision["reason"] for decision in records(journal, "decision")}
        assert verify(journal).problems == []


def test_if_nothing_is_feasible_it_says_so_and_gives_the_nearest_point():
    options = STOCK | {"space": [(50, 120)], "budget": 150}
    result = minimize(stock, constraints=["mean(fill) >= 0.95"], **options)
    assert (result.feasibility, result.x) == ("missed", pytest.approx([120], abs=2))
    assert str(result).startswith("Nearest point")
    assert "No point was found that meets the constraints" in result.cautions[0]


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(0.11),
        lambda rng: 0.11 * rng.lognormal(-0.5),
        lambda rng: rng.random() < 0.11,
    ],
    ids=["normal", "skewed", "0/1"],
)
def test_a_constraint_that_is_just_broken_is_seldom_shown_met(draw):
    def simulate(x, seed):
        return {"cost": 1, "risk": draw(paired(seed))}

    options = {"objective": "cost", "constraints": ["mean(risk) <= 0.1"], "budget": 100}
    verdicts = [
        minimize(simulate, {"n": 1}, seed=seed, **options).feasibility for seed in range(100)
    ]
    assert verdicts.count("met") <= 5


def test_a_constraint_that_never_binds_costs_little():
    def simulate(x, seed):
        return {"cost": (x[0] - 0.3) ** 2 + paired(seed).normal(0, 0.1), "safe": True}

    options = STOCK | {"space": [(0, 1)], "budget": 150}
    result = minimize(simulate, constraints=["mean(safe) >= 0.5"], **options)
    assert (result.feasibility, result.x) == ("met", pytest.approx([0.3], abs=0.05))


def test_it_copes_with_choices_a_total_failures_and_a_width():
    def simulate(x, seed):
        if x["a"] > 9:
            return math.nan
        speed = x["a"] * {"old": 1, "new": 2}[x["kind"]] + paired(seed).normal(0, 0.3)
        return {"cost": 3 * x["a"] + x["b"], "speed": speed}

    space = {"a": rss.Integer(0, 12), "b": rss.Integer(0, 12), "kind": rss.Choice(["old", "new"])}
    constraints = ["a + b == 12", "mean(speed) >= 7"]
    result = minimize(
        simulate, space, objective="cost", constraints=constraints, budget=300, width=4
    )
    assert (result.x, result.feasibility) == ({"a": 4, "b": 8, "kind": "new"}, "met")


@pytest.mark.parametrize("budget", [1, 2, 7, 8, 9, 20])
def test_a_tiny_budget_is_spent_and_claims_nothing_false(budget):
    options = STOCK | {"budget": budget, "space": [(50, 60)]}
    result = minimize(stock, constraints=["mean(fill) >= 0.95"], **options)
    assert result.evaluations <= budget
    assert result.feasibility != "met"


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_a_model_fitted_near_the_edge_does_not_leap_to_a_point_known_to_be_bad(seed):
    assert (
        6 < minimize(shop, {"stock": (0, 10)}, budget=354, seed=seed, **SERVICE).x["stock"] < 6.35
    )
