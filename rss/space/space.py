"""The search space: parameters, a start, and constraints that cost no simulation."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any, NewType, TypeAlias

import numpy as np

from rss import checks
from rss.errors import SettingError
from rss.plain import describe, plain
from rss.space.coordinates import Axes, Vector
from rss.space.parameters import Choice, Integer, Parameter, Real, as_parameter, from_description

# The bytes of the free parameters' values: exact, hashable, and small enough to keep a million.
Point = NewType("Point", bytes)

Constraint: TypeAlias = Callable[[Any], bool]
Bounds: TypeAlias = Iterable[Any] | Mapping[str, Any]

_DRAWS_FOR_A_START = 20_000
_NEAR_A_BOUND = 0.002  # of a real's range


class Space:
    """A list of bounds makes x a numpy array. A dict of parameters makes it a dict.

    Searches see only the free parameters, as coordinates between `lower` and `upper`.
    """

    def __init__(
        self, parameters: Bounds, *, x0: Any = None, constraints: Iterable[Constraint] = ()
    ) -> None:
        self._named = isinstance(parameters, Mapping)
        self._parameters = _parse(parameters)
        self._constraints = _parse_constraints(constraints)
        self.free = {name: p for name, p in self._parameters.items() if not _is_fixed(p)}
        self._fixed_x = {name: p.decode(_first(p)) for name, p in self._parameters.items()}
        self._free_positions = [i for i, name in enumerate(self._parameters) if name in self.free]
        self._given = {} if x0 is None else self._encode(x0, "x0")
        for name, p in self.free.items():
            if name not in self._given and not isinstance(p, Choice) and math.isinf(p.high - p.low):
                raise SettingError(f"{name} has an infinite bound, so it needs a start (x0)")
        self._axes = Axes(list(self.free.values()), [self._given.get(n) for n in self.free])
        self.dimension = len(self.free)
        self.constrained = bool(self._constraints)
        self.lower, self.upper = self._axes.lower, self._axes.upper
        self.discrete, self.categorical = self._axes.discrete, self._axes.categorical

    @classmethod
    def from_description(cls, description: Mapping[str, Any], *, named: bool) -> "Space":
        """The space that `describe` wrote, without its constraints. `named` makes x a dict.

        Its points have the same coordinates as in the original, and its choices are in plain form.
        """
        parameters = {name: from_description(p) for name, p in description["parameters"].items()}
        x0 = description.get("x0") or None
        if named:
            return cls(parameters, x0=x0)
        return cls(parameters.values(), x0=x0 and [x0[name] for name in parameters])

    def point(self, coordinates: Vector) -> Point:
        """The point nearest to the coordinates that is within bounds and of the declared types."""
        return Point(self._axes.values(coordinates).tobytes())

    def points(self, rows: Vector) -> list[Point]:
        return [Point(values.tobytes()) for values in self._axes.values(rows)]

    def coordinates(self, point: Point | Sequence[Point]) -> Vector:
        """A point's coordinates, or a row of them for each of several."""
        if isinstance(point, bytes):
            return self._axes.coordinates(np.frombuffer(point))
        return self._axes.coordinates(np.frombuffer(b"".join(point)).reshape(len(point), -1))

    def centre(self) -> Vector:
        """The coordinates of x0, and the middle of the range for whatever it leaves out."""
        middle = self._axes.values(np.full(self.dimension, 0.5))
        values = [self._given.get(name, own) for name, own in zip(self.free, middle, strict=True)]
        return self._axes.coordinates(np.array(values))

    def grid(self, most: int) -> list[Point] | None:
        """Every feasible point, if the space is finite and has at most so many."""
        options = [_values(p) for p in self.free.values()]
        if not 0 < math.prod(map(len, options)) <= most:
            return None
        points = (Point(np.array(values, dtype=float).tobytes()) for values in product(*options))
        return [point for point in points if self.feasible(point)]

    def cell(self, coordinates: Vector) -> Vector:
        """The distance to the next whole number or choice on each axis, and 0 for a real."""
        return self._axes.cell(coordinates)

    def x(self, point: Point) -> Any:
        """What the simulator is given: a new object each time, so that changing it is harmless."""
        values = np.frombuffer(point)
        if self._named:
            free = zip(self.free.items(), values.tolist(), strict=True)
            return self._fixed_x | {name: p.decode(value) for (name, p), value in free}
        if self.dimension == len(self._parameters):
            return values.copy()
        x = np.array(list(self._fixed_x.values()), dtype=float)
        x[self._free_positions] = values
        return x

    def plain(self, point: Point) -> Any:
        """What the log says."""
        x = self.x(point)
        return plain(x) if self._named else x.tolist()

    def point_of(self, x: Any) -> Point:
        """The inverse of `x` and of `plain`."""
        values = self._encode(x, "x")
        if missing := [name for name in self.free if name not in values]:
            raise SettingError(f"x has no value for {', '.join(missing)}")
        return Point((np.array([values[name] for name in self.free]) + 0.0).tobytes())

    def on_bounds(self, point: Point) -> dict[str, str]:
        """The active numeric parameters that lie on a finite bound, as "lower" or "upper".

        One with only two values is always on a bound, and is left out.
        """
        sides = {}
        rows = zip(self.free.items(), np.frombuffer(point), self.coordinates(point), strict=True)
        for axis, ((name, p), value, at) in enumerate(rows):
            if isinstance(p, Choice) or 0 < len(_values(p)) <= 2:
                continue
            near = _NEAR_A_BOUND if isinstance(p, Real) else -math.inf
            if value == p.low or at - self.lower[axis] <= near:
                sides[name] = "lower"
            elif value == p.high or self.upper[axis] - at <= near:
                sides[name] = "upper"
        return sides

    def feasible(self, point: Point) -> bool:
        for constraint in self._constraints:
            holds = constraint(self.x(point))
            if not isinstance(holds, bool | np.bool_):
                raise SettingError(
                    f"a constraint must return true or false, such as g(x) >= 0, not {holds!r}"
                )
            if not holds:
                return False
        return True

    def start(self, rng: np.random.Generator) -> Point:
        """x0, with a uniform feasible draw for whatever it leaves out."""
        given = np.array([self._given.get(name, math.nan) for name in self.free])
        for _ in range(_DRAWS_FOR_A_START):
            drawn = self._axes.values(rng.random(self.dimension))
            point = Point((np.where(np.isnan(given), drawn, given) + 0.0).tobytes())
            if self.feasible(point):
                return point
            if not np.isnan(given).any():
                broken = next(c for c in self._constraints if not c(self.x(point)))
                raise SettingError(f"the start (x0) breaks the constraint {plain(broken)}")
        raise SettingError(
            f"none of {_DRAWS_FOR_A_START:,} random points meets the constraints: "
            "check them, or give a start (x0) that does"
        )

    def describe(self) -> dict[str, Any]:
        """Everything that makes this space the one it is, in plain form."""
        return {
            "parameters": {name: describe(p) for name, p in self._parameters.items()},
            "constraints": plain(self._constraints),
            "x0": {
                name: plain(self._parameters[name].decode(v)) for name, v in self._given.items()
            },
        }

    def _encode(self, x: Any, role: str) -> dict[str, float]:
        if not self._named:
            x = plain(x)
            if not isinstance(x, list) or len(x) != len(self._parameters):
                raise SettingError(f"{role} must be a list of {len(self._parameters)} numbers")
            x = dict(zip(self._parameters, x, strict=True))
        elif not isinstance(x, Mapping):
            raise SettingError(f"{role} must be a dict, as the space is, not {x!r}")
        values = {}
        for name, value in x.items():
            if name not in self._parameters:
                hint = checks.suggestion(str(name), self._parameters)
                raise SettingError(f"{role} has the unknown parameter {name!r}. {hint}")
            with checks.about(f"{role} of {name}"):
                values[name] = self._parameters[name].encode(value)
        return values


def as_space(space: Space | Bounds, x0: Any, constraints: Iterable[Constraint]) -> Space:
    if not isinstance(space, Space):
        return Space(space, x0=x0, constraints=constraints)
    if x0 is not None or constraints:
        raise SettingError("give x0 and constraints to the Space itself")
    return space


def _parse(parameters: Bounds) -> dict[str, Parameter]:
    if isinstance(parameters, str) or not isinstance(parameters, Iterable):
        raise SettingError(f"the space must be a list of bounds or a dict, not {parameters!r}")
    named = isinstance(parameters, Mapping)
    specs = (
        parameters
        if isinstance(parameters, Mapping)
        else {f"x[{i}]": spec for i, spec in enumerate(parameters)}
    )
    parsed = {}
    for name, spec in specs.items():
        with checks.about(f"parameter {name}"):
            if not isinstance(name, str):
                raise SettingError("its name must be text")
            parsed[name] = as_parameter(spec)
            if not named and isinstance(parsed[name], Choice):
                raise SettingError(
                    f"a list holds bounds like [(0, 1), (5, 5)], not {spec!r}. Choices need a dict"
                )
    if not parsed:
        raise SettingError("the space has no parameters")
    return parsed


def _parse_constraints(constraints: Iterable[Constraint]) -> Sequence[Constraint]:
    listed = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    if not all(callable(constraint) for constraint in listed):
        raise SettingError(f"constraints must be a list of functions of x, not {constraints!r}")
    return listed


def _is_fixed(parameter: Parameter) -> bool:
    if isinstance(parameter, Choice):
        return len(parameter.choices) == 1
    return parameter.low == parameter.high


def _values(parameter: Parameter) -> range:
    """The numbers that stand for a parameter's values: none, if there is no end to them."""
    if isinstance(parameter, Choice):
        return range(len(parameter.choices))
    if isinstance(parameter, Integer) and math.isfinite(parameter.high - parameter.low):
        return range(int(parameter.low), int(parameter.high) + 1)
    return range(0)


def _first(parameter: Parameter) -> float:
    """A fixed parameter's value, and a placeholder for a free one."""
    return parameter.low if not isinstance(parameter, Choice) and _is_fixed(parameter) else 0.0
