"""The search space: parameters, a start, and constraints that cost no simulation."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, NewType, TypeAlias

import numpy as np

from rss import checks
from rss.arrays import Vector
from rss.errors import SettingError
from rss.plain import plain
from rss.space.constraints import TextConstraint
from rss.space.coordinates import full_range
from rss.space.domain import Domain, in_words
from rss.space.goal import Goal
from rss.space.parameters import Choice, Parameter, as_parameter, description, from_description
from rss.space.quantity_text import split_constraints

# The bytes of the free parameters' values: exact, hashable, and small enough to keep a million.
Point = NewType("Point", bytes)

Constraint: TypeAlias = Callable[[Any], bool] | str
Bounds: TypeAlias = Iterable[Any] | Mapping[str, Any]

_NEAR_A_BOUND = 0.002  # of a real's range
_MOST_TO_SIFT = 50_000  # points of a box, for the few that are feasible and distinct
_TRIAL_MOVES = 400
_BLOCKED_BELOW = 0.05  # the share of them that is feasible
_WRITE_IT_AS_TEXT = (
    'A linear constraint that is written as text, such as "a + b == 1", is searched within.'
)


class Blockage(NamedTuple):
    allowed: int
    moves: int
    constraints: list[str]  # that refused the others

    def __str__(self) -> str:
        return (
            f"Only {self.allowed} of {self.moves} small moves meet {in_words(self.constraints)}, "
            f"so the search can hardly move. {_WRITE_IT_AS_TEXT} Otherwise, compute one parameter "
            "from the others in the simulator."
        )


class Space:
    """A list of bounds makes x a numpy array. A dict of parameters makes it a dict.

    A constraint is a function of x, or text such as "a + b == 1". In text, the parameters of a list
    are x[0], x[1] and so on. Searches see only the free parameters, as coordinates between `lower`
    and `upper`.
    """

    def __init__(
        self, parameters: Bounds, *, x0: Any = None, constraints: Iterable[Constraint] = ()
    ) -> None:
        self._named = isinstance(parameters, Mapping)
        self._parameters = _parse(parameters)
        constraints, self._limits = split_constraints(constraints)
        self._constraints = _parse_constraints(constraints, self._parameters)
        self._opaque = [
            c for c in self._constraints if not isinstance(c, TextConstraint) or c.opaque
        ]
        linear = [
            part for c in self._constraints if isinstance(c, TextConstraint) for part in c.linear
        ]
        self._given = {} if x0 is None else self._encode(x0, "x0")
        self._domain = domain = Domain(self._parameters, linear, self._given)
        self._axes, self.free, self.has_linear_constraints = domain.axes, domain.free, bool(linear)
        self._values = self._axes.values if domain.is_a_box else domain.nearest
        self._fixed_x = {name: domain.fixed.get(name, 0.0) for name in self._parameters}
        self._free_positions = [i for i, name in enumerate(self._parameters) if name in self.free]
        self.dimension = len(self.free)
        self.constrained = bool(self._constraints)
        self.functions = [c for c in self._constraints if not isinstance(c, TextConstraint)]
        self.lower, self.upper = self._axes.lower, self._axes.upper
        self.discrete, self.categorical = self._axes.discrete, self._axes.categorical

    @classmethod
    def from_description(cls, description: Mapping[str, Any], *, named: bool) -> "Space":
        """The space that `describe` wrote, with only its linear constraints.

        `named` makes x a dict. Points have the same coordinates as in the original, and choices are
        in their plain form.
        """
        parameters = {name: from_description(p) for name, p in description["parameters"].items()}
        linear = []
        for text in description.get("constraints", ()):
            with suppress(SettingError):  # a function is described by its name alone
                if TextConstraint(text, parameters).linear:
                    linear.append(text)
        x0 = description.get("x0") or None
        if named:
            return cls(parameters, x0=x0, constraints=linear)
        start = x0 and [x0[name] for name in parameters]
        return cls(parameters.values(), x0=start, constraints=linear)

    def goal(
        self, objective: str | None, limits: Iterable[str] = (), *, maximize: bool = False
    ) -> Goal:
        """With the space's own constraints on outputs, and any more."""
        return Goal(objective, [*self._limits, *limits], self._parameters, maximize=maximize)

    def point(self, coordinates: Vector) -> Point:
        """The nearest point that is of the declared types and within bounds and linear constraints.

        Each inactive parameter has its fixed value.
        """
        return Point(self._values(coordinates).tobytes())

    def points(self, rows: Vector) -> list[Point]:
        return [Point(values.tobytes()) for values in self._values(rows)]

    def clip(self, coordinates: Vector) -> Vector:
        """The nearest coordinates within the bounds and linear constraints, without rounding."""
        return self._domain.clipped(coordinates)

    def coordinates(self, point: Point | Sequence[Point]) -> Vector:
        """A point's coordinates, or a row of them for each of several."""
        if isinstance(point, bytes):
            return self._axes.coordinates(np.frombuffer(point))
        return self._axes.coordinates(np.frombuffer(b"".join(point)).reshape(len(point), -1))

    def centre(self) -> Vector:
        """The coordinates of x0, and the middle of the range for whatever it leaves out."""
        return self._axes.coordinates(self._domain.centre())

    def unit_ranges(self) -> tuple[Vector, Vector]:
        """Each free parameter's values at the coordinates 0 and 1, whatever the others' are."""
        low, high = self._axes.values(np.array([np.zeros(self.dimension), np.ones(self.dimension)]))
        return low, high

    def grid(self, most: int) -> list[Point] | None:
        """Every feasible point, if the space is finite and has at most so many."""
        rows = self._domain.every(most if self._domain.is_a_box else max(most, _MOST_TO_SIFT))
        if rows is None or len(rows) > most:
            return None
        return list(filter(self.feasible, (Point(values.tobytes()) for values in rows)))

    def squared_distances(self, rows: Vector, centre: Vector) -> Vector:
        """In coordinates. Two choices are either the same or a whole range apart."""
        steps = rows - centre
        steps = np.where(self.categorical, steps != 0, np.clip(steps, -1e100, 1e100))
        squares: Vector = (steps * steps).sum(axis=1)
        return squares

    def cell(self, coordinates: Vector) -> Vector:
        """The distance to the next whole number, step or choice on each axis, and 0 for a real."""
        return self._axes.cell(coordinates)

    def x(self, point: Point) -> Any:
        """What the simulator is given: a new object each time, so that changing it is harmless."""
        if self._named:
            return self._by_name(point)
        values = np.frombuffer(bytearray(point))
        if self.dimension == len(self._parameters):
            return values
        x = np.array(list(self._fixed_x.values()), dtype=float)
        x[self._free_positions] = values
        return x

    def active(self, x: Any) -> Any:
        """x without its inactive parameters. An array cannot leave any out, and stays whole."""
        if not self._named:
            return x
        inactive = self._domain.activity.inactive(self._fixed_x | dict(x))
        return {name: value for name, value in x.items() if name not in inactive}

    def inactive(self, point: Point) -> frozenset[str]:
        """The names of the inactive parameters. Points that share them belong to one option."""
        activity = self._domain.activity
        return frozenset(activity.inactive(self._by_name(point)) if activity.conditions else ())

    def plain(self, point: Point) -> Any:
        """What the log says."""
        x = self.x(point)
        return self._logged(x) if self._named else x.tolist()

    def point_of(self, x: Any) -> Point:
        """The inverse of `x` and of `plain`. Inactive parameters may be left out."""
        given = self._encode(x, "x")
        values = np.array([given.get(name, math.nan) for name in self.free]) + 0.0
        if not self._domain.is_a_box:
            values = self._domain.completed(values)
        if missing := [name for name, v in zip(self.free, values.tolist(), strict=True) if v != v]:
            raise SettingError(f"x has no value for {', '.join(missing)}")
        return Point(values.tobytes())

    def find(self, x: Any) -> Point | None:
        """Like `point_of`, but None for what lies outside today's ranges."""
        with suppress(SettingError):
            return self.point_of(x)
        return None

    def on_bounds(self, point: Point) -> dict[str, str]:
        """The active numeric parameters that lie on a finite bound, as "lower" or "upper".

        One with only two values is always on a bound, and is left out.
        """
        values = np.frombuffer(point)
        bounds = np.array([full_range(p) for p in self.free.values()], dtype=float).reshape(-1, 2)
        gaps = np.abs(self._axes.coordinates(bounds.T) - self.coordinates(point))
        near = np.where(self.discrete, values == bounds.T, gaps <= _NEAR_A_BOUND)
        near &= ~self._domain.inactive(values[None])
        return {
            name: "lower" if lower else "upper"
            for (name, p), lower, upper in zip(self.free.items(), *near, strict=True)
            if (lower or upper) and not isinstance(p, Choice) and p.count > 2
        }

    def feasible(self, point: Point) -> bool:
        if not self.constrained:
            return True
        if self.has_linear_constraints and self._domain.broken(np.frombuffer(point)):
            return False
        return self._first_broken(point) is None

    def blockage(self, point: Point) -> str | None:
        return str(found) if (found := self.blocked_moves(point)) else None

    def blocked_moves(self, point: Point) -> Blockage | None:
        """Whether constraints that are not linear refuse nearly every move from the point.

        It costs no simulation, and draws on no run's random numbers.
        """
        if not self._opaque or not self.dimension:
            return None
        rng, centre = np.random.default_rng(0), self.coordinates(point)
        shape = _TRIAL_MOVES, self.dimension
        reach = np.maximum(np.geomspace(0.02, 0.2, _TRIAL_MOVES)[:, None], 0.7 * self.cell(centre))
        rows = centre + reach * rng.standard_normal(shape)
        redrawn = rng.random(shape) < 1 / max(2, self.categorical.sum())
        rows = np.where(self.categorical, np.where(redrawn, rng.random(shape), centre), rows)
        moves = [move for move in self.points(rows) if move != point]
        refusals = Counter(map(self._first_broken, moves))
        allowed = refusals.pop(None, 0)
        if allowed >= _BLOCKED_BELOW * len(moves):
            return None
        culprits = [plain(self._opaque[at or 0]) for at, _ in refusals.most_common()]
        return Blockage(allowed, len(moves), culprits)

    def start(self, rng: np.random.Generator) -> Point:
        """x0, with a random feasible draw for whatever it leaves out."""
        draws = 0
        for values in self._domain.starts(rng):
            if self.feasible(point := Point(values.tobytes())):
                return point
            draws += 1
        if self._given.keys() >= self.free.keys():
            raise SettingError(f"the start (x0) breaks {in_words(self._all_broken(point))}")
        raise SettingError(
            f"none of {draws:,} random points meets the constraints: "
            f"check them, or give a start (x0) that does. {_WRITE_IT_AS_TEXT}"
        )

    def describe(self) -> dict[str, Any]:
        """Everything that makes this space the one it is, in plain form."""
        parameters = {name: description(p) for name, p in self._parameters.items()}
        for name, condition in self._domain.activity.conditions.items():
            parameters[name]["when"] = repr(condition)
        return {
            "parameters": parameters,
            "constraints": plain(self._constraints),
            "x0": self._logged(
                {name: self._parameters[name].decode(v) for name, v in self._given.items()}
            ),
        }

    def _logged(self, x: Mapping[str, Any]) -> dict[str, Any]:
        kinds = ((name, self._parameters[name], value) for name, value in x.items())
        return {
            name: kind.logged[int(kind.encode(value))] if isinstance(kind, Choice) else plain(value)
            for name, kind, value in kinds
        }

    def _by_name(self, point: Point) -> dict[str, Any]:
        free = zip(self.free.items(), np.frombuffer(point).tolist(), strict=True)
        return self._fixed_x | {name: p.decode(value) for (name, p), value in free}

    def _first_broken(self, point: Point) -> int | None:
        """The place of the first opaque constraint that the point breaks."""
        for at, constraint in enumerate(self._opaque):
            if isinstance(constraint, TextConstraint):
                x = self._by_name(point)
                holds = constraint.opaque_parts_hold(x) or self._is_idle(constraint, point)
            elif not isinstance(holds := constraint(self.x(point)), bool | np.bool_):
                raise SettingError(
                    f"a constraint must return true or false, such as g(x) >= 0, not {holds!r}"
                )
            if not holds:
                return at
        return None

    def _is_idle(self, constraint: TextConstraint, point: Point) -> bool:
        """Whether it is only about inactive parameters, whose values nobody chose to meet it."""
        names = constraint.names & self.free.keys()
        return bool(names) and names <= self.inactive(point)

    def _all_broken(self, point: Point) -> list[str]:
        if polytope := self._domain.broken(np.frombuffer(point)):
            x = self._by_name(point)
            texts = [c for c in self._constraints if repr(c) in polytope.sources]
            return [repr(c) for c in texts if not c(x)] or polytope.sources
        return [plain(self._opaque[self._first_broken(point) or 0])]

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
            try:  # `checks.about` is too slow for every value of a journal
                values[name] = self._parameters[name].encode(value)
            except SettingError as error:
                raise SettingError(f"{role} of {name}: {error}") from None
        return values


def as_space(space: Space | Bounds, x0: Any, constraints: Iterable[Constraint]) -> Space:
    if not isinstance(space, Space):
        return Space(space, x0=x0, constraints=constraints)
    if x0 is not None or split_constraints(constraints)[0]:
        raise SettingError("give x0 and constraints to the Space itself")
    return space


def _parse(parameters: Bounds) -> dict[str, Parameter]:
    if isinstance(parameters, str) or not isinstance(parameters, Iterable):
        raise SettingError(f"the space must be a list of bounds or a dict, not {parameters!r}")
    if not (named := isinstance(parameters, Mapping)):
        parameters = {f"x[{i}]": spec for i, spec in enumerate(parameters)}
    parsed = {}
    for name, spec in dict(parameters).items():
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


def _parse_constraints(
    constraints: list[Any], parameters: Mapping[str, Parameter]
) -> list[Callable[[Any], bool]]:
    if not all(callable(c) or isinstance(c, str) for c in constraints):
        raise SettingError(
            f"constraints must be a list of functions of x or of texts, not {constraints!r:.200}"
        )
    return [TextConstraint(c, parameters) if isinstance(c, str) else c for c in constraints]
