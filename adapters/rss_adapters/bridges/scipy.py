"""A custom method for `scipy.optimize.minimize`."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import scipy

from rss import Decision, Optimizer, SettingError, SimulatorError, Space
from rss.events import Event
from rss.machine.settings import Settings
from rss.options import OPTIMIZE, describing
from rss.space import Constraint
from rss_adapters.drivers.journalled import run
from rss_adapters.drivers.options import Driving
from rss_adapters.search.named import as_search

# SciPy's call gives the start, the constraints and the direction, and its `fun` takes no instance.
_NOT_OPTIONS = ("x0", "constraints", "maximize", "instances", "test_instances")


class _Stopped(Exception):
    """The callback raised StopIteration."""


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> Any:
    """`minimize(fun, x0, method=scipy_method, options={"budget": N})`.

    The options are those of `rss_adapters.minimize`. Others, such as `tol`, are ignored, and so is
    a gradient. The callback is called after each comparison.
    """
    budget = options.get("budget", options.get("maxfev"))
    if budget is None and options.get("time_limit") is None:
        raise SettingError('the budget is required: pass options={"budget": N}')
    lower, upper = _limits(bounds, len(x0))
    space = Space(
        list(zip(lower, upper, strict=True)),
        x0=np.clip(x0, lower, upper),
        constraints=_inequalities(constraints),
    )
    search = as_search(options.get("search", "auto"), options.get("step"))
    given = {name: value for name, value in options.items() if value is not None}
    known = describing(Settings, OPTIMIZE).keys() - {*_NOT_OPTIONS, "observer"}
    settings: dict[str, Any] = {name: given[name] for name in known & given.keys()} | {
        "budget": budget
    }
    how = Driving(**{name: given[name] for name in describing(Driving) if name in given})
    simulate = _simulator(fun, args, options.get("jac"))
    decisions, built, stopped = 0, [], False

    def observe(event: Event) -> None:
        nonlocal decisions, stopped
        if isinstance(event, Decision) and not stopped:
            decisions += 1
            if stopped := callback is not None and _asks_to_stop(callback, event):
                raise _Stopped

    def build() -> Optimizer:
        built.append(Optimizer(space, search, observer=given.get("observer"), **settings))
        built[-1].log.observe_with(observe)
        return built[-1]

    outcome: Any = scipy.optimize.OptimizeResult
    with suppress(_Stopped):
        run(build, simulate, how)
    try:
        result = built[-1].result
    except SimulatorError as error:
        spent = built[-1].evaluations
        return outcome(x=x0, fun=np.nan, success=False, status=1, message=str(error), nfev=spent)
    return outcome(
        x=result.x,
        fun=result.search_estimate if result.estimate is None else result.estimate,
        success=not stopped,
        status=99 if stopped else 0,
        message="`callback` raised `StopIteration`." if stopped else result.stop_reason.value,
        nfev=result.evaluations,
        nit=decisions,
        interval=result.interval,
        gain=result.gain,
        gain_interval=result.gain_interval,
        cautions=result.cautions,
    )


def _parameters(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []


def _simulator(fun: Any, args: tuple[Any, ...], jac: object) -> Callable[..., Any]:
    # For jac=True, SciPy wraps the function in a cache that repeats a value and hides the seed.
    is_wrapped = type(fun).__name__ == "MemoizeJac"
    if not is_wrapped and jac is not True:
        return _seeded(fun, args)
    with_gradient = _seeded(fun.fun if is_wrapped else fun, args)
    return lambda x, seed: with_gradient(x, seed)[0]


def _seeded(fun: Callable[..., Any], args: tuple[Any, ...]) -> Callable[..., Any]:
    names = _parameters(fun)
    if "seed" not in names:
        return lambda x, seed: fun(x, *args)
    before = names.index("seed") - 1
    kind = inspect.signature(fun).parameters["seed"].kind
    if kind is inspect.Parameter.KEYWORD_ONLY or before >= len(args):
        return lambda x, seed: fun(x, *args, seed=seed)
    return lambda x, seed: fun(x, *args[:before], seed, *args[before:])


def _asks_to_stop(callback: Callable[..., Any], decision: Decision) -> bool:
    x = np.array(decision.challenger if decision.accepted else decision.incumbent)
    mean = decision.challenger_mean if decision.accepted else decision.incumbent_mean
    outcome: Any = scipy.optimize.OptimizeResult
    try:
        if _parameters(callback) == ["intermediate_result"]:  # how scipy tells the two forms apart
            callback(intermediate_result=outcome(x=x, fun=np.nan if mean is None else mean))
        else:
            callback(x)
    except StopIteration:
        return True
    return False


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


def _inequalities(given: Any) -> list[Constraint]:
    listed = given if isinstance(given, list | tuple) else [given]
    return [_inequality(constraint) for constraint in listed if constraint]


def _inequality(constraint: Any) -> Constraint:
    is_dict = isinstance(constraint, dict)
    lower, upper = (0, np.inf) if is_dict else (constraint.lb, constraint.ub)
    kind = str(constraint.get("type")).lower() if is_dict else "ineq"  # SciPy takes any case
    if kind not in ("eq", "ineq"):
        raise SettingError(f'a constraint\'s type must be "ineq", not {constraint.get("type")!r}')
    if kind == "eq" or np.any(np.equal(lower, upper)):
        raise SettingError(
            "a random search cannot meet an equality constraint: solve it for a variable"
        )

    def holds(x: Any) -> bool:
        if is_dict:
            value = constraint["fun"](x, *constraint.get("args", ()))
        else:
            value = constraint.A @ x if hasattr(constraint, "A") else constraint.fun(x)
        return bool(np.all(np.less_equal(lower, value) & np.less_equal(value, upper)))

    return holds
