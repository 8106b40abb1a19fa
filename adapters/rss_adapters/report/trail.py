"""The audit trail: the decisions, the sample sizes, where the budget went, and the failures."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeAlias

from rss.space.goal import variables
from rss.stats import Moments
from rss_adapters.report.digest import Digest
from rss_adapters.report.estimates import Figures

Comparison: TypeAlias = tuple[Hashable, Hashable, Sequence[int]]  # two points, and their seeds

MOST_KINDS_OF_FAILURE = 20
LARGEST_RATIO = 1e9  # for pairing that cancels all the noise


def trail(digest: Digest, comparisons: Iterable[Comparison]) -> Figures:
    leg, table = digest.leg, digest.table
    failed = [row for row in table if row.error is not None]
    return {
        "aim": leg.aim(),
        "seed": leg.settings.seed,
        "search": leg.search,
        "policy": leg.logged.get("procedure") if leg.scenarios else leg.policy["name"],
        "phases": dict(digest.phases),
        "reasons": _reasons(digest),
        "changes": [
            {"runs": spent, "x": variables(leg.space.active(won.challenger))}
            | {"reason": won.reason, "n": won.n, "mean_gain": won.mean_gain}
            for spent, won in digest.changes.items()
        ],
        "pairing": _pairing(digest, comparisons) if leg.settings.common_seeds else None,
        "failed": len(failed),
        "failures": [
            {"count": count, "message": message, "x": table.plain(first.point), "seed": first.seed}
            for message, count in Counter(table.errors.values()).most_common(MOST_KINDS_OF_FAILURE)
            for first in [next(row for row in failed if row.error == message)]
        ],
    }


def compared_pairs(digest: Digest) -> Iterator[Comparison]:
    """Those of an even sample of the decisions, and of the final estimate."""
    spans = [(it.challenger, it.incumbent, it.first_index, it.n) for it in digest.decisions.items()]
    if final := digest.estimation:
        spans.append((final.winner, final.start, final.first_index, final.pairs))
    for x, other, first, n in spans:
        yield digest.table.key(x), digest.table.key(other), range(first, first + n)


def _pairing(digest: Digest, comparisons: Iterable[Comparison]) -> float | None:
    """The variance of a difference on separate seeds, over that on a shared seed."""
    paired = unpaired = 0.0
    for comparison in comparisons:
        pairs = digest.estimator.pairs(digest.goal.objective.quantity, *comparison)
        spreads = [Moments(side).s for side in zip(*pairs, strict=True)] if pairs[1:] else [0]
        # Each comparison counts by its pairs, not by its scale. A constant pairs with nothing.
        if min(spreads) > 0 and (apart := math.hypot(*spreads)) < math.inf:
            unpaired += len(pairs) - 1
            paired += (len(pairs) - 1) * (Moments(a - b for a, b in pairs).s / apart) ** 2
    return unpaired / max(paired, unpaired / LARGEST_RATIO) if unpaired else None


def _reasons(digest: Digest) -> list[Figures]:
    return [
        {
            "reason": reason,
            "count": sums["count"],
            "accepted": sums["accepted"],
            "mean_size": sums["n"] / sums["count"],
            "sizes": digest.sizes[reason].items(),
        }
        for reason, sums in sorted(digest.reasons.items())
    ]
