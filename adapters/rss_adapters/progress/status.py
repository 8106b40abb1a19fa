"""Where a run stands at one moment, as fields and in words."""

import re
from typing import Any, Literal, TypeAlias

import attrs

from rss import Result, SelectionResult
from rss.estimate.result import extra_calls_in_words
from rss.machine import durations
from rss.machine.outcome import estimate_in_words, point_in_words, shortened
from rss.plain import finite
from rss.printable import printable
from rss_adapters.journal.state import RunState
from rss_adapters.progress.gain import gain_so_far

State: TypeAlias = Literal["unstarted", "running", "stopped", "finished"]

_DOING = {"choice": "Choosing among finalists", "estimate": "Checking on fresh seeds"}


@attrs.frozen
class Pace:
    """What the process that runs the study now has done. An earlier one may have been slower."""

    evaluations: int
    seconds: float  # up to the last of them
    idle: float  # the seconds since


@attrs.frozen(kw_only=True)
class Status:
    """docs/watching.md describes each field."""

    state: State
    kind: str | None = None
    phase: str | None = None
    evaluations: int = 0
    expected_evaluations: int | None = None
    failures: int = 0
    last_error: str | None = None
    extra_calls: dict[str, int] = attrs.Factory(dict)
    seconds_left: float | None = None
    x: Any = None
    is_start: bool = False
    unconfirmed_gain: float | None = None
    is_paired: bool = False
    constraints: list[str] = attrs.Factory(list)
    leader: str | None = None
    runner_up: str | None = None
    survivors: list[str] | None = None
    scenarios: int | None = None
    result: Result | SelectionResult | None = None

    @classmethod
    def of(cls, run: RunState, state: State, pace: Pace | None = None) -> "Status":
        if run.last_leg is None:
            return cls(state=state)
        failure = run.table.last_failure
        return cls(
            state="finished" if run.result else state,
            kind=run.leg.kind,
            phase=run.phase,
            evaluations=run.now.evaluations,
            expected_evaluations=run.expected,
            failures=len(run.table.errors),
            last_error=shortened(failure.error or "") if failure else None,
            extra_calls=run.now.extra_calls,
            seconds_left=_time_left(run, pace) if pace and not run.result else None,
            constraints=run.leg.settings.limits,
            result=run.result,
            **(_of_the_race(run) if run.leg.scenarios else _of_the_search(run)),
        )

    def as_dict(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False) | {"result": self.result and self.result.as_dict()}

    def lines(self) -> list[str]:
        """What matters most comes first in each, since a narrow terminal cuts off the rest."""
        lines = [self._headline(), *(self._race() if self.kind == "select" else self._search())]
        if self.constraints and self.result is None:
            lines.append(f"Not yet confirmed: {' and '.join(self.constraints)}")
        elif self.constraints and self.result:
            lines.append(f"Constraints on outputs: {self.result.feasibility}")
        if self.last_error is not None:
            lines.append(f"Last error: {self.last_error}")
        return [one_line(line) for line in [*lines, *extra_calls_in_words(self.extra_calls)]]

    def _headline(self) -> str:
        doing = self.state.capitalize()
        count = f"{self.evaluations:,}"
        if self.state == "running":
            doing = _DOING.get(self.phase or "", doing)
        most = "at most " if self.kind == "select" else ""
        if self.expected_evaluations is not None and self.state != "finished":
            count += f" of {most}{self.expected_evaluations:,}"
        line = f"{doing}: {count} evaluations, {self.failures:,} failed"
        if self.seconds_left is not None:
            line += f", {'up to' if most else 'about'} {durations.in_words(self.seconds_left)} left"
        return line

    def _search(self) -> list[str]:
        if self.x is None:
            return []
        point = point_in_words(self.x)
        if isinstance(self.result, Result):
            return [f"Answer: {point}", *_confirmed_gain(self.result)]
        if self.is_start:
            return [f"Best so far, still the start: {point}"]
        gain = "not known yet"
        if self.unconfirmed_gain is not None:
            basis = "" if self.is_paired else ", unpaired"
            gain = f"{_rough(self.unconfirmed_gain)} (the search's own figure{basis})"
        return [f"Best so far: {point}", f"Unconfirmed gain over the start: {gain}"]

    def _race(self) -> list[str]:
        named = f"{self.leader} ({point_in_words(self.x)})"
        if isinstance(self.result, SelectionResult):
            return [f"{'Selected' if self.result.probability else 'Leader'}: {named}"]
        lines = [] if self.leader is None else [f"Leader so far: {named}"]
        if self.unconfirmed_gain is not None:
            lines.append(f"Unconfirmed lead: {_rough(self.unconfirmed_gain)} over {self.runner_up}")
        race = f"Scenarios left: {len(self.survivors or ()):,} of {self.scenarios:,}"
        if self.state == "running" and self.expected_evaluations is None:
            race += " (the time left depends on how close they are)"
        return [*lines, race]


def _of_the_search(run: RunState) -> dict[str, Any]:
    gain, is_paired = (None, False) if run.result else gain_so_far(run)
    where = {"x": run.leg.space.active(x := run.now.incumbent), "is_start": x == run.now.start}
    return where | {"unconfirmed_gain": gain, "is_paired": is_paired}


def _of_the_race(run: RunState) -> dict[str, Any]:
    names, alive = (standing := run.standing()).names, standing.alive
    race: dict[str, Any] = {"survivors": [names[i] for i in alive], "scenarios": len(names)}
    if (leader := run.leader(standing)) is not None:
        race |= {"x": run.table.plain(leader), "leader": names[leader]}
        second = None if run.result else standing.leader([i for i in alive if i != leader])
        if second is not None and (lead := standing.lead(leader, second)) is not None:
            race |= {
                "runner_up": names[second],
                "unconfirmed_gain": finite(lead),
                "is_paired": True,
            }
    return race


def _time_left(run: RunState, pace: Pace) -> float | None:
    """At the pace so far, and never past a time limit."""
    limits = []
    if run.expected is not None and pace.evaluations > 0:
        each = pace.seconds / pace.evaluations
        # The wait counts toward the next evaluation only, so a stalled run does not count down.
        limits.append(each * (run.expected - run.now.evaluations) - min(pace.idle, each))
    if (time_limit := run.leg.settings.time_limit) is not None:
        limits.append(time_limit - pace.seconds - pace.idle)
    return max(0.0, min(limits)) if limits else None


def _confirmed_gain(result: Result) -> list[str]:
    if not result.gain_shown or result.gain is None:
        return ["No gain over the start was shown."]
    gain = estimate_in_words(result.gain, result.gain_interval, result.estimate or 0)
    return [f"Gain over the start: {gain}"]


def _rough(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def one_line(text: str) -> str:
    """Names and errors may hold anything, and must not move the cursor."""
    return re.sub(r"\s", " ", printable(text))
