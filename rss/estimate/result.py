"""What every kind of run ends with, as fields and in words."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs

from rss.estimate.cautions import Caution
from rss.estimate.findings import ConstraintCheck, Findings, OutputEstimate
from rss.events import Extra
from rss.machine.outcome import (
    StopReason,
    estimate_in_words,
    left_out_in_words,
    listed,
    point_in_words,
    rarity_in_words,
)
from rss.machine.settings import Settings
from rss.machine.table import Table
from rss.plain import plain
from rss.stats.shape import unseen_rate

_INSTANCES = {
    "test": "The estimates come from the test instances alone.",
    "training": "The estimates hold for the training instances, and may flatter others.",
}
_STOPPED = {
    StopReason.BUDGET: "The budget is spent.",
    StopReason.BEST_IS_CLEAR: "The run stopped because the best candidate is clear.",
    StopReason.SEARCH_ENDED: "The run stopped because the search has no more points to propose.",
    StopReason.TIED: "The run stopped because the best scenarios give the same values.",
    StopReason.INFEASIBLE: "The run stopped because no scenario meets the constraints.",
    StopReason.BORDERLINE: "The run stopped because more runs would hardly settle a constraint.",
    StopReason.TIME_LIMIT: "The time limit allowed no more.",
    StopReason.FINISHED_EARLY: "The run was told to finish early.",
    StopReason.UNFINISHED: "The run is not finished.",
}
_EXTRA: dict[str, str] = {
    Extra.OUTAGE_CHECK: "to check for an outage",
    Extra.OUTAGE: "lost to an outage",
    Extra.JOURNAL_CHECK: "to check the stored values",
    Extra.CUT_SHORT: "cut short",
    Extra.FAILED_START: "in an earlier start in which every run failed",
}


def _records(kind: type, empty: Callable[[], Any]) -> Any:
    """A field for a list or a dict of records, which may be given in their logged form."""

    def convert(given: Any) -> Any:
        if isinstance(given, Mapping):
            return dict(zip(given, convert(given.values()), strict=True))
        return [kind(**record) if isinstance(record, dict) else record for record in given]

    return attrs.field(factory=empty, converter=convert)


def _fields(record: Any) -> dict[str, Any]:
    """Release 0.2.0 did not count what was left out, and its records are given as it gave them."""
    fields = attrs.asdict(record)
    newer = (
        ("left_out", "start_left_out", "uncovered_rate") if fields.get("left_out") is None else ()
    )
    return {name: value for name, value in fields.items() if name not in newer}


@attrs.frozen(kw_only=True, eq=False, slots=False)
class BaseResult:
    x: Any
    evaluations: int
    failures: int
    retries: int
    stop_reason: StopReason = attrs.field(converter=StopReason)
    # The journals of release 0.1.0 lack the rest.
    caution_records: list[Caution] = _records(Caution, list)
    cautions: list[str] = attrs.Factory(  # release 0.2.0 logged these sentences alone
        lambda result: list(map(str, result.caution_records)), takes_self=True
    )
    seeds: int | None = None  # that the run saw
    unseen_rate: float | None = None  # an event on a smaller share of seeds may have been missed
    failure_rate: float | None = None  # of the answer
    commonest_error: str | None = None  # of the answer if it ever failed, or else of the run
    outputs: dict[str, OutputEstimate] = _records(OutputEstimate, dict)
    constraints: list[ConstraintCheck] = _records(ConstraintCheck, list)
    feasibility: str | None = None  # the worst verdict among the constraints
    instances: str | None = None  # "training" or "test": those that the estimates hold for
    extra_calls: dict[str, int] = attrs.Factory(dict)  # besides evaluations and retries, by reason

    def as_dict(self) -> dict[str, Any]:
        """The fields, in a form that JSON can hold."""
        fields = attrs.asdict(self, recurse=False)
        fields["outputs"] = {name: _fields(output) for name, output in self.outputs.items()}
        for name in ("constraints", "caution_records"):
            fields[name] = list(map(_fields, fields[name]))
        return {name: plain(value) for name, value in fields.items()}

    def __eq__(self, other: object) -> bool:
        """The extra calls tell how a run went, and are no part of its answer."""
        alike = {"extra_calls": None}
        return isinstance(other, BaseResult) and self.as_dict() | alike == other.as_dict() | alike

    def _outputs_in_words(self) -> list[str]:
        lines = []
        for name, output in self.outputs.items() if len(self.outputs) > 1 else ():
            if output.estimate is not None:
                lines.append(f"  {name}: {estimate_in_words(output.estimate, output.interval)}")
                lines[-1] += left_out_in_words(output.left_out)
            if output.estimate is not None and output.start_estimate is not None:
                at_start = estimate_in_words(output.start_estimate, output.start_interval)
                lines[-1] += f". At the start: {at_start}{left_out_in_words(output.start_left_out)}"
        return ["Mean of each output:", *lines] if lines else []

    def _what_may_be_unseen(self) -> list[str]:
        if not (self.seeds and self.unseen_rate and self.unseen_rate < 0.5):
            return []
        rare = rarity_in_words(self.unseen_rate)
        return [f"The run saw {self.seeds:,} seeds, so it may have missed {rare}."]

    def _closing(self) -> list[str]:
        lines = [*map(_check_in_words, self.constraints), *self._outputs_in_words()]
        lines += [_INSTANCES[self.instances]] if self.instances else []
        lines += [f"Caution: {caution}" for caution in self.cautions]
        if self.commonest_error is not None:
            lines.append(f"The commonest error was {point_in_words(self.commonest_error)}.")
        lines += self._what_may_be_unseen()
        cost = f"{self.evaluations:,} ({self.failures:,} failed, {self.retries:,} retries)"
        ending = [_STOPPED[self.stop_reason], *extra_calls_in_words(self.extra_calls)]
        return [*lines, f"Evaluations: {cost}. {' '.join(ending)}"]


def extra_calls_in_words(counts: Mapping[str, int]) -> list[str]:
    """One sentence, or none if there were no such calls."""
    reasons = [f"{calls:,} {_EXTRA.get(why, why)}" for why, calls in sorted(counts.items())]
    total = sum(counts.values())
    return [f"Calls beyond the budget: {total:,} ({listed(reasons)})."] if total else []


def _check_in_words(check: ConstraintCheck) -> str:
    if check.estimate is None:
        return f"Constraint {check.text}: not checked on fresh seeds."
    figure = estimate_in_words(check.estimate, check.interval) + left_out_in_words(check.left_out)
    line = f"Constraint {check.text}: {check.verdict}, at {figure}."
    if check.verdict == "met" and check.uncovered_rate:
        line += f" The verdict does not cover {rarity_in_words(check.uncovered_rate)}."
    return line


def shared_figures(
    table: Table, settings: Settings, answer: Findings, start: Findings | None = None
) -> dict[str, Any]:
    """The fields of a `BaseResult` that follow from the table."""
    seeds = len({index for _, index in table.values} if settings.common_seeds else table)
    instances = "training" if settings.instances else None
    return {
        "evaluations": len(table),
        "failures": len(table.errors),
        "extra_calls": table.extra_calls,
        "seeds": seeds,
        "unseen_rate": unseen_rate(seeds) if seeds else None,
        "failure_rate": answer.failures / answer.runs if answer.runs else None,
        "commonest_error": table.commonest_error(answer.point),
        "outputs": answer.outputs_beside(start),
        "constraints": answer.checks,
        "feasibility": answer.feasibility,
        "instances": "test" if settings.test_instances else instances,
    }
