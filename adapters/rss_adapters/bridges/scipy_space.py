"""SciPy's start, bounds and constraints as a `Space`."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy

from rss import SettingError, Space
from rss.arrays import Vector
from rss.space.domain import in_words

_TRIES = 12  # to find a start that meets the constraints
_MARGIN = 1e-6  # by which it meets them, since a solver ends on either side of a bound


class ScipySpace(Space):
    """A start that is not allowed moves to a near point that is, as in SciPy's own methods."""

    def __init__(self, x0: Any, bounds: Any, constraints: Any) -> None:
        lower, upper = _limits(bounds, len(x0))
        listed = constraints if isinstance(constraints, list | tuple) else [constraints]
        inequalities = [_Inequality(given, at) for at, given in enumerate(listed) if given]
        self.x0: Vector = np.clip(x0, lower, upper)
        faults = [] if np.array_equal(self.x0, x0) else ["the bounds"]
        if broken := [holds for holds in inequalities if not holds(self.x0.copy())]:
            faults.append(in_words(broken))
            near = _near(self.x0, lower, upper, inequalities)
            allowed = (x for x in near if all(holds(x.copy()) for holds in inequalities))
            if (moved := next(allowed, None)) is None:
                raise SettingError(
                    f"the start (x0) breaks {in_words(broken)}, and no point was found that meets "
                    "all the constraints: check them, or give a start that does"
                )
            self.x0 = moved
        super().__init__(zip(lower, upper, strict=True), x0=self.x0, constraints=inequalities)
        if faults:
            warnings.warn(
                f"The start (x0) breaks {' and '.join(faults)}. The run starts from "
                f"{self.x0.tolist()} instead, and measures the gain from there.",
                scipy.optimize.OptimizeWarning,
                stacklevel=4,
            )

    def describe(self) -> dict[str, Any]:
        """A resume compares the constraints' names, and released journals all have this one."""
        names = ["_inequality.<locals>.holds"] * len(self.functions)
        return super().describe() | {"constraints": names}


class _Inequality:
    """lower <= function(x) <= upper, from a dict or one of SciPy's constraint objects."""

    def __init__(self, given: Any, position: int) -> None:
        is_dict = isinstance(given, dict)
        self._lower: Any = 0 if is_dict else given.lb
        self._upper: Any = np.inf if is_dict else given.ub
        kind = str(given.get("type")).lower() if is_dict else "ineq"  # SciPy takes any case
        if kind not in ("eq", "ineq"):
            raise SettingError(f'a constraint\'s type must be "ineq", not {given.get("type")!r}')
        if kind == "eq" or np.any(np.equal(self._lower, self._upper)):
            raise SettingError(
                "a random search cannot meet an equality constraint: solve it for a variable"
            )
        self._arguments = given.get("args", ()) if is_dict else ()
        self._function: Callable[..., Any] = (
            given["fun"] if is_dict else given.A.dot if hasattr(given, "A") else given.fun
        )
        name = getattr(self._function, "__name__", "") if is_dict else type(given).__name__
        self._name = f"constraints[{position}]" + (f" ({name})" if name.isidentifier() else "")

    def __repr__(self) -> str:
        return self._name

    def __call__(self, x: Vector) -> bool:
        return bool(np.all(self.slack(x) >= 0))

    def slack(self, x: Vector) -> Vector:
        """How far x is inside each finite bound."""
        value = self._function(x, *self._arguments)
        value, low, high = np.broadcast_arrays(np.ravel(value), self._lower, self._upper)
        above, below = low > -np.inf, high < np.inf
        return np.concatenate([value[above] - low[above], high[below] - value[below]])


def _near(
    x0: Vector, lower: Vector, upper: Vector, inequalities: Sequence[_Inequality]
) -> Iterator[Vector]:
    """Attempts at the nearest point that meets the constraints. They cost no simulation."""
    rng = np.random.default_rng(0)
    scale = np.where(np.isfinite(upper - lower) & (upper > lower), upper - lower, 1 + np.abs(x0))

    def point(step: Vector) -> Vector:
        x: Vector = np.clip(x0 + scale * step, lower, upper)
        return x

    def slack(step: Vector) -> Vector:
        return np.concatenate([inequality.slack(point(step)) for inequality in inequalities])

    solver: Any = scipy.optimize
    steps = solver.Bounds((lower - x0) / scale, (upper - x0) / scale)
    # A constraint may be flat or undefined at x0, so later attempts set out from further away.
    for reach in np.linspace(0, 1, _TRIES):
        first = (point(reach * rng.standard_normal(len(x0))) - x0) / scale
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            size = np.abs(np.nan_to_num(slack(first)))
            inside = {
                "type": "ineq",
                "fun": lambda step, unit: slack(step) / unit - _MARGIN,
                "args": (np.where(size > 0, size, 1),),
            }
            found = solver.minimize(
                lambda step: step @ step, first, bounds=steps, constraints=inside, tol=_MARGIN / 100
            )
        # Rounded, so that a resume on another computer finds the same start.
        yield point(found.x.round(9))
        yield point(first)


def _limits(bounds: Any, size: int) -> tuple[Any, Any]:
    if bounds is None:
        lower, upper = [-np.inf], [np.inf]
    elif hasattr(bounds, "lb"):
        lower, upper = bounds.lb, bounds.ub
    else:
        lower = [-np.inf if low is None else low for low, _ in bounds]
        upper = [np.inf if high is None else high for _, high in bounds]
    if np.size(lower) not in (1, size):
        raise SettingError(f"there are {np.size(lower)} bounds for the {size} values of x0")
    return np.broadcast_to(lower, size).astype(float), np.broadcast_to(upper, size).astype(float)
