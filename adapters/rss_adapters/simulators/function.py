"""A Python callable as a simulator."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from rss import Failure, Request, SettingError, TellError
from rss.machine.messages import as_outcome, scalar
from rss_adapters.notices import notify
from rss_adapters.simulators.base import Simulator, Value


class Function(Simulator):
    """Calls `simulate(x, seed)` in this process. An exception is a failure."""

    def __init__(self, simulate: Callable[..., Any]) -> None:
        super().__init__()
        self.simulate = simulate
        # For a run without instances, and for one with them. None if it does not fit that kind.
        self._keywords = [_keywords(simulate, names) for names in (("seed",), ("seed", "instance"))]
        if self._keywords == [None, None]:
            names = inspect.signature(simulate).parameters
            raise _wrong_signature(simulate, instance="instance" in names)

    def require_fit(self, request: Request) -> None:
        if self._keywords[instance := request.instance is not None] is None:
            raise _wrong_signature(self.simulate, instance=instance)

    def call(self, request: Request) -> Any:
        if request.instance is None:
            if self._keywords[0]:
                return self.simulate(request.x, seed=request.seed)
            return self.simulate(request.x, request.seed)
        given = {"seed": request.seed, "instance": request.instance}
        by_name = {name: given.pop(name) for name in self._keywords[1] or ()}
        return self.simulate(request.x, *given.values(), **by_name)

    def attempt(self, request: Request) -> Value:
        self.require_fit(request)
        try:
            return returned(self.call(request))
        except Exception as error:
            return raised(error)

    def side_by_side(self) -> Simulator:
        # Threads would share global random state, and the number of workers would change values.
        from rss_adapters.simulators.isolated import Isolated

        try:
            return Isolated(self.simulate)
        except SettingError as error:
            notify(f"{error}. It runs in threads, so it must not use global random state.")
            return self

    def describe(self) -> str:
        return getattr(self.simulate, "__qualname__", type(self.simulate).__name__)


def as_simulator(simulate: Simulator | Callable[..., Any]) -> Simulator:
    if isinstance(simulate, Simulator):
        return simulate
    if inspect.iscoroutinefunction(simulate):
        raise SettingError(
            "the simulator is async: run it with `await drive_async(optimizer, ...)`"
        )
    return Function(simulate)


def returned(value: object) -> Value:
    """What a callable returned, as an outcome."""
    if type(value) is not float and isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = scalar(value)
    try:
        return as_outcome(value)
    except TellError:
        return Failure(
            f"the simulator returned {value!r:.200}, which is not a number or a dict of them"
        )


def raised(error: BaseException) -> Failure:
    return Failure(f"{type(error).__name__}: {error}")


def _keywords(simulate: Callable[..., Any], names: tuple[str, ...]) -> tuple[str, ...] | None:
    """Which of the arguments after x it takes by name, or None if it cannot take them all."""
    if not callable(simulate):
        raise SettingError(f"the simulator must be a function of (x, seed), not {simulate!r:.200}")
    try:
        signature = inspect.signature(simulate)
    except (TypeError, ValueError):  # some built-in functions have none
        return ()
    # Passing them in order would give the seed to a second argument that is called instance.
    in_order = [()] if list(signature.parameters)[1:2] != ["instance"] or len(names) < 2 else []
    for by_name in (tuple(name for name in names if name in signature.parameters), *in_order):
        if _accepts(signature, *[None] * (1 + len(names) - len(by_name)), **dict.fromkeys(by_name)):
            return by_name
    return None


def _wrong_signature(simulate: Callable[..., Any], *, instance: bool) -> SettingError:
    name = getattr(simulate, "__name__", "simulate").replace("<lambda>", "simulate")
    if instance:
        return SettingError(
            f"with instances, write the simulator as `def {name}(x, seed, instance):`"
        )
    return SettingError(
        f"the simulator must take a point and a seed. Write `def {name}(x, seed):` and draw all "
        "its randomness from the seed, for example with `rng = numpy.random.default_rng(seed)`"
    )


def _accepts(signature: inspect.Signature, *args: Any, **keywords: Any) -> bool:
    try:
        signature.bind(*args, **keywords)
    except TypeError:
        return False
    return True
