"""The pairs behind a logged decision."""

import math
from itertools import count
from typing import NamedTuple

from rss.events import Decision
from rss.machine.table import Table


class Pair(NamedTuple):
    replication: int
    challenger: float
    incumbent: float


def pairs_of(decision: Decision, table: Table) -> tuple[list[Pair], list[Pair]]:
    """Its pairs, and what was logged for its two points up to the next pair."""
    points = table.key(decision.challenger), table.key(decision.incumbent)
    pairs: list[Pair] = []
    after: list[Pair] = []
    for index in count(decision.first_index):
        challenger, incumbent = (table.values.get((point, index)) for point in points)
        if incumbent is None or (challenger is None and not math.isnan(incumbent)):
            break
        if challenger is None:
            continue  # the incumbent was known to fail here
        pair = Pair(index, challenger, incumbent)
        whole = not math.isnan(challenger - incumbent)
        if len(pairs) < decision.n:
            if math.isnan(incumbent) or (not whole and decision.forgiving):
                continue
            if not whole:
                break
            pairs.append(pair)
        elif whole:
            break
        else:
            after.append(pair)
    return pairs, after
