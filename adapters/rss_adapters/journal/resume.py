"""Running a machine on a journal: a new one, or one to resume."""

import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from rss import Optimizer, Request, Selection, SettingError
from rss.events import Event
from rss.machine.replay import Checkpoint
from rss_adapters.journal.changes import QUESTION, asks_another_question, conflict
from rss_adapters.journal.file import JournalError, JournalFile, Record, read_records
from rss_adapters.journal.history import History, as_evaluation, read_history
from rss_adapters.notices import notify
from rss_adapters.protocol import request_message

M = TypeVar("M", bound=Optimizer | Selection)

# A finished run's answer does not hold once one of these has changed.
_VOID_THE_ANSWER = {*QUESTION, "failure_value", "value_range"}
_NOT_FROM_THE_MACHINE = {"asked", "simulator"}


class Journal(Generic[M]):
    """`machine`, with every event written to `path`, and with what `path` holds already told.

    `build` makes a new optimizer or selection each time that it is called. `wait` is the seconds to
    wait for another process to finish with the journal. With `retry`, a study that ended because
    everything failed starts afresh, since its simulator may have been mended.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        build: Callable[[], M],
        *,
        wait: float = 0,
        retry: bool = True,
    ) -> None:
        import structlog  # slow to import

        if not isinstance(path, str | os.PathLike):
            raise SettingError(f"journal must be a path, not {path!r}")
        self.path = Path(path)
        self.machine = build()
        self._build = build
        self._file = JournalFile(self.path, wait)
        self._log = structlog.BoundLogger(self._file, processors=[], context={})
        try:
            self._history = read_history(self.path) if self.path.exists() else History()
            self._resume(retry)
        except BaseException:
            self.close()
            raise

    def is_handed_out(self, request_id: int) -> bool:
        return request_id in self._history.handed_out

    def hand_out(self, request: Request) -> None:
        """Record a request in full, so that its value is welcome even in a later leg."""
        if not self.is_handed_out(request.id):
            self._history.handed_out[request.id] = message = request_message(request)
            if request.instance is not None:
                message["instance"] = self.machine.sampler.instances.label(request.index)
            self._log.info("asked", **message)

    def use_simulator(self, description: Any) -> None:
        known = self._history.simulator
        if known != description and not self.machine.done:
            if known is not None and self.machine.evaluations:
                notify(
                    f"the simulator changed from {known} to {description}. The values from the "
                    "earlier simulator are kept."
                )
            self._log.info("simulator", simulator=description)

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _write(self, event: Event) -> None:
        self._log.info(event.name, **event.fields())

    def _resume(self, retry: bool) -> None:
        history, settings = self._history, self.machine.settings
        old, spent, budget = history.settings or {}, history.now.evaluations, settings["budget"]
        keys = [key for key in settings if settings[key] != old.get(key)]
        changed = " and ".join(filter(None, [", ".join(keys[:-1]), *keys[-1:]]))
        if spent == history.now.failures:  # there is no value to lose
            if changed or not self._replay() or (retry and self.machine.done):
                if spent:
                    notify(
                        f"all {spent} evaluations in {self.path} failed, so the run starts afresh."
                    )
                self._begin_leg(history.checkpoint(settings, afresh=True))
            return
        if difference := conflict(old, settings):
            raise JournalError(
                f"{self.path} belongs to another study: {difference}. "
                "Undo the change, or use another journal"
            )
        if old.get("objective") != settings["objective"] and history.has_bare_values:
            raise JournalError(
                f"{self.path} holds values without named outputs, so the objective cannot change. "
                "Undo the change, or use another journal"
            )
        if history.result is not None and budget == spent and _VOID_THE_ANSWER & {*keys}:
            raise JournalError(
                f"the {changed} changed, so the answer in {self.path} no longer holds, and its "
                f"budget ({budget}) is spent. Raise the budget to go on with every value kept"
            )
        if budget is not None and budget < spent:
            raise JournalError(f"budget ({budget}) is below the {spent} spent in {self.path}")
        if history.result is not None and (not changed or budget == spent):
            if changed:
                notify(f"the budget is spent, so the new {changed} has no effect.")
            self.machine.conclude(history.now, history.result)
        elif changed or not self._replay():
            cause = (
                f"the {changed} changed"
                if changed
                else f"the replay of {self.path} differs from the stored run, which can happen "
                "after an upgrade"
            )
            self._begin_leg(history.checkpoint(settings))
            notify(
                f"{cause}. All {spent} stored values are kept, and the run continues from the "
                "recorded incumbent with the remaining budget."
            )
            left = self.machine.sampler.remaining
            if asks_another_question(old, settings) and "confirm" in settings and not left:
                notify(
                    "what is left of the budget goes to the final estimate, so nothing is searched "
                    "after this change. Raise the budget to look for a better answer."
                )

    def _begin_leg(self, checkpoint: Checkpoint) -> None:
        self._history.handed_out = {asked["id"]: asked for asked in checkpoint.handed_out}
        self.machine = self._build()
        self._restore(checkpoint, math.inf)
        self.machine.listen(self._write)

    def _restore(self, checkpoint: Checkpoint, end: float) -> None:
        records = self._records(self._history.first_line, end) if checkpoint.evaluations else ()
        stored = (as_evaluation(record) for record in records if record["event"] == "evaluation")
        self.machine.restore(checkpoint, stored)

    def _replay(self) -> bool:
        self._restore(self._history.before_leg, self._history.leg_line)
        unlogged = self.machine.replay(self._records(self._history.leg_line, math.inf))
        if unlogged is None:
            return False
        for event in unlogged:
            self._write(event)
        self.machine.listen(self._write)
        return True

    def _records(self, first: int, end: float) -> Iterator[Record]:
        for line, record in read_records(self.path):
            if line >= end:
                return
            if line >= first and record["event"] not in _NOT_FROM_THE_MACHINE:
                yield record
