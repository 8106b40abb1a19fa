import math

import pytest

import rss
from rss.space.quantity_text import split_constraints

SPACE = rss.Space({"agents": rss.Integer(1, 9), "rule": rss.Choice(["fifo", "lifo"])})
X = {"agents": 4, "rule": "fifo"}
OUTPUTS = {"cost": 10.0, "wait": 6.0, "lost": 2.0, "calls": 50.0, "max-wait": 9.0, "q.len": 3.0}


def measured(objective, limits=(), outputs=OUTPUTS):
    goal = SPACE.goal(objective, limits)
    goal.require_names(X, outputs)
    value, *terms = goal.measure(X, outputs)
    return value, [limit.excess(term) for limit, term in zip(goal.limits, terms, strict=True)]


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("cost", 10),
        (" cost ", 10),
        ("agents", 4),
        ("20 × agents + 3*lost", 86),
        ("mean(cost) + agents * MEAN(lost)", 18),
        ("lost / calls", 0.04),
        ("wait > 5", 1),
        ("cost + 7 * (rule == 'fifo')", 17),
        ("max-wait + 1", 10),
        ("q.len", 3),
    ],
)
def test_an_objective(objective, value):
    assert measured(objective)[0] == value


@pytest.mark.parametrize(
    ("text", "excesses"),
    [
        ("mean(wait) <= 5", [1]),
        ("5 ≥ Mean (wait)", [1]),
        ("mean(wait) > 5", [-1]),
        ("-mean(wait) >= -10 / 2", [1]),
        ("mean(wait > 5) <= 0.25", [0.75]),
        ("mean(wait > 5 and lost < 1) <= 0.25", [-0.25]),
        ("4 <= mean(wait) <= 7", [-2, -1]),
        ("mean(wait) <= 7 && mean(lost) <= 1", [-1, 1]),
        ("mean(lost) <= 0.02 * mean(calls)", [1]),
        ("mean(calls) / agents <= 10", [2.5]),
        ("agents >= mean(wait)", [2]),
        ("mean(`max-wait`) + mean(`q.len`) <= 5", [7]),
    ],
)
def test_a_constraint_exceeds_its_bound_by_what_it_says(text, excesses):
    assert split_constraints([text, "agents < 3"]) == (["agents < 3"], [text])
    assert measured("cost", [text])[1] == excesses


@pytest.mark.parametrize(
    ("objective", "limit", "cause"),
    [
        (None, None, "objective must say which output.*gives: cost, wait"),
        ("", None, "objective must be an output's name"),
        (["cost", "wait"], None, "objective must be an output's name"),
        ("Cost", None, "'Cost', which is no output. Did you mean 'cost'"),
        ("cost +", None, "objective 'cost \\+'.*gives: cost"),
        ("mean(lost) / mean(calls)", None, "means can only be added"),
        ("cost", "mean(wiat) <= 5", "'wiat', which is no output. Did you mean 'wait'"),
        ("cost", "mean(max-wait) <= 5", "`max-wait` between backticks"),
        ("cost", "mean(q.len) <= 5", "`q.len` between backticks"),
        ("cost", "mean(wait) == 5", "above or below"),
        ("cost", "mean(wait)", "compare a mean with a bound"),
        ("cost", "mean(wait <= 5)", "compare a mean with a bound"),
        ("cost", "mean(wait) <= 5 or mean(lost) <= 1", "compare a mean with a bound"),
        ("cost", "mean(wait) <= 5 and agents < 3", "as a constraint apart"),
        ("cost", "mean(lost) / mean(calls) <= 0.02", "Multiply a ratio out"),
        ("cost", "sqrt(mean(wait)) <= 2", "means can only be added"),
        ("cost", "mean(lost) <= calls", r"use mean\(calls\)"),
        ("cost", "mean(wait, lost) <= 5", "one expression"),
        ("cost", "mean(wait) <= 1 / 0", "its bound"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(objective, limit, cause):
    with pytest.raises(rss.SettingError, match=cause):
        measured(objective, [limit] if limit else [])


def test_an_output_may_echo_a_parameter_but_not_shadow_it():
    assert measured("2 * agents", outputs={"agents": 4.001, "cost": 1.0})[0] == 8
    assert measured("cost", outputs={"agents": 2.5, "cost": 1.0})[0] == 1
    for objective, limits in (("2 * agents", []), ("cost", ["mean(agents) <= 3"])):
        with pytest.raises(rss.SettingError, match="both a parameter and an output"):
            measured(objective, limits, {"agents": 2.5, "cost": 1.0})


def test_a_condition_on_an_undefined_output_is_undefined_and_not_false():
    _, (excess,) = measured("cost", ["mean(wait > 5) <= 0.1"], OUTPUTS | {"wait": math.nan})
    assert math.isnan(excess)


def test_a_lists_parameters_have_their_names_from_constraints():
    goal = rss.Space([(0, 9)] * 2).goal("sum(x) + x[1] * wait")
    assert goal.measure([1, 2], {"wait": 6.0}) == (15,)
