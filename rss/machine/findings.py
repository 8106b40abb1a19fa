"""What a result says of each output, and of each constraint on outputs."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from rss.space.goal import Limit
from rss.stats.intervals import Interval

VERDICTS = ("met", "unclear", "missed")  # from the best to the worst


def as_interval(ends: Any) -> Interval | None:
    return None if ends is None else (float(ends[0]), float(ends[1]))


@attrs.frozen
class OutputEstimate:
    """An output's mean at the answer and at the start, each with its 95% confidence interval."""

    estimate: float | None
    interval: Interval | None = attrs.field(converter=as_interval)
    start_estimate: float | None = None
    start_interval: Interval | None = attrs.field(default=None, converter=as_interval)


@attrs.frozen
class ConstraintCheck:
    """The figures are for the side that has the mean or, if both vary, for left less right."""

    text: str
    verdict: str
    estimate: float | None
    interval: Interval | None = attrs.field(converter=as_interval)

    @classmethod
    def of(cls, limit: Limit, mean: float | None, ends: Interval | None) -> "ConstraintCheck":
        """It is met or missed only if the whole interval lies on that side."""
        least, most = sorted(map(limit.excess, ends)) if ends else (0, 1)
        return cls(
            limit.text, "met" if most <= 0 else "missed" if least > 0 else "unclear", mean, ends
        )


def worst(checks: Iterable[ConstraintCheck]) -> str | None:
    return max((check.verdict for check in checks), key=VERDICTS.index, default=None)


def as_estimates(given: Mapping[str, Any]) -> dict[str, OutputEstimate]:
    """From themselves, or from their logged form."""
    return {k: OutputEstimate(**v) if isinstance(v, dict) else v for k, v in given.items()}


def as_checks(given: Iterable[Any]) -> list[ConstraintCheck]:
    return [ConstraintCheck(**own) if isinstance(own, dict) else own for own in given]
