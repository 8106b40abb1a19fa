"""Why a run stops, and points, figures and errors in words."""

import json
import math
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any

from rss.plain import plain
from rss.stats.shape import all_equal


class StopReason(StrEnum):
    BUDGET = "budget"
    BEST_IS_CLEAR = "best_is_clear"
    SEARCH_ENDED = "search_ended"
    TIED = "tied"
    INFEASIBLE = "infeasible"
    BORDERLINE = "borderline"
    TIME_LIMIT = "time_limit"
    FINISHED_EARLY = "finished_early"
    UNFINISHED = "unfinished"


# The run would have gone on, had it been allowed to.
RAN_OUT = (StopReason.BUDGET, StopReason.TIME_LIMIT, StopReason.FINISHED_EARLY)

MOST_NAMED = 12  # in a printed list
LONGEST_ERROR = 300  # characters, of those kept for the result to quote


def listed(names: Sequence[str], most: int = MOST_NAMED) -> str:
    """As in "a, b and c", or "a, b and 20 more"."""
    if len(names) > most:
        names = [*names[: most - 2], f"{len(names) - most + 2:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def shortened(error: str, longest: int = LONGEST_ERROR) -> str:
    """The cause tends to be at the end of a long message."""
    keep = longest // 3
    return error if len(error) <= longest else f"{error[:keep]} … {error[-2 * keep :]}"


def rarity_in_words(rate: float) -> str:
    """Rounded so that no event at a lower rate goes unmentioned."""
    share = (
        f"1 seed in {math.floor(1 / rate):,}"
        if rate <= 0.5
        else f"{math.ceil(100 * rate)}% of the seeds"
    )
    return f"an event that strikes fewer than {share}"


def left_out_in_words(count: int | None, what: str = "run") -> str:
    """To follow a figure."""
    return f", leaving out {count:,} {what}{'s' * (count > 1)} without a value" if count else ""


def point_in_words(x: Any) -> str:
    x = plain(x)
    if isinstance(x, Mapping):
        return ", ".join(f"{name} = {point_in_words(value)}" for name, value in x.items())
    if isinstance(x, list):
        return f"[{', '.join(map(point_in_words, x))}]"
    return f"{x:.6g}" if isinstance(x, float) else json.dumps(x, ensure_ascii=False)


def estimate_in_words(value: float, interval: tuple[float, float] | None, scale: float = 0) -> str:
    """A figure with its interval, to as many digits as the interval supports.

    `scale` is the size of the values that it is a difference of, which sets what is only rounding.
    """
    if interval is None:
        return f"{value:,.6g} (too few values for a confidence interval)"
    if all_equal(interval, scale):
        return f"{value:,.6g} (the same on every seed)"
    low, high = interval
    style = ",.6g"
    if 1e-6 < high - low < 1e12:
        style = f",.{max(0, 2 - math.floor(math.log10(high - low)))}f"
    return f"{value:{style}} (95% confidence interval {low:{style}} to {high:{style}})"
