"""The values that a journal holds so far, looked up by point and replication."""

import math
from hashlib import blake2b
from itertools import count, islice
from typing import Any, NamedTuple

from rss.plain import identity
from rss_adapters.journal.file import Record


class Pair(NamedTuple):
    replication: int
    challenger: float
    incumbent: float


class Values:
    """A failure is NaN, and a value that was never logged is None."""

    def __init__(self) -> None:
        self._values: dict[tuple[bytes, int], float] = {}

    def __len__(self) -> int:
        return len(self._values)

    def add(self, record: Record) -> None:
        """Take in any record. A `started` with nothing spent wipes the slate."""
        if record["event"] == "evaluation":
            value = math.nan if record["value"] is None else float(record["value"])
            self._values[_key(record["x"]), record["index"]] = value
        elif record["event"] == "started" and record["spent"] == 0:
            self._values.clear()

    def row(self, x: Any, first: int = 0, n: int | None = None) -> list[float]:
        """The values from replication `first`: n of them, or fewer if one is missing."""
        key, row = _key(x), []
        for index in islice(count(first), n):
            if (value := self._values.get((key, index))) is None:
                break
            row.append(value)
        return row

    def walk(self, decision: Record) -> tuple[list[Pair], list[Pair]]:
        """A decision's pairs, and what was logged for its two points up to the next pair."""
        keys = _key(decision["challenger"]), _key(decision["incumbent"])
        pairs: list[Pair] = []
        after: list[Pair] = []
        for index in count(first_index(decision)):
            challenger, incumbent = (self._values.get((key, index)) for key in keys)
            if incumbent is None or (challenger is None and not math.isnan(incumbent)):
                break
            if challenger is None:
                continue  # the incumbent was known to fail here
            pair = Pair(index, challenger, incumbent)
            whole = not math.isnan(challenger - incumbent)
            if len(pairs) < decision["n"]:
                if math.isnan(incumbent):
                    continue
                if not whole:
                    break
                pairs.append(pair)
            elif whole:
                break
            else:
                after.append(pair)
        return pairs, after


def first_index(decision: Record) -> int:
    """The replication of a decision's first pair. Release 0.1.0 always began at 0."""
    return int(decision.get("first_index", 0))


def successes(row: list[float]) -> list[float]:
    return [value for value in row if not math.isnan(value)]


def _key(x: Any) -> bytes:
    return blake2b(identity(x).encode(), digest_size=12).digest()
