"""What a report says, against simulators whose truth is known."""

import numpy as np
import pytest

import rss
from rss_adapters import maximize, minimize
from rss_adapters.problems.functions import standard_normal
from rss_adapters.report import figures, page, report
from rss_adapters.report.shares import _shapley
from tests.benchmarks.known_effects import PROBLEMS, marks
from tests.helpers import BOX, bowl, records, usually
from tests.shop import SERVICE, STOCK, shop


@pytest.fixture
def run(tmp_path):
    """Optimize, and give the result and the report's figures."""

    def both(simulate, space, optimize=minimize, **options):
        journal = tmp_path / f"{options.get('seed', 'run')}.jsonl"
        result = optimize(simulate, space, journal=journal, **{"budget": 120, **options})
        found = figures(journal)
        assert "6. The audit" in page.render(found)
        return result, found

    return both


def noisy(mean, sd=0.1):
    """A seed moves every point alike by far more than it moves one alone."""
    return lambda x, seed: (
        mean(**x) + sd * (5 * standard_normal(seed) + standard_normal(seed, repr(x).encode()))
    )


def curve_of(found, name):
    return next(curve for curve in found["effects"]["curves"] if curve["parameter"] == name)


def test_the_claims_hold_on_normal_skewed_and_0_1_outputs(tmp_path):
    def marks_of(output, seed):
        problem = PROBLEMS[("Bowl, normal", "One flag of ten, lognormal", "Scrap, 0/1")[output]]
        journal = tmp_path / f"{output}-{seed}.jsonl"
        minimize(problem, problem.space(seed), budget=200, seed=seed, journal=journal)
        return marks(problem, journal)

    found = [marks_of(output, seed) for seed in range(4) for output in range(3)]
    made = {key: [mark for marked in found for mark in marked[key]] for key in found[0]}
    assert sum(made["first"]) >= 10
    assert sum(made["idle"]) <= 1
    for claim, fewest in [("band", 500), ("share", 20), ("nearly_as_good", 30)]:
        assert len(made[claim]) >= fewest, claim
        assert np.mean(made[claim]) >= 0.85, claim

    @usually(0.8, unlike=0.55)  # a run's steps tend to miss together, so each run counts once
    def progress(at):
        marked = found[at] if at < len(found) else marks_of(at % 3, 100 + at)
        assert len(marked["progress"]) >= 3
        assert np.mean(marked["progress"]) >= 0.85


def test_one_flag_that_gives_the_gain_is_named_and_is_the_only_change_needed(run):
    def speed(flag, a, idle):
        return 20 + 10 * (flag == "on") - (a - 0.6) ** 2

    space = {"idle": (0, 1), "a": (0, 1), "flag": rss.Choice(["off", "on"])}
    result, found = run(noisy(speed), space, maximize, x0={"flag": "off", "a": 0.1, "idle": 0.9})
    assert found["importance"] == pytest.approx({"flag": 0.98, "a": 0.02, "idle": 0}, abs=0.03)
    assert found["alternatives"]["fewest_changes"]["changes"] == {"flag": "on"}
    assert curve_of(found, "flag")["nearly_as_good"] == ["on"]
    assert curve_of(found, "idle")["nearly_as_good"] == [0, 1]
    assert found["outlook"]["verdict"] == "unlikely"
    objective = found["answer"]["objective"]
    assert objective["change"] == {"value": result.gain, "interval": list(result.gain_interval)}
    assert objective["relative_change"] == pytest.approx(0.52, abs=0.02)
    assert found["alternatives"]["runners_up"]
    for other in found["alternatives"]["runners_up"]:
        truth = speed(**other["x"]) - speed(**result.x)
        assert other["difference"]["value"] == pytest.approx(truth, abs=0.3)


@pytest.mark.parametrize(
    "mean",
    [lambda a, b: 0, lambda a, b: 10 * standard_normal(0, repr((a, b)).encode())],
    ids=["pure noise", "no pattern"],
)
def test_where_the_model_predicts_badly_nothing_is_claimed(mean, run, tmp_path):
    @usually(0.88, unlike=0.3)
    def check(seed):
        _, found = run(noisy(mean), {"a": (0, 1), "b": (0, 1)}, seed=seed)
        assert "predicts badly" in str(found["effects"]["objective"]["withheld"])
        assert found["importance"] is found["alternatives"]["fewest_changes"] is None
        assert (found["effects"]["curves"], found["outlook"]["progress"]) == ([], None)
        assert "cannot say which changes mattered" in report(tmp_path / f"{seed}.jsonl")


def test_a_bound_is_marked_only_if_it_holds_the_answer_back(run):
    space = {"pressed": (0, 1), "inside": (0, 1)}
    _, found = run(noisy(lambda pressed, inside: 9 * (inside - 0.5) ** 2 - 5 * pressed), space)
    marked = [
        (curve["on_bound"], curve["held_back"]) for curve in (curve_of(found, n) for n in space)
    ]
    assert marked == [("upper", True), (None, False)]


def test_a_search_that_is_still_descending_is_told_to_go_on(run):
    space, far = {"a": (0, 100), "b": (0, 100)}, {"a": 100, "b": 100}
    _, found = run(noisy(lambda a, b: a + b), space, x0=far, search="rls", step=0.01)
    assert found["outlook"]["verdict"] == "likely"


def test_a_constraint_has_its_price_and_each_output_its_change(run):
    result, found = run(shop, STOCK, x0={"stock": 9.5}, budget=200, **SERVICE)
    (worth,) = found["alternatives"]["trade_offs"]
    assert len(worth["bounds"]) == 4
    for moved in worth["bounds"]:  # a unit of shortage saves a unit of stock, which costs 2
        assert moved["change"]["value"] == pytest.approx(-2 * (moved["bound"] - 4), abs=0.2)
    outputs = {output["name"]: output for output in found["answer"]["outputs"]}
    assert outputs["short"]["change"]["value"] == pytest.approx(9.5 - result.x["stock"])
    assert "cost" not in outputs
    assert curve_of(found, "stock")["nearly_as_good"][0] >= 6


def test_an_objective_that_is_a_formula_is_divided_exactly(run):
    def simulate(x, seed):
        return {"made": x["a"] + x["b"] + 0.1 * standard_normal(seed)}

    goal = {"objective": "3 * a + b", "constraints": ["mean(made) >= 4"]}
    result, found = run(simulate, {"a": (0, 5), "b": (0, 5)}, x0={"a": 5, "b": 5}, **goal)
    assert found["importance"]["a"] == pytest.approx(3 * (5 - result.x["a"]) / result.gain)


def test_an_inactive_parameter_has_no_value_no_share_and_no_curve(run):
    def cost(rule, depth, width):
        return 9 + depth if rule == "deep" else 4 * (width - 0.7) ** 2

    space = {
        "rule": rss.Choice(["deep", "wide"]),
        "depth": rss.Real(0, 1, when="rule == 'deep'"),
        "width": rss.Real(0, 1, when="rule == 'wide'"),
    }
    _, found = run(noisy(cost), space, x0={"rule": "deep", "depth": 0.9})
    assert found["importance"] == pytest.approx({"rule": 1, "depth": 0, "width": 0})
    assert {curve["parameter"] for curve in found["effects"]["curves"]} == {"rule", "width"}
    active = [parameter["active"] for parameter in found["answer"]["parameters"]]
    assert active == [[True, True], [True, False], [False, True]]


def test_no_advice_breaks_a_total(run):
    def cost(a, b, c):
        return 20 * (a - 0.7) ** 2 + 2 * (b - 0.2) ** 2

    space, start = dict.fromkeys("abc", (0, 1)), {"a": 0.1, "b": 0.3, "c": 0.6}
    _, found = run(noisy(cost), space, x0=start, constraints=["a + b + c == 1"])
    advised = start | found["alternatives"]["fewest_changes"]["changes"]
    assert sum(advised.values()) == pytest.approx(1)
    assert curve_of(found, "a")["others_move"]


def test_no_range_reaches_into_where_the_simulator_fails(run):
    flat = noisy(lambda a, b: 10 + 9 * (a - 0.5) ** 2)

    def simulate(x, seed):
        return rss.Failure("overflow") if x["b"] > 0.6 else flat(x, seed)

    _, found = run(simulate, {"a": (0, 1), "b": (0, 1)}, x0={"a": 0, "b": 0.3})
    low, high = curve_of(found, "b")["nearly_as_good"]
    assert low < high < 0.7


def test_a_huge_penalty_does_not_hide_what_mattered(run):
    slope = noisy(lambda a, b: 10 + 9 * (a - 0.3) ** 2)

    def simulate(x, seed):
        return 1e9 if x["b"] > 0.8 else slope(x, seed)

    @usually(0.92, unlike=0.3)
    def check(seed):
        _, found = run(simulate, {"a": (0, 1), "b": (0, 1)}, x0={"a": 1, "b": 0.3}, seed=seed)
        assert found["importance"] == pytest.approx({"a": 1, "b": 0}, abs=0.1)
        assert curve_of(found, "b")["nearly_as_good"][1] <= 0.8
        assert curve_of(found, "b")["objective"]["high"][-1] >= 1e9


@pytest.mark.filterwarnings("ignore::rss_adapters.Notice")
def test_a_new_objective_is_read_from_the_old_runs_too(run):
    run(shop, STOCK, x0={"stock": 5}, objective="cost", budget=60)
    _, found = run(shop, STOCK, x0={"stock": 5}, objective="short")
    curve = curve_of(found, "stock")
    assert curve["objective"]["mean"] == pytest.approx(10 - np.array(curve["values"]), abs=0.5)


@pytest.mark.parametrize("search", ["evolution", "rls"])
def test_a_long_run_is_explained_from_a_sample(search, run, tmp_path):
    _, found = run(bowl, BOX, x0=[4, 2], search=search, budget=2500)
    assert found["effects"]["objective"]["check"]["runs"] < len(records(tmp_path / "run.jsonl"))
    assert found["importance"] == pytest.approx({"x[0]": 0.8, "x[1]": 0.2}, abs=0.12)


@pytest.mark.parametrize("count", [3, 30])
def test_two_changes_that_work_only_together_share_their_gain(count):
    made, weights = _shapley(count)
    parts = weights @ (6.0 * made[:, 0] * made[:, 1] + made[:, 2])
    assert parts == pytest.approx([3, 3, 1] + [0] * (count - 3))
