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
