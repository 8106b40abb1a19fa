"""What every kind of run ends with, as fields and in words."""

import json
import math
from collections.abc import Mapping
from enum import StrEnum
from typing import Any

import attrs

from rss.plain import plain


class StopReason(StrEnum):
    BUDGET = "budget"
    BEST_IS_CLEAR = "best_is_clear"
    SEARCH_ENDED = "search_ended"
    UNFINISHED = "unfinished"


_STOPPED = {
    StopReason.BUDGET: "The budget is spent.",
    StopReason.BEST_IS_CLEAR: "The run stopped because the best candidate is clear.",
    StopReason.SEARCH_ENDED: "The run stopped because the search has no more points to propose.",
    StopReason.UNFINISHED: "The run is not finished.",
}


@attrs.frozen(kw_only=True, eq=False)
class BaseResult:
    x: Any
    evaluations: int
    failures: int
    retries: int
    stop_reason: StopReason = attrs.field(converter=StopReason)

    def as_dict(self) -> dict[str, Any]:
        """The fields, in a form that JSON can hold."""
        return {name: plain(value) for name, value in attrs.asdict(self, recurse=False).items()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BaseResult) and self.as_dict() == other.as_dict()

    def _cost(self) -> str:
        return (
            f"Evaluations: {self.evaluations:,} ({self.failures:,} failed, "
            f"{self.retries:,} retries). {_STOPPED[self.stop_reason]}"
        )


def point_in_words(x: Any) -> str:
    x = plain(x)
    if isinstance(x, Mapping):
        return ", ".join(f"{name} = {point_in_words(value)}" for name, value in x.items())
    if isinstance(x, list):
        return f"[{', '.join(map(point_in_words, x))}]"
    return f"{x:.6g}" if isinstance(x, float) else json.dumps(x, ensure_ascii=False)


def estimate_in_words(value: float, interval: tuple[float, float] | None) -> str:
    """A figure with its interval, to as many digits as the interval supports."""
    if interval is None:
        return f"{value:,.6g} (too few values for a confidence interval)"
    low, high = interval
    style = ",.6g"
    if 1e-6 < high - low < 1e12:
        style = f",.{max(0, 2 - math.floor(math.log10(high - low)))}f"
    return f"{value:{style}} (95% confidence interval {low:{style}} to {high:{style}})"
