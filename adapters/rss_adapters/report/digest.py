"""What the report rests on, gathered in one pass over the journal."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from rss import Result, events
from rss.arrays import Interval
from rss.estimate.estimator import Estimator
from rss.events import Decision, Elimination
from rss.space import Vector
from rss.space.quantity import Quantity
from rss.stats.shape import ZERO_TO_ONE
from rss_adapters.journal.history import read_history
from rss_adapters.journal.state import RunState

T = TypeVar("T")
_CHANGES_WHO_IS_LEFT = events.Started | Elimination | events.Reinstatement


class Thinned(Generic[T]):
    """An even sample of a stream of any length, which always includes the last item."""

    def __init__(self, most: int) -> None:
        self._most, self._stride, self._seen = most, 1, 0
        self._kept: list[T] = []
        self._last: list[T] = []

    def add(self, item: T) -> None:
        self._last = [item] if self._seen % self._stride else []
        if not self._last:
            self._kept.append(item)
        self._seen += 1
        if len(self._kept) > self._most and len(self._kept) % 2:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def items(self) -> list[T]:
        return self._kept + self._last


class Digest(RunState):
    """A run's state with a sample of its course, which does not grow with the journal."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._clear()
        read_history(path, self)
        self.kind = self.leg.kind  # which raises if the journal holds no study
        self.goal, self.estimator = self.table.goal, Estimator(self.table)
        self.incumbents = self.answers[: 0 : -(len(self.answers) // 100 + 1)][::-1]  # a sample
        self.phases = Counter(row.phase for row in self.table)
        self.optimized = self.result if isinstance(self.result, Result) else None

    def bounds(self, quantity: Quantity) -> Interval | None:
        return self.estimator.bounds(quantity) if self.has_values else None

    def is_a_rate(self, quantity: Quantity) -> bool:
        is_declared = quantity == self.goal.objective.quantity and self.table.value_range
        return self.bounds(quantity) == ZERO_TO_ONE and not is_declared

    def single_runs(self, quantity: Quantity, x: Any) -> Vector:
        """What each run of a point that gave a value says of the quantity."""
        point = self.table.key(x)
        return np.array(self.estimator.influences(quantity, point, self.table.replications(point)))

    def add(self, line: int, event: events.Event) -> None:
        super().add(line, event)
        spent = self.now.evaluations
        match event:
            case events.Started(spent=0):
                self._clear()
            case Decision():
                self._add_verdict(event, accepted=event.accepted)
                self.decisions.add(event)
                if event.accepted:
                    self.changes.add((spent, event))
            case Elimination():
                self._add_verdict(event, accepted=False)
        if isinstance(event, _CHANGES_WHO_IS_LEFT) and self.leg.scenarios:
            self.remaining.add((spent, len(self.leg.scenarios) - len(self.eliminations)))

    def _clear(self) -> None:
        self.decisions: Thinned[Decision] = Thinned(300)
        self.changes: Thinned[tuple[int, Decision]] = Thinned(20)  # of the incumbent
        self.sizes: defaultdict[str, Thinned[tuple[int, int]]] = defaultdict(lambda: Thinned(300))
        self.reasons: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.remaining: Thinned[tuple[int, int]] = Thinned(300)  # scenarios, as they go out

    def _add_verdict(self, verdict: Decision | Elimination, *, accepted: bool) -> None:
        self.sizes[verdict.reason].add((self.now.evaluations, verdict.n))
        self.reasons[verdict.reason].update(count=1, n=verdict.n, accepted=int(accepted))
