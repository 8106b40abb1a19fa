"""A custom method for `scipy.optimize.minimize`."""

import inspect
import math
import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from rss import Decision, Optimizer, Reason, SettingError, SimulatorError, checks
from rss.events import Event
from rss.machine.settings import Settings
from rss.options import OPTIMIZE, describing
from rss_adapters.bridges.scipy_space import ScipySpace
from rss_adapters.drivers.journalled import run
from rss_adapters.drivers.options import Driving
from rss_adapters.journal.file import read_records
from rss_adapters.search.named import as_search
from rss_adapters.study.old_runs import read_old_runs
from rss_adapters.study.usage import goal_texts

# SciPy's call gives the start, the constraints and the direction, and its `fun` takes no instance.
_NOT_OPTIONS = ("x0", "constraints", "maximize", "instances", "test_instances")
_SETTINGS = [name for name in describing(Settings, OPTIMIZE) if name not in _NOT_OPTIONS]
_BUDGETS = ("budget", "maxfev", "maxfun")
_OPTIONS = [*_SETTINGS, *describing(Driving), *_BUDGETS, "search", "step", "maxiter", "disp"]
_DERIVATIVES = ("jac", "hess", "hessp")  # which SciPy passes to every method

# Each status and message is that of SciPy's Nelder-Mead, except for a simulator that fails.
_FAILED = 1
_AT_MAXITER = 2, "Maximum number of iterations has been exceeded."
_BY_THE_CALLBACK = 99, "`callback` raised `StopIteration`."
_NOT_FRESH = "`fun` comes from the runs that chose `x`, so it tends to be too low."


class _Stopped(Exception):
    """The callback raised StopIteration."""


class _Iterating(Optimizer):
    """An iteration is a comparison. After the last one, the run goes to its final estimate."""

    iterations = 0
    stop: tuple[int, str] | None = None

    def iterate(self, done: int, most: float, callback: Callable[..., Any] | None) -> None:
        def observe(event: Event) -> None:
            if isinstance(event, Decision) and event.reason != Reason.BUDGET and not self.stop:
                self.iterations += 1
                if callback and _asks_to_stop(callback, event):
                    self.stop = _BY_THE_CALLBACK
                    raise _Stopped
                self.stop = _AT_MAXITER if self.iterations >= most else None

        self.iterations = int(min(done, most))
        self.log.observe_with(observe)
        if done >= most:
            self.stop = _AT_MAXITER
            self.finish()

    def tell(self, *arguments: Any, **options: Any) -> None:
        super().tell(*arguments, **options)
        if self.stop == _AT_MAXITER:  # an observer is called in mid-step, and cannot do this
            self.finish()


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

    The options are those of `rss_adapters.minimize`, and SciPy's `maxiter`, `maxfev` and `disp`.
    Any other, such as `tol`, is named in a warning. An iteration is one comparison of two points.
    """
    given = {name: value for name, value in options.items() if value is not None}
    _warn_of_unused(given)
    settings = {name: given[name] for name in _SETTINGS if name in given}
    settings["budget"] = _least(given, *_BUDGETS, lowest=1)
    if settings["budget"] is None and "time_limit" not in given:
        raise SettingError('the budget is required: pass options={"budget": N}')
    maxiter = _least(given, "maxiter", lowest=0)
    space = ScipySpace(x0, bounds, constraints)
    search = as_search(given.get("search", "auto"), given.get("step"))
    how = Driving(**{name: given[name] for name in describing(Driving) if name in given})
    old, goal = given.get("warm_start"), goal_texts(settings)
    settings["warm_start"] = read_old_runs(old, space, own_journal=how.journal, goal=goal)
    started: list[_Iterating] = []

    def start(machine: _Iterating) -> None:
        started.append(machine)
        machine.iterate(
            _iterations_in(how.journal), math.inf if maxiter is None else maxiter, callback
        )

    with suppress(_Stopped):
        simulate = _simulator(fun, args, given.get("jac"))
        run(lambda: _Iterating(space, search, **settings), simulate, how, start)
    found = _outcome(started[-1], space)
    if given.get("disp"):
        print(found.message, *found.cautions, sep="\n")
        print(f"         Current function value: {found.fun:f}")
        print(f"         Iterations: {found.nit}\n         Function evaluations: {found.nfev}")
    return found


def _warn_of_unused(given: dict[str, Any]) -> None:
    """As SciPy's own methods do."""
    if unused := [name for name in given if name not in (*_OPTIONS, *_DERIVATIVES)]:
        close = {guess for name in unused for guess in get_close_matches(name, _OPTIONS, 1, 0.75)}
        hint = f". Did you mean {' and '.join(sorted(close))}?" if close else ""
        message = f"Unknown solver options: {', '.join(unused)}{hint}"
        warnings.warn(message, scipy.optimize.OptimizeWarning, stacklevel=4)
    if unused := [name for name in _DERIVATIVES if given.get(name)]:
        message = f"rss does not use derivatives ({', '.join(unused)})."
        warnings.warn(message, RuntimeWarning, stacklevel=4)


def _least(given: dict[str, Any], *names: str, lowest: int) -> int | None:
    """The tightest of some limits. SciPy takes infinity for none."""
    limits = [name for name in names if given.get(name, math.inf) != math.inf]
    return min((checks.whole(name, given[name], lowest) for name in limits), default=None)


def _iterations_in(journal: str | os.PathLike[str] | None) -> int:
    lines = read_records(Path(journal)) if journal and Path(journal).exists() else ()
    return sum(
        line["event"] == Decision.name and line["reason"] != Reason.BUDGET for _, line in lines
    )


def _outcome(machine: _Iterating, space: ScipySpace) -> Any:
    found: Any = scipy.optimize.OptimizeResult()
    found.update(x=space.x0, fun=np.nan, start=space.x0, nit=machine.iterations)
    calls = machine.evaluations + sum(machine.sampler.table.extra_calls.values())
    found.update(nfev=calls, interval=None, gain=None, gain_interval=None)
    try:
        result = machine.result
    except SimulatorError as error:
        found.update(success=False, status=_FAILED, message=str(error), cautions=[])
        return found
    status, message = machine.stop or (0, result.stop_reason.value)
    found.update(x=result.x, interval=result.interval, cautions=list(result.cautions))
    found.update(gain=result.gain, gain_interval=result.gain_interval)
    if result.estimate is not None:
        found.fun = result.estimate
    elif result.search_estimate is not None:
        found.fun = result.search_estimate
        found.cautions.append(_NOT_FRESH)
    elif not status:
        status, message = _FAILED, "The run ended without a value for `x`."
    found.update(success=not status, status=status, message=message)
    return found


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
