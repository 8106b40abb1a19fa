"""Where a study stands, read from its journal without a replay."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

from rss import Result, SelectionResult, events
from rss.events import Asked, Evaluation, Event, Finished
from rss.machine.outcome import point_in_words
from rss.machine.replay import Checkpoint
from rss_adapters.journal.changes import Description, asks_another_question, conflict
from rss_adapters.journal.file import JournalError, damaged, read_records
from rss_adapters.journal.leg import Leg
from rss_adapters.journal.lines import MALFORMED, Record, damage_in_words
from rss_adapters.journal.records import Doubts, Labels, Provenance, typed


class History:
    """A study runs in legs. Each begins with a `started` record, and only the last is replayed."""

    def __init__(self) -> None:
        self.last_leg: Leg | None = None
        self.first_line = 0  # what is before it belongs to attempts in which everything failed
        self.leg_line = 0
        self.before_leg, self.now = Checkpoint(), Checkpoint()
        self.result: Result | SelectionResult | None = None  # with its points in plain form
        self.logged_result: dict[str, Any] | None = None
        self.provenance = Provenance()
        self.trusted_line = 0  # the values before it were taken on trust, and are not checked again
        self.trusted = 0  # how many they are
        self.repaired_at = 0  # evaluations before the last repair
        self.question_changed_at = 0  # and before the last change of a bound or of the goal
        self.retries = 0
        self.has_values = False  # which did not count as failures when they were logged
        self.has_bare_values = False  # which were logged without outputs
        self.usual_outputs: set[str] | None = None  # which every evaluation with outputs has
        self.labels: dict[str, str] = {}
        self.handed_out: dict[int, Asked] = {}  # the requests that are not yet told
        self.doubts: dict[str, Any] = {}
        self.doubts_line = 0

    @property
    def leg(self) -> Leg:
        """The latest, which a journal has from its second line on."""
        if self.last_leg is None:
            raise JournalError("the journal holds no study yet")
        return self.last_leg

    def checkpoint(self, study: Description, *, afresh: bool = False) -> Checkpoint:
        """What a new leg of this study takes over."""
        old = self.last_leg.logged if self.last_leg else study
        blank = Checkpoint(next_id=self.now.next_id, extra_calls=self.now.extra_calls)
        taken = blank if afresh else attrs.evolve(self.now)
        if asks_another_question(old, study):
            taken.memo = {}  # a search's notes are in the old coordinates, and on the old objective
            taken.estimation = None  # its values help to choose the new answer, so none is fresh
        whole = [asked for asked in self.handed_out.values() if asked.seed is not None]
        taken.handed_out = [] if not whole or conflict(old, study) else whole
        return taken

    def change_in_words(self) -> list[str]:
        changes = {
            "A bound, the objective or a constraint changed after {:,} evaluations. Earlier values "
            "and decisions are shown as they were at the time.": self.question_changed_at,
            "The first {:,} evaluations were taken on trust when the run resumed. If the simulator "
            "had changed, the values of two models are mixed.": self.trusted,
            "The journal was repaired after {:,} evaluations, and the decisions that followed its "
            "first damaged line were dropped.": self.repaired_at,
        }
        return [words.format(count) for words, count in changes.items() if count]

    def shortage(self, event: Event | None) -> str | None:
        """Shows a lost value even in a journal whose lines have no serial numbers."""
        counted = event.spent if isinstance(event, events.Started) else None
        if isinstance(event, Finished):
            counted = event.result.get("evaluations")
        if not counted or counted == self.now.evaluations:
            return None
        return f"it counts {counted!r:.20} evaluations, but {self.now.evaluations} are before it"

    def in_words(self) -> str:
        """The result or, for a run that is still going, where it stands."""
        if self.result is not None:
            return str(self.result)
        lines = [f"The run is not finished. Evaluations so far: {self.now.evaluations:,}."]
        if self.now.incumbent is not None:
            lines.append(f"Best point so far: {point_in_words(self.now.incumbent)}")
        return "\n".join(
            [*lines, "There is no estimate or confidence interval until the run ends."]
        )

    def add(self, line: int, event: Event) -> None:
        now = self.now
        match event:
            case Evaluation():
                self._note_request(event)
                now.evaluations += 1
                self.retries += event.retries
                self.has_values |= event.value is not None
                self.has_bare_values |= event.value is not None and event.outputs is None
                self.handed_out.pop(event.id, None)
                if outputs := event.outputs:
                    self.usual_outputs = outputs.keys() & (self.usual_outputs or outputs)
            case events.Decision(accepted=True):
                now.incumbent, now.n_current = event.challenger, event.n_current
            case events.ExtraCalls():
                now.extra_calls = event.added_to(now.extra_calls)
                if self.result is not None:
                    self.result = attrs.evolve(self.result, extra_calls=now.extra_calls)
            case events.Estimation():
                now.estimation = event
            case events.Memo():
                now.memo = event.state
            case events.Started():
                self._begin_leg(line, Leg(event))
            case Finished():
                kind = SelectionResult if self.leg.scenarios else Result
                fields = {k: v for k, v in event.result.items() if k in attrs.fields_dict(kind)}
                self.result, self.logged_result = kind(**fields), fields
                self.handed_out, now.incumbent = {}, self.result.x
                self.in_words()  # which raises if a field holds the wrong kind of thing
            case events.Forecast() | events.Cutoff():
                now.elapsed = event.elapsed or now.elapsed
            case Doubts():
                self.doubts, self.doubts_line = event.case, line
            case Labels():
                self.labels = event.labels
            case Asked():
                self._note_request(event)
                self.handed_out[event.id] = event
            case Provenance():
                self.provenance = event
                if event.trusted:
                    self.trusted_line, self.trusted = line, now.evaluations

    def _note_request(self, request: Asked | Evaluation) -> None:
        if request.seed is not None and self.last_leg and (listed := self.last_leg.scenarios):
            listed.point_of(request.x)  # which raises if it is none of them
        self.now.next_id = max(self.now.next_id, request.id + 1)

    def _begin_leg(self, line: int, leg: Leg) -> None:
        started = leg.started
        now = self.checkpoint(leg.logged, afresh=not started.spent)
        if not started.spent:
            self.first_line, self.question_changed_at, self.has_values = line, 0, False
            self.trusted, self.repaired_at, self.retries, self.usual_outputs = 0, 0, 0, None
        elif self.last_leg is None:  # an observer joins a resumed run
            now.evaluations = started.spent
        elif asks_another_question(self.leg.logged, leg.logged):
            self.question_changed_at = started.spent
        now.start, now.incumbent, now.n_current = (
            started.start,
            started.incumbent,
            started.n_current,
        )
        self.now, self.before_leg = now, attrs.evolve(now)
        self.last_leg, self.leg_line, self.result, self.logged_result = leg, line, None, None
        self.repaired_at = started.spent if started.repaired else self.repaired_at
        self.handed_out = {asked.id: asked for asked in now.handed_out}


def follow(path: Path, history: History) -> Iterator[tuple[int, Event]]:
    """Each event with its line, once it is known to be whole and `history` has taken it in."""
    for line, record in read_records(path):
        event, problem = read_event(record)
        if problem := problem or history.shortage(event) or take_in(history, line, event):
            raise damaged(path, line, problem)
        if event:
            yield line, event


def read_event(record: Record) -> tuple[Event | None, str | None]:
    """The event if it is of a known kind, or else what is wrong with it, if anything."""
    try:
        return typed(record), None
    except MALFORMED as error:
        return None, damage_in_words(error)


def take_in(history: History, line: int, event: Event | None) -> str | None:
    """Add an event to the history, or say what is wrong with it."""
    if history.last_leg is None and isinstance(event, Evaluation | events.Decision | Finished):
        return "the study's settings are missing before this line"
    try:
        if event:
            history.add(line, event)
    except MALFORMED as error:
        return damage_in_words(error)
    return None


def read_history(path: Path, into: History | None = None) -> History:
    deque(follow(path, history := into or History()), maxlen=0)
    return history


@contextmanager
def well_formed(path: Path, line: int) -> Iterator[None]:
    """Name the line, when a record lacks a field or holds the wrong kind of thing."""
    try:
        yield
    except MALFORMED as error:
        raise JournalError(f"{path}, line {line}: {damage_in_words(error)}") from None
