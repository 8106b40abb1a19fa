"""Running a machine on a journal: a new one, or one to resume."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, groupby
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

import attrs

from rss import Optimizer, Request, Selection, SettingError, Space
from rss.events import Asked, Evaluation, Event, Extra
from rss.machine.outcome import listed, point_in_words
from rss.machine.replay import Checkpoint
from rss_adapters.journal.changes import QUESTION, asks_another_question, conflict, in_words
from rss_adapters.journal.file import JournalError, JournalFile, journal_path, read_records
from rss_adapters.journal.history import History, read_history
from rss_adapters.journal.records import BESIDE_THE_MACHINE, Doubts, Labels, Provenance, typed
from rss_adapters.notices import notify

M = TypeVar("M", bound=Optimizer | Selection)

# A finished run's answer does not hold once one of these has changed.
_VOID_THE_ANSWER = {*QUESTION, "failure_value", "value_range"}


class Journal(Generic[M]):
    """`machine`, with every event written to `path`, and with what `path` holds already told.

    `build` makes a new optimizer or selection each time that it is called. `wait` is the seconds to
    wait for another process to finish with the journal. With `retry`, a study that ended because
    everything failed starts afresh, since its simulator may have been mended. A `tentative`
    resume writes and says nothing until `confirm`, so that it can still be refused.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        build: Callable[[], M],
        *,
        wait: float = 0,
        retry: bool = True,
        tentative: bool = False,
    ) -> None:
        self.path = Path(journal_path("journal", path))
        self.machine = build()
        self._build = build
        self._postponed: list[Callable[[], object]] | None = [] if tentative else None
        self._file = JournalFile(self.path, wait)
        try:
            self.history = read_history(self.path) if self.path.exists() else History()
            self._resume(retry)
            if (labels := self.machine.options.labels) != self.history.labels:
                self._file.write(Labels(labels))
        except BaseException:
            with suppress(JournalError):
                self.close()
            raise

    def confirm(self) -> None:
        postponed, self._postponed = self._postponed, None
        for act in postponed or ():
            act()

    def hand_out(self, request: Request) -> None:
        """Record a request in full, so that its value is welcome even in a later leg."""
        if request.id not in self.history.handed_out:
            sampler = self.machine.sampler
            x = sampler.table.plain(request.point)
            instance = sampler.requests.instances.label(request.index)
            asked = Asked(request.id, x, request.seed, request.index, instance)
            self.history.handed_out[request.id] = asked
            self._file.write(asked)

    def note_doubts(self, case: dict[str, Any]) -> None:
        self._file.write(Doubts(case))

    def record(self, provenance: Provenance, *, trusted: bool = False) -> None:
        """Log what gives the values from here on, and whether those before are taken on trust."""
        if trusted or provenance != self.history.provenance:
            self.history.provenance = provenance
            self._file.write(attrs.evolve(provenance, trusted=trusted))

    def reread(self) -> None:
        """Bring the `history` up to date with what the machine has logged."""
        self.history = read_history(self.path)

    def checkable(self) -> Iterator[Evaluation]:
        """The stored evaluations that today's simulator should repeat."""
        return self._evaluations(max(self.history.first_line, self.history.trusted_line), math.inf)

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            self.close()
        except JournalError:
            if not isinstance(error, JournalError):  # which has said it already
                raise

    def _write(self, event: Event) -> None:
        if self._postponed is not None:
            self._postponed.append(partial(self._write, event))
            return
        self._file.write(event)
        if isinstance(event, Evaluation) and event.error and event.outputs:
            self._name_lost_outputs(event.outputs.keys(), event.error)

    def _write_if_possible(self, event: Event) -> None:
        """A finished journal gives its answer even if it is read-only, or the disk is full."""
        if self._postponed is not None:
            self._postponed.append(partial(self._write_if_possible, event))
            return
        with suppress(JournalError):
            self._file.write(event)

    def _notify(self, message: str) -> None:
        if self._postponed is None:
            notify(message)
        else:
            self._postponed.append(partial(notify, message))

    def _name_lost_outputs(self, given: Iterable[str], error: str) -> None:
        if lost := sorted((self.history.usual_outputs or set()).difference(given)):
            self.history.usual_outputs = None  # to say it once
            notify(
                f"the simulator no longer gives {listed(lost)}, as it did for every stored value. "
                f"The evaluation counts as a failure: {error}."
            )

    def _resume(self, retry: bool) -> None:
        history, settings = self.history, self.machine.settings
        old = history.last_leg.logged if history.last_leg else {}
        spent, budget = history.now.evaluations, self.machine.options.budget
        keys = [key for key in settings if settings[key] != old.get(key)]
        changed = in_words(keys)
        if not history.has_values:  # so there is nothing to lose
            if changed or not self._replay() or (retry and self.machine.done):
                if spent:
                    self._notify(
                        f"all {spent} evaluations in {self.path} failed, so the run starts afresh."
                    )
                self._begin_leg(history.checkpoint(settings, afresh=True))
                self.machine.count_extra_calls(Extra.FAILED_START, spent + history.retries)
            return
        if difference := conflict(old, settings):
            raise JournalError(
                f"{self.path} belongs to another study: {difference}. "
                "Undo the change, or use another journal"
            )
        self._require_feasible_points()
        if slip := self.machine.sampler.table.goal.misreading(history.usual_outputs or ()):
            if asks_another_question(old, settings):
                raise SettingError(slip)
            self._notify(f"{slip}. The run in {self.path} is about the mean.")
        if old.get("objective") != settings["objective"] and history.has_bare_values:
            raise JournalError(
                f"{self.path} holds values without named outputs, so the objective cannot change. "
                "Undo the change, or use another journal"
            )
        used_up = self._what_is_used_up()
        if used_up and _VOID_THE_ANSWER & {*keys}:
            raise JournalError(
                f"the {changed} changed, so the answer in {self.path} no longer holds, and its "
                f"{used_up} ({settings[used_up]:.10g}) is spent. Raise the {used_up} to go on with "
                "every value kept"
            )
        if budget is not None and budget < spent:
            raise JournalError(f"budget ({budget}) is below the {spent} spent in {self.path}")
        if history.logged_result is not None and (not changed or used_up):
            if changed:
                self._notify(f"the {used_up} is spent, so the new {changed} has no effect.")
            self.machine.conclude(history.now, history.logged_result)
            if "extra_calls" in history.logged_result:  # or it is an earlier release's, and stays
                self.machine.log.record_with(self._write_if_possible)
        elif changed or not self._replay():
            cause = (
                f"the {changed} changed"
                if changed
                else f"the replay of {self.path} differs from the stored run, which can happen "
                "after an upgrade"
            )
            self._begin_leg(history.checkpoint(settings))
            self._notify(
                f"{cause}. All {spent} stored values are kept, and the run continues from the "
                "recorded incumbent with the remaining budget."
            )
            left = self.machine.sampler.remaining
            if asks_another_question(old, settings) and "confirm" in settings and not left:
                self._notify(
                    "what is left of the budget goes to the final estimate, so nothing is searched "
                    "after this change. Raise the budget to look for a better answer."
                )

    def _what_is_used_up(self) -> str | None:
        """The setting that leaves a finished run no room to go on."""
        history, settings = self.history, self.machine.options
        if history.result is None:
            return None
        if settings.budget == history.now.evaluations:
            return "budget"
        used = history.now.elapsed
        if history.result.stop_reason == "time_limit":  # the last scrap is too short for a leg
            used = max(used, history.leg.settings.time_limit or 0)
        return "time_limit" if (settings.time_limit or math.inf) <= used else None

    def _require_feasible_points(self) -> None:
        """The settings know a Python constraint only by its name, so it is put to the test."""
        space, history = self.machine.sampler.table.points, self.history
        if not isinstance(space, Space) or not space.functions:
            return
        logged = (run.x for run in self._evaluations(history.first_line, math.inf))
        asked = (request.x for request in history.handed_out.values())
        xs = chain([history.now.incumbent, history.now.start], logged, asked)
        for x, _ in groupby(x for x in xs if x is not None):
            if (point := space.find(x)) is not None and not space.feasible(point):
                raise JournalError(
                    f"{self.path} belongs to another study: a constraint changed, and now rules "
                    f"out its point {point_in_words(x)}. Undo the change, or use another journal, "
                    "whose warm_start may be this one"
                )

    def _begin_leg(self, checkpoint: Checkpoint) -> None:
        if not checkpoint.evaluations:
            self.history.usual_outputs = None
        self.history.handed_out = {asked.id: asked for asked in checkpoint.handed_out}
        self.machine = self._build()
        self._restore(checkpoint, math.inf)
        self.machine.log.record_with(self._write)

    def _restore(self, checkpoint: Checkpoint, end: float) -> None:
        stored = self._evaluations(self.history.first_line, end) if checkpoint.evaluations else ()
        self.machine.restore(checkpoint, stored)

    def _replay(self) -> bool:
        before = attrs.evolve(self.history.before_leg, extra_calls=self.history.now.extra_calls)
        self._restore(before, self.history.leg_line)
        unlogged = self.machine.replay(self._events(self.history.leg_line, math.inf))
        if unlogged is None:
            return False
        for event in unlogged:
            self._write(event)
        self.machine.log.record_with(self._write)
        return True

    def _evaluations(self, first: int, end: float) -> Iterator[Evaluation]:
        return (event for event in self._events(first, end) if isinstance(event, Evaluation))

    def _events(self, first: int, end: float) -> Iterator[Event]:
        for line, record in read_records(self.path):
            if line >= end:
                return
            event = typed(record) if line >= first else None
            if event and not isinstance(event, BESIDE_THE_MACHINE):
                yield event
