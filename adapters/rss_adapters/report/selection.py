"""A selection's figures: who is the best, who may still be, and how far the others are behind."""

import math
from collections import Counter

from rss import SelectionResult
from rss.machine.outcome import rarity_in_words
from rss.select.standing import DROPPED, Standing
from rss_adapters.report.answer import verdicts
from rss_adapters.report.digest import Digest
from rss_adapters.report.estimates import Figures, estimate, measured
from rss_adapters.report.outlook import distribution
from rss_adapters.report.trail import trail

MOST_WITH_INTERVALS = 200  # scenarios, where the result does not have them
MOST_PAIRED = 50
CROWD = 15  # scenarios
_STATUSES = ("best", "contender", "out", "infeasible", "failed")


def selection(digest: Digest) -> Figures:
    standing, quantity = digest.standing(), digest.goal.objective.quantity
    result = digest.result if isinstance(digest.result, SelectionResult) else None
    leader = digest.leader(standing)
    rows = _scenarios(digest, standing, leader, result)
    first, *others = rows
    best, second = (digest.single_runs(quantity, rows[i]["x"]) for i in (first, others[0]))
    outputs = result.outputs if result and len(result.outputs) > 1 else {}
    rate = result and result.uncovered_rate
    return {
        "answer": {
            "name": None if leader is None else rows[leader]["name"],
            "x": None if leader is None else rows[leader]["x"],
            "probability": result and result.probability,
            "delta": result and result.delta,
            "uncovered": rate and rarity_in_words(rate),
            "maybe_as_good": result.maybe_as_good if result else [],
            "counts": dict(Counter(row["status"] for row in rows.values())),
            "outputs": [
                {"name": name, "mean": estimate(output.estimate, output.interval)}
                for name, output in outputs.items()
                if name != digest.leg.settings.objective
            ],
            **verdicts(digest),
        },
        "scenarios": list(rows.values()),
        "outlook": {
            "remaining": digest.remaining.items(),
            "noise": distribution(best, second, is_a_rate=digest.is_a_rate(quantity)),
        },
        "audit": trail(digest, [(i, first, standing.seeds(i)) for i in others[:MOST_PAIRED]]),
    }


def _scenarios(
    digest: Digest, standing: Standing, leader: int | None, result: SelectionResult | None
) -> dict[int, Figures]:
    """By position: the leader, then those that may still be the best, and then the others."""
    rows: dict[int, Figures] = {}
    for i, name in enumerate(standing.names):
        reason = digest.eliminations[i].reason if i in digest.eliminations else None
        status = "contender" if reason is None else reason if reason in DROPPED else "out"
        rows[i] = {
            "name": name,
            "x": digest.table.plain(i),
            "status": "best" if i == leader else status,
            "reason": reason,
            "mean": standing.value(i),
            "replications": standing.replications(i),
            "left_out": len(standing.seeds(i)) - standing.replications(i),
            "difference": None,
        }

    def place(i: int) -> tuple[int, int, float]:
        """In a crowd, some lead on a few lucky runs. So those that ran far more come first."""
        tier = rows[i]["replications"].bit_length() if len(rows) > CROWD else 0
        lead = None if leader is None else standing.lead(i, leader)
        return _STATUSES.index(rows[i]["status"]), -tier, math.inf if lead is None else -lead

    order = sorted(rows, key=place)
    for rank, i in enumerate(order[1:]):
        if leader is None:
            break
        row, name = rows[i], standing.names[i]
        if result and name in result.difference_intervals:  # release 0.1.0 logged none
            row["difference"] = estimate(
                result.differences[name], result.difference_intervals[name]
            )
        elif rank < MOST_WITH_INTERVALS:
            row["difference"] = measured(standing.difference(i, leader))
        elif (lead := standing.lead(i, leader)) is not None:
            row["difference"] = estimate(digest.leg.sign * lead)
    return {i: rows[i] for i in order}
