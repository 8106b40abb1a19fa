"""Steps, ordered choices and conditions."""

import math

import numpy as np
import pytest

import rss
from rss import Choice, Integer, Real, Space


def anywhere(space, count=600):
    points = space.points(np.random.default_rng(0).random((count, space.dimension)))
    return [space.x(point) for point in points]


@pytest.mark.parametrize(
    ("parameter", "values"),
    [
        (Real(0, 0.4, step=0.1), [0.0, 0.1, 0.2, 0.3, 0.4]),
        (Real(-0.15, 0.5, step=0.2), [-0.15, 0.05, 0.25, 0.45]),
        (Real(0, 1, step=1 / 3), [0.0, 1 / 3, 2 / 3, 1.0]),
        (Integer(5, 22, step=5), [5, 10, 15, 20]),
    ],
)
def test_steps_print_cleanly_and_are_equally_likely(parameter, values):
    space = Space({"p": parameter})
    assert repr([space.x(point)["p"] for point in space.grid(most=5)]) == repr(values)
    drawn = [x["p"] for x in anywhere(space, 3000)]
    assert [drawn.count(v) for v in values] == pytest.approx(
        [3000 / len(values)] * len(values), 0.1
    )
    assert space.cell(space.centre()) == pytest.approx([1 / len(values)])
    assert space.grid(most=len(values) - 1) is None


def test_a_computed_start_is_put_on_its_step():
    space = Space({"p": Real(0, 0.3, step=0.1)}, x0={"p": 0.1 + 0.2})
    assert space.describe()["x0"] == {"p": 0.3}


def test_an_ordered_choice_is_searched_like_a_whole_number():
    space = Space({"a": Choice(["s", "m", "l"], ordered=True), "b": Choice(["s", "m", "l"])})
    assert (space.categorical.tolist(), space.discrete.tolist()) == ([False, True], [True, True])


POLICY = {
    "depth": Integer(1, 3, when="search == 'deep'"),
    "rule": Choice(["fixed", "reorder"]),
    "search": Choice(["deep", "flat"], when="rule == 'reorder'"),
    "q": Real(0, 1, step=0.25, when="rule == 'fixed'"),
}


def test_an_inactive_parameter_keeps_its_start_or_the_middle_of_its_range():
    found = anywhere(Space(POLICY, x0={"q": 0.75}))
    assert {x["q"] for x in found if x["rule"] == "reorder"} == {0.75}
    assert {(x["search"], x["depth"]) for x in found if x["rule"] == "fixed"} == {("deep", 2)}
    assert len({tuple(x.values()) for x in found}) == len(Space(POLICY).grid(most=9)) == 5 + 3 + 1


def test_the_active_part_leaves_out_what_depends_on_an_inactive_parameter():
    space = Space(POLICY)
    x = {"depth": 2, "rule": "fixed", "search": "deep", "q": 1.0}
    assert space.active(x) == {"rule": "fixed", "q": 1.0}
    assert list(space.active(x | {"rule": "reorder"})) == ["depth", "rule", "search"]
    assert space.inactive(space.point_of(x)) == {"depth", "search"}
    assert space.x(space.point_of(space.active(x))) == x
    assert space.point_of(x | {"depth": 3}) == space.point_of(x)
    with pytest.raises(rss.SettingError, match=r"no value for q$"):
        space.point_of({"rule": "fixed"})


@pytest.mark.parametrize(
    ("when", "active"),
    [("search == 'flat' or rule == 'fixed'", True), ("not search == 'flat'", False)],
)
def test_a_comparison_with_an_inactive_parameter_decides_nothing(when, active):
    space = Space(POLICY | {"z": Real(0, 1, when=when)})
    assert ("z" in space.active({"rule": "fixed", "search": "deep", "z": 0.5})) is active


@pytest.mark.parametrize("text", ["s < S", "s * S > 0.5"])
def test_a_constraint_on_one_options_parameters_does_not_rule_out_the_other(text):
    level = Real(0, 1, when="reorder")
    space = Space({"reorder": Choice([False, True]), "s": level, "S": level}, constraints=[text])
    assert space.feasible(space.point_of({"reorder": False}))
    assert not space.feasible(space.point_of({"reorder": True, "s": 0.5, "S": 0.5}))


def test_the_active_shares_make_up_for_an_inactive_one():
    shares = {"on": Choice([False, True]), "a": (0, 1), "b": (0, 1), "c": Real(0, 1, when="on")}
    found = anywhere(Space(shares, x0={"c": 0}, constraints=["a + b + c == 1"]))
    assert [x["a"] + x["b"] + x["c"] for x in found] == pytest.approx([1] * len(found))
    assert {x["on"] for x in found if x["c"]} == {True}
    with pytest.raises(rss.SettingError, match=r"c needs a start .* while it is inactive"):
        Space(shares, constraints=["a + b + c == 1"])


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Real(0, 1, step=0), "step must be above 0"),
        (lambda: Real(0, 1, step=2), "larger than the range"),
        (lambda: Real(0, 1, step=1e-20), "too small"),
        (lambda: Real(-math.inf, 1, step=1), "low must be finite"),
        (lambda: Integer(0, 9, step=0.5), "step must be a whole number"),
        (lambda: Space([Real(0, 1, step=0.1)], x0=[0.25]), "not a whole number of steps of 0.1"),
        (lambda: Space([Real(0, 1, step=0.1)], x0=[1.1]), "outside the bounds"),
        (lambda: Choice([1, 2], ordered="yes"), "ordered must be true or false"),
        (lambda: Real(0, 1, when=True), "when must be text"),
        (lambda: Space({"a": Real(0, 1, when="b > 0")}), "parameter a: when .* parameter 'b'"),
        (lambda: Space(POLICY | {"q": Real(0, 1, when="rule == 'fix'")}), "Did you mean 'fixed'"),
        (lambda: Space({"a": Real(0, 1, when="a > 0")}), "circle: a depends on a"),
    ],
)
def test_a_bad_option_is_refused_with_the_cause(build, words):
    with pytest.raises(rss.SettingError, match=words):
        build()
