import json
import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import rss


@st.composite
def parameters(draw):
    log, kind = draw(st.booleans()), draw(st.sampled_from([rss.Real, rss.Integer]))
    if kind is rss.Real:
        ends = st.floats(1e-300 if log else -1e300, 1e300)
    else:
        ends = st.integers(1 if log else -(2**53), 2**53)
    low, start, high = sorted(draw(st.tuples(ends, ends, ends)))
    return kind(low, math.inf if draw(st.booleans()) else high, log), start


@given(parameters(), st.one_of(st.floats(-2, 2), st.floats()))
def test_any_coordinate_gives_a_valid_point_that_survives_the_log(parameter_and_start, coordinate):
    parameter, start = parameter_and_start
    space = rss.Space({"p": parameter}, x0={"p": start})
    with np.errstate(all="ignore"):
        point = space.point(np.full(space.dimension, coordinate))
    value = space.x(point)["p"]
    assert type(value) is (int if isinstance(parameter, rss.Integer) else float)
    assert parameter.low <= value <= parameter.high
    assert space.point_of(space.plain(point)) == point


@given(
    st.one_of(st.floats(-1e3, 1e3), st.integers(-999, 999).map(lambda n: n / 100)),
    st.one_of(st.floats(1e-3, 1e3), st.sampled_from([0.1, 0.05, 1 / 3])),
    st.one_of(st.floats(1.001, 1e4), st.just(math.inf)),
    st.booleans(),
    st.one_of(st.floats(-0.5, 1.5), st.floats()),
)
def test_so_does_a_point_with_steps(low, step, steps, log, coordinate):
    parameter = rss.Real(low, low + steps * step, log and low > 1e-9, step=step)
    space = rss.Space({"p": parameter}, x0={"p": low})
    with np.errstate(all="ignore"):
        point = space.point(np.array([coordinate]))
    assert parameter.low <= space.x(point)["p"] <= parameter.high
    assert space.point_of(json.loads(json.dumps(space.plain(point)))) == point


@given(st.data(), st.integers(2, 4), st.integers(1, 3))
def test_linear_constraints_that_some_point_meets_are_met_from_any_coordinates(data, count, rows):
    def draw(values, size=count):
        return np.array(data.draw(st.lists(values, min_size=size, max_size=size)))

    kinds = draw(st.sampled_from([rss.Real, rss.Integer]))
    known, signs = draw(st.integers(0, 20)), draw(st.sampled_from(["<=", "==", "<"]), rows)
    matrix = np.array([draw(st.integers(-5, 5)) for _ in signs])
    bounds = matrix @ known + (signs == "<")
    texts = [
        " + ".join(f"{a} * x[{i}]" for i, a in enumerate(row)) + f" {sign} {bound}"
        for row, sign, bound in zip(matrix, signs, bounds, strict=True)
    ]
    space = rss.Space([kind(0, 20) for kind in kinds], constraints=texts)
    point = space.point(draw(st.floats(-1, 2)))
    x = space.x(point)
    excess = matrix @ x - bounds
    assert space.feasible(point)
    assert np.where(signs == "<", excess < 0, excess <= 1e-10).all()
    assert (excess[signs == "=="] >= -1e-10).all()
    assert ((x >= 0) & (x <= 20) & ((x == x.round()) | (kinds == rss.Real))).all()
    assert space.point_of(space.plain(point)) == point
