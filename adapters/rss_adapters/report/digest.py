"""What the report shows, gathered in one pass and kept to a bounded size."""

import math
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, Generic, TypeVar

from rss.stats import Moments
from rss_adapters.journal.file import Record
from rss_adapters.journal.history import History, follow
from rss_adapters.journal.values import Values

T = TypeVar("T")

MOST_KINDS_OF_FAILURE = 20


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


class Digest:
    def __init__(self, path: Path) -> None:
        self.history = History()
        self.values: Thinned[tuple[float, float]] = Thinned(1500)
        self.incumbent_means: Thinned[tuple[float, float]] = Thinned(500)
        self.incumbents: Thinned[tuple[int, Any]] = Thinned(300)
        self.sizes: defaultdict[str, Thinned[tuple[float, float]]] = defaultdict(
            lambda: Thinned(500)
        )
        self.reasons: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.phases: Counter[str] = Counter()
        self.failures: Counter[str] = Counter()
        self.first_failures: dict[str, Record] = {}
        self._paired = self._unpaired = 0.0
        self._stored = Values()
        for _, record in follow(path, self.history):
            self._stored.add(record)
            self._add(record, self.history.now.evaluations)
        if self.history.study["kind"] == "select":
            rows = [self._stored.row(x) for _, x in self.history.study["scenarios"]]
            for row in rows[1:]:
                self._add_pairs(rows[0], row)

    @property
    def pairing(self) -> float | None:
        """The variance of a difference on separate seeds, over that on a shared seed."""
        if not self._unpaired:
            return None
        return self._unpaired / self._paired if self._paired else math.inf

    def _add(self, record: Record, spent: int) -> None:
        match record["event"]:
            case "started" if record["incumbent"] is not None:
                self.incumbents.add((spent, record["incumbent"]))
            case "evaluation":
                self.phases[record["phase"]] += 1
                if record["value"] is None:
                    self._add_failure(record)
                else:
                    self.values.add((spent, record["value"]))
            case "decision" | "elimination":
                self.sizes[record["reason"]].add((spent, record["n"]))
                accepted = int(record.get("accepted", False))
                self.reasons[record["reason"]].update(count=1, n=record["n"], accepted=accepted)
                if record["event"] == "decision":
                    self._add_decision(record, spent)
            case "estimation":
                first, n = record["first_index"], record["pairs"]
                self._add_pairs(
                    *(self._stored.row(record[x], first, n) for x in ("winner", "start"))
                )
            case "finished" if "start" in record["result"]:
                self.incumbents.add((spent, record["result"]["x"]))

    def _add_decision(self, record: Record, spent: int) -> None:
        winner = "challenger" if record["accepted"] else "incumbent"
        if record[f"{winner}_mean"] is not None:
            self.incumbent_means.add((spent, record[f"{winner}_mean"]))
        if record["accepted"]:
            self.incumbents.add((spent, record["challenger"]))
        pairs, _ = self._stored.walk(record)
        self._add_pairs([pair.challenger for pair in pairs], [pair.incumbent for pair in pairs])

    def _add_pairs(self, own: list[float], other: list[float]) -> None:
        pairs = [(a, b) for a, b in zip(own, other, strict=False) if not math.isnan(a - b)]
        if len(pairs) < 2:
            return
        apart = math.hypot(*(Moments(column).s for column in zip(*pairs, strict=True)))
        if 0 < apart < math.inf:  # each comparison counts by its pairs, not by its scale
            self._unpaired += len(pairs) - 1
            self._paired += (len(pairs) - 1) * (Moments(a - b for a, b in pairs).s / apart) ** 2

    def _add_failure(self, record: Record) -> None:
        message = str(record["error"])
        message = message if len(message) <= 600 else f"{message[:200]} … {message[-400:]}"
        if message in self.failures or len(self.failures) < MOST_KINDS_OF_FAILURE:
            self.failures[message] += 1
            self.first_failures.setdefault(message, record)
