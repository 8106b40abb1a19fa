"""What every simulator has in common: retries, and an outcome that is a value or a failure."""

import math
from abc import ABC, abstractmethod
from contextvars import ContextVar
from typing import Any, NamedTuple, Self, TypeAlias

from rss import Failure, Request, checks
from rss.machine.messages import as_outcome
from rss.space.goal import LONE_OUTPUT, Outputs

Value: TypeAlias = float | Outputs | Failure


class Fault(Exception):
    """One attempt went wrong in a way that another attempt might not."""


_reruns = ContextVar("reruns", default=0)  # of the evaluation that this thread is making


def count_a_rerun() -> None:
    """An attempt runs its program again. That counts as a retry, and uses up none."""
    _reruns.set(_reruns.get() + 1)


class Outcome(NamedTuple):
    value: Value
    retries: int = 0


class Simulator(ABC):
    """Answers requests. `evaluate` may be called from several threads at once."""

    def __init__(self, retries: int = 0) -> None:
        self.retries = checks.whole("retries", retries)

    @abstractmethod
    def attempt(self, request: Request) -> Value:
        """Try once. Raise `Fault` if trying again might help."""

    def evaluate(self, request: Request) -> Outcome:
        retries = 0
        _reruns.set(0)
        while True:
            try:
                return Outcome(as_outcome(self.attempt(request)), retries + _reruns.get())
            except Fault as fault:
                if retries == self.retries:
                    return Outcome(Failure(str(fault)), retries + _reruns.get())
            retries += 1

    def __call__(self, x: Any, seed: int, instance: Any = None) -> Any:
        """One evaluation by hand: its number, its outputs if it has no one number, or NaN."""
        value = self.evaluate(Request(0, x, seed, 0, None, instance)).value
        if isinstance(value, dict):
            return next(iter(value.values())) if len(value) == 1 else value.get(LONE_OUTPUT, value)
        return math.nan if isinstance(value, Failure) else value

    def shared(self) -> Self:
        """Itself. It raises if several evaluations cannot run at once."""
        return self

    def side_by_side(self) -> "Simulator":
        """The simulator to call from several threads on this machine."""
        return self.shared()

    def describe(self) -> Any:
        """What the journal records, to notice when a study resumes with another simulator."""
        return type(self).__name__

    def stop(self) -> None:  # noqa: B027
        """End what is running now, and start nothing more until `close`."""

    def close(self) -> None:  # noqa: B027
        """Release everything. The simulator can be used again afterwards."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
