"""What a run ends with, as fields and in words."""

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
    StopReason.BUDGET: "the budget is spent",
    StopReason.BEST_IS_CLEAR: "the best is clear",
    StopReason.SEARCH_ENDED: "the search has no more to propose",
    StopReason.UNFINISHED: "the run is not finished",
}


def _pair(bounds: tuple[float, float] | None) -> tuple[float, float] | None:
    return None if bounds is None else (float(bounds[0]), float(bounds[1]))


@attrs.frozen(kw_only=True, eq=False)
class _Ending:
    x: Any
    evaluations: int
    failures: int
    retries: int
    stop_reason: StopReason = attrs.field(converter=StopReason)

    def as_dict(self) -> dict[str, Any]:
        """The fields, in a form that JSON can hold."""
        return {name: plain(value) for name, value in attrs.asdict(self, recurse=False).items()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Ending) and self.as_dict() == other.as_dict()

    def _cost(self) -> str:
        return (
            f"Evaluations: {self.evaluations:,} ({self.failures:,} failed, "
            f"{self.retries:,} retries); {_STOPPED[self.stop_reason]}."
        )


@attrs.frozen(kw_only=True, eq=False)
class Result(_Ending):
    """The answer, and what it is worth on seeds that played no part in finding it."""

    estimate: float | None
    interval: tuple[float, float] | None = attrs.field(converter=_pair)  # 95%
    replications: int  # the values behind the estimate
    failed_replications: int
    start: Any
    gain: float | None  # over the start; positive is better, whatever the goal
    gain_interval: tuple[float, float] | None = attrs.field(converter=_pair)
    gain_shown: bool
    search_estimate: float | None  # from the seeds that picked x, and so optimistic

    def __str__(self) -> str:
        lines = [f"Best point: {point_in_words(self.x)}"]
        if self.estimate is None:
            lines.append(
                "There is no estimate on fresh seeds, so no gain over the start was shown."
            )
        else:
            estimate = estimate_in_words(self.estimate, self.interval)
            lines.append(f"Estimate: {estimate}, from {self.replications} fresh replications.")
            lines.append(self._gain_in_words())
        if self.failed_replications:
            lines.append(
                f"This point failed on {self.failed_replications} fresh replications, "
                "which the estimate leaves out."
            )
        if self.search_estimate is not None:
            lines.append(
                f"The search's own figure, which luck tends to flatter: {self.search_estimate:,.6g}"
            )
        return "\n".join([*lines, self._cost()])

    def _gain_in_words(self) -> str:
        if plain(self.x) == plain(self.start):
            return "No gain over the start was shown: the start itself is the answer."
        if self.gain is None:
            return "No gain over the start was shown: failures left no pairs to compare."
        gain = estimate_in_words(self.gain, self.gain_interval)
        if self.gain_shown:
            return f"Gain over the start: {gain}."
        return f"No gain over the start was shown: {gain}."


@attrs.frozen(kw_only=True, eq=False)
class SelectionResult(_Ending):
    """The best scenario or, if the budget ended first, the leader."""

    name: str
    index: int
    probability: float | None  # of a correct selection; None unless the race was finished
    survivors: list[str]
    means: dict[str, float | None]  # the race picked on these, so the winner's is optimistic
    replications: dict[str, int]

    def __str__(self) -> str:
        if self.probability is None:
            lines = [
                f"No winner yet. Scenario {self.name} leads: {point_in_words(self.x)}",
                f"Still in the race: {', '.join(self.survivors)}",
            ]
        else:
            lines = [
                f"Best scenario: {self.name} ({point_in_words(self.x)})",
                f"The choice is right with probability at least {100 * self.probability:g}%, "
                "if the best leads the others by delta.",
            ]
        for name, mean in self.means.items():
            figure = "no value" if mean is None else f"mean {mean:,.6g}"
            lines.append(f"  {name}: {figure} after {self.replications[name]} replications")
        return "\n".join([*lines, self._cost()])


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
        return f"{value:,.6g} (too few values for an interval)"
    low, high = interval
    style = ",.6g"
    if 1e-6 < high - low < 1e12:
        style = f",.{max(0, 2 - math.floor(math.log10(high - low)))}f"
    return f"{value:{style}} (95% interval {low:{style}} to {high:{style}})"
