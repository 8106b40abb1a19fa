"""Sample memory, the budget, seeds and the failure count: handled once, below every policy."""

import math
from collections.abc import Hashable, Iterable, Sequence
from itertools import count
from typing import Any, Protocol, TypeAlias

from rss import checks
from rss.errors import SimulatorError
from rss.events import Evaluation, Observer
from rss.machine.messages import Failure, Request, Steps
from rss.machine.seeds import replication_seed
from rss.plain import plain

Need: TypeAlias = tuple[Hashable, int]  # a point, and the index of a replication

FAILURES_BEFORE_GIVING_UP = 30


class BudgetSpent(Exception):
    """Unwinds a generator that needs more evaluations than are left."""


class Points(Protocol):
    """Turns the machine's name for a point into what the simulator and the log see."""

    def x(self, point: Any) -> Any: ...

    def plain(self, point: Any) -> Any: ...


class ListedPoints:
    """Any objects as points, named by their position."""

    def __init__(self, items: Sequence[Any]) -> None:
        self._items = items

    def x(self, point: int) -> Any:
        return self._items[point]

    def plain(self, point: int) -> Any:
        return plain(self._items[point])


class Sampler:
    """Gives the value of (point, replication): from memory, or by yielding a request once."""

    def __init__(
        self,
        points: Points,
        *,
        seed: int,
        maximize: bool,
        emit: Observer | None,
        budget: float = math.inf,
        width: int = 1,
        common_seeds: bool = True,
    ) -> None:
        self.points = points
        self.seed = checks.whole("seed", seed)
        self.sign = 1.0 if checks.flag("maximize", maximize) else -1.0  # sign·value: more is better
        self.emit = emit
        self.limit = budget
        self.width = checks.whole("width", width, 1)
        self.common_seeds = checks.flag("common_seeds", common_seeds)
        self.phase = "compare"
        self.memory: dict[Need, float] = {}  # NaN marks a failure
        self.next_id = 0
        self.unused_index = 0  # no replication from here on has been asked for
        self.told = 0
        self.failures = 0
        self.retries = 0
        self._latest_failure = (-1, "")
        self._failed_indexes: set[int] = set()

    @property
    def remaining(self) -> float:
        return max(0, self.limit - len(self.memory))

    def sample(self, needs: Sequence[Need], ahead: Iterable[Need] = ()) -> Steps[list[float]]:
        """The values of `needs`, with NaN for a failure.

        `ahead` lists what is likely to be needed next. It fills the batch up to the width.
        """
        memory = self.memory
        missing = {need: None for need in needs if need not in memory}
        if missing:
            room = self.remaining
            fits = len(missing) <= room
            for need in ahead:
                if len(missing) % self.width == 0:
                    break
                if need not in memory:
                    missing[need] = None
            batch = list(missing) if len(missing) <= room else list(missing)[: int(room)]
            if batch:
                values = yield [self._request(*need) for need in batch]
                memory.update(zip(batch, values, strict=True))
                if self.told >= FAILURES_BEFORE_GIVING_UP:
                    self.require_a_value()
            if not fits:
                raise BudgetSpent
        return [memory[need] for need in needs]

    def stored(self, point: Hashable, first: int = 0) -> list[float]:
        """A point's values from replication `first` up to the first that is not in memory."""
        values: list[float] = []
        while (value := self.memory.get((point, first + len(values)))) is not None:
            values.append(value)
        return values

    def compared(self, point: Hashable) -> dict[int, float]:
        """Like `stored`, but past the replications that it skipped because its rival failed."""
        values: dict[int, float] = {}
        for index in count():
            if (point, index) in self.memory:
                values[index] = self.memory[point, index]
            elif index not in self._failed_indexes:
                break
        return values

    def record(self, request: Request, outcome: float | Failure, retries: int) -> float:
        """Log and count an outcome as it arrives. It enters the memory with its whole batch."""
        value, error = (None, outcome.message) if isinstance(outcome, Failure) else (outcome, None)
        if self.emit:
            x = self.points.plain(request.point)
            self.emit(
                Evaluation(
                    request.id, x, request.seed, request.index, value, error, retries, self.phase
                )
            )
        self._count(request.id, request.index, error, retries)
        return math.nan if value is None else value

    def restore(self, point: Hashable, evaluation: Evaluation) -> None:
        """Take in an evaluation from an earlier part of the study."""
        value = math.nan if evaluation.value is None else evaluation.value
        self.memory[point, evaluation.index] = value
        self.unused_index = max(self.unused_index, evaluation.index + 1)
        self._count(evaluation.id, evaluation.index, evaluation.error, evaluation.retries)

    def require_a_value(self) -> None:
        if self.failures and self.failures == self.told:
            raise self.simulator_error(f"all {self.told} evaluations failed")

    def simulator_error(self, problem: str) -> SimulatorError:
        return SimulatorError(f"{problem}. The last failure: {self._latest_failure[1]}")

    def _count(self, request_id: int, index: int, error: str | None, retries: int) -> None:
        self.told += 1
        self.retries += retries
        if error is not None:
            self.failures += 1
            self._failed_indexes.add(index)
            self._latest_failure = max(self._latest_failure, (request_id, error))

    def _request(self, point: Hashable, index: int) -> Request:
        request_id, index = self.next_id, int(index)  # NumPy's integers would overflow in the seed
        self.next_id += 1
        if index >= self.unused_index:
            self.unused_index = index + 1
        seed = replication_seed(self.seed, index if self.common_seeds else request_id)
        return Request(request_id, self.points.x(point), seed, index, point)
