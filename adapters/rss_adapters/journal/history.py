"""Where a study stands, read from its journal without a replay."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

from rss import Result, SelectionResult, Space
from rss.events import Evaluation, Event
from rss.machine.outcome import point_in_words
from rss.machine.replay import Checkpoint
from rss.space.goal import Goal, names_of
from rss_adapters.journal.changes import asks_another_question, conflict
from rss_adapters.journal.file import JournalError, Record, read_records

_EVALUATION_FIELDS = [field.name for field in attrs.fields(Evaluation)]
# A field with a default may be missing from the journals of earlier releases.
_FIELDS = {
    kind.name: {field.name for field in attrs.fields(kind) if field.default is attrs.NOTHING}
    for kind in Event.__subclasses__()
}


@attrs.define
class History:
    """A study runs in legs. Each begins with a `started` record, and only the last is replayed."""

    settings: Record | None = None
    first_line: int = 0  # what is before it belongs to attempts in which everything failed
    leg_line: int = 0
    rules: int = 1  # that the last leg ran under
    before_leg: Checkpoint = attrs.Factory(Checkpoint)
    now: Checkpoint = attrs.Factory(Checkpoint)
    result: Record | None = None
    simulator: Any = None
    has_bare_values: bool = False  # which were logged without outputs
    question_changed_at: int = 0  # evaluations before the last change of a bound or of the goal
    handed_out: dict[int, Record] = attrs.Factory(dict)  # the requests that are not yet told

    @property
    def study(self) -> Record:
        """The settings, which a journal has from its second line on."""
        if self.settings is None:
            raise JournalError("the journal holds no study yet")
        return self.settings

    @property
    def sign(self) -> float:
        return 1.0 if self.study["goal"] == "maximize" else -1.0

    def checkpoint(self, settings: Record, *, afresh: bool = False) -> Checkpoint:
        """What a new leg with these settings takes over."""
        old = self.settings or settings
        taken = Checkpoint(next_id=self.now.next_id) if afresh else attrs.evolve(self.now)
        if asks_another_question(old, settings):
            taken.memo = {}  # a search's notes are in the old coordinates, and on the old objective
        # Format 1 logged no more of a request than its id.
        whole = [asked for asked in self.handed_out.values() if "x" in asked]
        taken.handed_out = [] if not whole or conflict(old, settings) else whole
        return taken

    def aim(self) -> str:
        """The goal in words, such as "minimize the mean of cost"."""
        objective, limits = self.study.get("objective"), self.study.get("output_constraints")
        aim = f"{self.study['goal']} the mean" + (f" of {objective}" if objective else "")
        return aim + (f" subject to {' and '.join(limits)}" if limits else "")

    def change_in_words(self) -> list[str]:
        if not self.question_changed_at:
            return []
        return [
            f"A bound, the objective or a constraint changed after {self.question_changed_at:,} "
            "evaluations. Earlier values and decisions are shown as they were at the time."
        ]

    def standing(self) -> str:
        """The result in words or, for a run that is still going, where it stands."""
        if self.result is not None:
            kind = SelectionResult if self.study["kind"] == "select" else Result
            return str(kind(**self.result))
        lines = [f"The run is not finished. Evaluations so far: {self.now.evaluations:,}."]
        if self.now.incumbent is not None:
            lines.append(f"Best point so far: {point_in_words(self.now.incumbent)}")
        return "\n".join(
            [*lines, "There is no estimate or confidence interval until the run ends."]
        )

    def add(self, line: int, record: Record) -> None:
        now = self.now
        match record["event"]:
            case "evaluation":
                now.evaluations += 1
                now.failures += as_evaluation(record).value is None
                now.next_id = max(now.next_id, record["id"] + 1)
                self.has_bare_values |= record["value"] is not None and "outputs" not in record
                self.handed_out.pop(record["id"], None)
            case "decision" if record["accepted"]:
                now.incumbent, now.n_current = record["challenger"], record["n_current"]
            case "memo":
                now.memo = record["state"]
            case "started":
                now = self.checkpoint(record["settings"], afresh=record["spent"] == 0)
                if record["spent"] == 0:
                    self.first_line, self.question_changed_at = line, 0
                elif asks_another_question(self.study, record["settings"]):
                    self.question_changed_at = record["spent"]
                now.start, now.incumbent = record["start"], record["incumbent"]
                now.n_current = record["n_current"]
                self.now, self.before_leg = now, attrs.evolve(now)
                self.settings, self.leg_line, self.result = dict(record["settings"]), line, None
                self.rules = record.get("rules", 1)
                self.handed_out = {asked["id"]: asked for asked in now.handed_out}
            case "finished":
                self.result, self.handed_out = record["result"], {}
                now.incumbent = record["result"]["x"]
            case "asked":
                self.handed_out[record["id"]] = record
                now.next_id = max(now.next_id, record["id"] + 1)
            case "simulator":
                self.simulator = record["simulator"]


def follow(path: Path, history: History) -> Iterator[tuple[int, Record]]:
    """Each record with its line, once it is known to be whole and `history` has taken it in."""
    for line, record in read_records(path):
        with well_formed(path, line):
            if missing := _FIELDS.get(record["event"], set()) - record.keys():
                raise KeyError(min(missing))
            history.add(line, record)
        yield line, record


def read_history(path: Path) -> History:
    history = History()
    deque(follow(path, history), maxlen=0)
    return history


def by_name(x: Any) -> Record:
    """A logged point as named values."""
    if isinstance(x, list):
        return {f"x{position}": value for position, value in enumerate(x)}
    return x if isinstance(x, dict) else {"scenario": x}


def space_of(started: Record) -> Space:
    return Space.from_description(started["settings"], named=isinstance(started["start"], dict))


def goal_of(started: Record) -> Goal:
    settings = started["settings"]
    objective, limits = settings.get("objective"), settings.get("output_constraints") or ()
    if settings["kind"] == "select":
        return Goal(objective, limits, names_of(x for _, x in settings["scenarios"]))
    return space_of(started).goal(objective, limits) if objective or limits else Goal()


def as_evaluation(record: Record) -> Evaluation:
    if not isinstance(record["value"], int | float | None):
        raise TypeError("the value is not a number")
    return Evaluation(**{name: record[name] for name in _EVALUATION_FIELDS if name in record})


@contextmanager
def well_formed(path: Path, line: int) -> Iterator[None]:
    """Name the line, when a record lacks a field or holds the wrong kind of thing."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise JournalError(f"{path}, line {line}: the record is damaged ({cause})") from None
