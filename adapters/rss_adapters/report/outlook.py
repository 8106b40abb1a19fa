"""Whether more budget is likely to help: the progress so far, what is left, and the noise."""

from collections import Counter

import numpy as np

from rss.space import Vector
from rss.stats import shape
from rss.stats.intervals import TAIL
from rss_adapters.report.digest import Digest
from rss_adapters.report.estimates import Figures, from_draws, scaled
from rss_adapters.report.landscape import Landscape

NEIGHBOURS = 300
FEWEST_VALUES = 5
MOST_BINS = 20
MOST_DOTS = 300  # in one chart
_PHASES_OF_THE_ENDING = ("probe", "choice", "estimate")


def outlook(digest: Digest, land: Landscape) -> Figures:
    """`verdict` is "likely", "unlikely" or "unclear", and `reason` names what decided it."""
    result = digest.result
    found: Figures = {"progress": None, "late_change": None, "headroom": None, "single_runs": None}
    if land.objective.withheld:
        values = np.fromiter(digest.table.values.values(), float)
        rows = np.flatnonzero(~np.isnan(values))
        rows = rows[:: len(rows) // MOST_DOTS + 1]
        found["single_runs"] = {"runs": (rows + 1).tolist(), "values": values[rows]}
    else:
        found |= _progress(digest, land)
    if land.is_whole:
        found["headroom"] = _headroom(land)
    if result and result.stop_reason == "best_is_clear":
        verdict = "unlikely", "best_is_clear"
    elif result and any(it.kind == "verdict_open" for it in result.caution_records):
        verdict = "unlikely", "constraint_gaps"
    elif result and result.feasibility == "unclear":
        verdict = "likely", "constraint_unclear"
    elif result and result.feasibility == "missed":
        verdict = "unclear", "constraint_missed"
    elif not land.is_whole:
        verdict = "unclear", "no_model"
    else:
        late = scaled(found["late_change"], digest.leg.sign)
        assert late
        verdict = _verdict(late, found["headroom"], land.tolerance)
    return {"verdict": verdict[0], "reason": verdict[1], **found, "noise": _noise(digest, land)}


def _verdict(late: Figures, headroom: Figures, tolerance: float) -> tuple[str, str]:
    if headroom["interval"][0] > tolerance:
        return "likely", "headroom"
    if late["interval"][0] > 0 and late["value"] > tolerance:
        return "likely", "still_improving"
    if max(late["value"], headroom["value"]) <= tolerance and late["interval"][1] <= 2 * tolerance:
        return "unlikely", "levelled_off"
    return "unclear", "too_noisy"


def _progress(digest: Digest, land: Landscape) -> Figures:
    """The model's mean at each point that was the best so far, as all the runs now tell it."""
    total = digest.now.evaluations
    searched = total - sum(digest.phases[phase] for phase in _PHASES_OF_THE_ENDING)
    steps = [(spent, land.coordinates(x)) for spent, x in digest.incumbents]
    steps = [(0, land.start), *((spent, row) for spent, row in steps if row is not None)]
    spent = [*(runs for runs, _ in steps), total]
    rows, quantity = np.array([*(row for _, row in steps), land.answer]), land.objective
    mean, draws = quantity.mean(rows), quantity.draws(rows)
    low, high = np.sort(quantity.value(np.quantile(draws, [TAIL, 1 - TAIL], axis=0)), axis=0)
    half = int(np.searchsorted(spent, searched / 2, side="right")) - 1
    return {
        "progress": {"runs": spent, "mean": quantity.value(mean), "low": low, "high": high},
        "late_change": from_draws(
            quantity.sign * (mean[-1] - mean[half]), quantity.sign * (draws[:, -1] - draws[:, half])
        ),
    }


def _headroom(land: Landscape) -> Figures:
    """How much better than the answer the best point near it is, in each draw of the model."""
    rows = land.around(land.answer, NEIGHBOURS, np.random.default_rng(0))
    rows = np.vstack([land.answer, rows[land.safe(rows)]]) if land.limits else rows
    best = -land.objective.rises(rows, land.answer)[1].min(axis=1)
    return from_draws(np.median(best), best)


def _noise(digest: Digest, land: Landscape) -> Figures | None:
    """Single runs of the objective or, if that never varies, of a constrained output.

    They are the answer's or, until that has enough, those of the point that ran most.
    """
    table, answer, start = digest.table, digest.now.incumbent, digest.now.start
    x = answer
    if len(table.replications(land.answer_point)) < FEWEST_VALUES and len(table):
        x = table.plain(Counter(point for point, _ in table.values).most_common(1)[0][0])
    for shown in (land.objective, *land.limits):
        values, other = (digest.single_runs(shown.quantity, point) for point in (x, start))
        other = other[:0] if x == start else other
        if found := distribution(values, other, is_a_rate=digest.is_a_rate(shown.quantity)):
            return {"subject": shown.subject, "is_of_the_answer": x == answer, **found}
    return None


def distribution(values: Vector, other: Vector, *, is_a_rate: bool) -> Figures | None:
    """A histogram of a point's values, with another's if it has enough. None if neither varies."""
    other = other if len(other) >= FEWEST_VALUES else other[:0]
    is_constant = all(shape.all_equal(side.tolist()) for side in (values, other) if len(side))
    if len(values) < FEWEST_VALUES or is_constant:
        return None
    both = np.append(values, other)
    low, high = both.min(), both.max()
    count = min(MOST_BINS, int(2 * np.sqrt(len(both))))
    edges = low + np.linspace(0, 1, count + 1) * (high - low)
    if (both == both.round()).all() and high - low < MOST_BINS and abs(low) < 1e15:
        edges = np.arange(low - 0.5, high + 1)
    if not np.isfinite(edges).all():
        return None
    return {
        "is_a_rate": is_a_rate,
        "edges": edges,
        "counts": np.histogram(values, edges)[0],
        "other_counts": np.histogram(other, edges)[0] if len(other) else None,
        "runs": len(values),
        "mean": values.mean(),
        "other_runs": len(other),
        "other_mean": other.mean() if len(other) else None,
        "usual": np.quantile(values, [0.1, 0.9], method="nearest"),
        "extremes": [values.min(), values.max()],
    }
