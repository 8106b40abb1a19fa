"""A Python callable as a simulator."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from rss import Failure, Request, SettingError, TellError
from rss.machine.messages import as_outcome
from rss_adapters.notices import notify
from rss_adapters.simulators.base import Simulator


class Function(Simulator):
    """Calls `simulate(x, seed)` in this process. An exception is a failure."""

    def __init__(self, simulate: Callable[..., Any]) -> None:
        super().__init__()
        self.simulate = simulate
        self._seed_by_name = _takes_seed_by_name(simulate)

    def call(self, request: Request) -> Any:
        if self._seed_by_name:
            return self.simulate(request.x, seed=request.seed)
        return self.simulate(request.x, request.seed)

    def attempt(self, request: Request) -> float | Failure:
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


def returned(value: object) -> float | Failure:
    """What a callable returned, as an outcome."""
    if type(value) is not float and isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    try:
        return as_outcome(value)
    except TellError:
        return Failure(f"the simulator returned {value!r:.200}, which is not a number")


def raised(error: BaseException) -> Failure:
    return Failure(f"{type(error).__name__}: {error}")


def _takes_seed_by_name(simulate: Callable[..., Any]) -> bool:
    if not callable(simulate):
        raise SettingError(f"the simulator must be a function of (x, seed), not {simulate!r:.200}")
    try:
        signature = inspect.signature(simulate)
    except (TypeError, ValueError):  # some built-in functions have none
        return False
    if "seed" in signature.parameters and _accepts(signature, None, seed=0):
        return True
    if _accepts(signature, None, 0):
        return False
    name = getattr(simulate, "__name__", "simulate").replace("<lambda>", "simulate")
    raise SettingError(
        f"the simulator must take a point and a seed. Write `def {name}(x, seed):` and draw all "
        "its randomness from the seed, for example with `rng = numpy.random.default_rng(seed)`"
    )


def _accepts(signature: inspect.Signature, *args: Any, **keywords: Any) -> bool:
    try:
        signature.bind(*args, **keywords)
    except TypeError:
        return False
    return True
