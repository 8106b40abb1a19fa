import json
import math

import numpy as np
import pytest

from rss import Choice, Integer, Real, Space


def bool_of(x):
    return bool(x[0])


SPACES = [
    lambda: Space([(0, 1), (2, 2), Integer(0, math.inf)], x0=[0.5, 2, 30]),
    lambda: Space([Real(0.1, 10, log=True), (0, 1)], constraints=[lambda x: x[0] > x[1]]),
    lambda: Space({"a": (None, None), "c": Choice([(1, 2), len, None]), "f": "on"}, x0={"a": 7}),
    lambda: Space([Integer(0, math.inf)] * 3, constraints=[bool_of, "sum(x) == 60", "x[0]**2 > 1"]),
    lambda: Space(
        {
            "size": Choice(["small", "large", "huge"], ordered=True),
            "max-speed": Real(0, 50, step=0.1, when="size > 'small'"),
            "lambda": (0, 50),
        },
        x0={"max-speed": 0},
        constraints=["max-speed + lambda ≤ 5"],
    ),
]


@pytest.mark.parametrize("build", SPACES)
def test_a_rebuilt_space_gives_logged_points_the_same_coordinates(build):
    space = build()
    points = space.points(np.random.default_rng(0).random((20, space.dimension)))
    logged = json.loads(json.dumps([space.describe(), [space.plain(p) for p in points]]))
    rebuilt = Space.from_description(logged[0], named=isinstance(logged[1][0], dict))
    again = [rebuilt.point_of(x) for x in logged[1]]
    assert np.array_equal(rebuilt.coordinates(again), space.coordinates(points))
    assert np.array_equal(rebuilt.categorical, space.categorical)


def test_on_bounds_names_the_numbers_that_a_wider_range_might_help():
    ranges = {"low": (0, 100), "high": (0, 100), "inside": (0, 100), "open": (0, None)}
    others = {"n": Integer(1, 900), "m": Integer(1, 900), "bit": Integer(0, 1), "c": Choice([1, 2])}
    space = Space(ranges | others, x0={"open": 5})
    x = {"low": 0.1, "high": 100, "inside": 0.3, "open": 10, "n": 900, "m": 2, "bit": 0, "c": 1}
    assert space.on_bounds(space.point_of(x)) == {"low": "lower", "high": "upper", "n": "upper"}


def test_on_bounds_goes_by_the_declared_steps_and_skips_what_is_inactive():
    parameters = {"on": Choice([False, True]), "gain": Real(0, 1, when="on")}
    parameters |= {"stepped": Real(0, 1, step=0.3), "capped": (0, 100)}
    space = Space(parameters, x0={"gain": 0}, constraints=["capped <= 10"])
    x = {"on": False, "gain": 0, "stepped": 0.9, "capped": 10}
    assert space.on_bounds(space.point_of(x)) == {"stepped": "upper"}
    assert space.on_bounds(space.point_of(x | {"on": True}))["gain"] == "lower"


def test_an_option_is_described_only_where_it_is_used():
    plain = {"a": Integer(1, 3), "c": Choice(["x", "y"])}
    assert Space(plain, constraints=["(a)*2>=3"]).describe() == {
        "parameters": {
            "a": {"name": "Integer", "low": 1, "high": 3, "log": False},
            "c": {"name": "Choice", "choices": ["x", "y"]},
        },
        "constraints": ["a * 2 >= 3"],
        "x0": {},
    }
    described = Space(plain | {"b": Real(0, 1, step=0.5, when='c="x"')}).describe()["parameters"]
    assert (described["b"]["step"], described["b"]["when"]) == (0.5, "c == 'x'")
