"""What the answer so far seems to gain over the start, by the search's values."""

from collections.abc import Hashable

from rss.estimate.estimator import Estimator
from rss.plain import finite
from rss.stats import Moments
from rss_adapters.journal.state import RunState


def gain_so_far(run: RunState) -> tuple[float | None, bool]:
    """Also says whether it comes from shared seeds."""
    table, estimator = run.table, Estimator(run.table)
    answers, objective = [table.key(x) for _, x in run.answers], table.goal.objective
    change = _paired_change(estimator, answers) if run.leg.settings.common_seeds else None
    if change is not None:
        return finite(objective.sign * change + 0.0), True
    last, first = (
        estimator.value(objective.quantity, point, table.replications(point))
        for point in (answers[-1], answers[0])
    )
    if last is None or first is None:
        return None, False
    return finite(objective.sign * (last - first) + 0.0), False


def _paired_change(estimator: Estimator, answers: list[Hashable]) -> float | None:
    """Against the start if the two share seeds, or else by way of the answers between.

    Most searches move on to new seeds, but each answer has met the one that it replaced.
    """
    table, change, at = estimator.table, 0.0, len(answers) - 1
    quantity = table.goal.objective.quantity
    while answers[at] != answers[0]:
        seeds = table.replications(answers[at])
        for earlier in range(at):
            shared = [seed for seed in seeds if (answers[earlier], seed) in table.values]
            if shared and (gaps := estimator.gaps(quantity, answers[at], answers[earlier], shared)):
                change, at = change + Moments(gaps).mean, earlier
                break
        else:
            return None
    return change
