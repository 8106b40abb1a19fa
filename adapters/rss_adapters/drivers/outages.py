"""Telling an outage of the simulator from a bad point, before a failure reaches the machine.

A failure is held as a suspect until a witness succeeds: any run that began after it. If there is
nothing else to run, a control is the witness, which is a request that worked before. If the control
fails, the simulator is down, and the control is repeated with growing pauses.

With a witness, a suspect runs again, since the outage may have ended in between. A failure that
repeats is the point's own, and from then on that kind of error needs a witness only.
"""

import re
import time
from typing import Any

import attrs

from rss import Failure, Request, SimulatorError
from rss.events import Event, Extra
from rss.machine import durations
from rss.machine.ask_tell import Machine
from rss.machine.messages import as_outcome
from rss.machine.outcome import point_in_words, shortened
from rss.plain import plain
from rss_adapters.notices import notify
from rss_adapters.simulators.base import Value

FIRST_PAUSE = 0.1
PAUSE_GROWTH = 1.5
LONGEST_PAUSE = 300.0
MOST_RERUNS = 4  # of a failure whose error reads differently each time
MOST_KINDS = 100  # of error, that are remembered

# Numbers and paths differ from run to run. A small whole number is more likely an exit code.
_PARTICULARS = re.compile(r"\S*(?:[/\\]|\d[\w.]{3}|\d\.\d)\S*")


class OutageError(SimulatorError):
    """The simulator stopped working. Nothing is lost, and the run can go on later."""


@attrs.frozen
class Outage(Event):
    """A run that worked before fails. It depends on the time, so only loggers hear of it."""

    name = "outage"
    error: str
    patience: float
    waited: float  # seconds. Once they reach the patience, the run stops

    @property
    def level(self) -> str:
        return "warning" if self.waited < self.patience else "error"


@attrs.frozen
class Recovery(Event):
    name = "recovery"
    level = "warning"  # whoever heard of the outage should hear of its end

    waited: float


@attrs.define
class Suspect:
    id: int
    error: str
    value: Any  # outputs that make a failure are told as they came
    retries: int
    repeats: int = 0  # the times that it failed again in this way, while the simulator worked
    reruns: int = 0  # and in any way
    due: bool = False  # to run again
    calls: int = 0  # that gave this failure, until they are counted as an evaluation or as extra


@attrs.define
class Case:
    """All that the triage knows. It is plain, so that a journal can keep it between processes."""

    suspects: list[Suspect] = attrs.Factory(list)
    # Each running request's id, and the suspects that it is a witness for.
    running: dict[int, list[int]] = attrs.Factory(dict)
    control: int | None = None  # its id, while it runs
    tainted: list[int] = attrs.Factory(list)  # they were running during an outage
    repeated: dict[str, int] = attrs.Factory(dict)  # how often each kind of error came again
    passed: dict[str, int] = attrs.Factory(dict)  # and how often it did not
    down_since: float | None = None
    next_try: float = 0.0
    gave_up: str | None = None  # what the next ask is to raise

    @classmethod
    def from_plain(cls, fields: dict[str, Any]) -> "Case":
        case = cls(**fields)
        case.suspects = [Suspect(**held) for held in fields.get("suspects", ())]
        case.running = {int(key): list(ids) for key, ids in case.running.items()}
        return case


class Triage:
    """Stands between a machine and a driver. A request may be handed out more than once."""

    def __init__(
        self, machine: Machine[Any], patience: float | None, case: Case | None = None
    ) -> None:
        self.case = case or Case()
        self._machine, self._patience = machine, patience
        self._control: Request | None = None

    @property
    def pause(self) -> float:
        """The seconds until `ask` has a control to give, if nothing else is running."""
        case = self.case
        return (
            0.0 if case.running or case.down_since is None else max(0, case.next_try - time.time())
        )

    @property
    def pending(self) -> list[Request]:
        """What is running or yet to run."""
        case, held = self.case, set(self._waiting())
        if case.down_since is not None:
            held = {request.id for request in self._machine.pending} - case.running.keys()
        control = [] if case.control is None else [self._control_request(case.control)]
        return [request for request in self._machine.pending if request.id not in held] + control

    def ask(self) -> Request | None:
        case = self.case
        if message := case.gave_up:
            case.gave_up = None
            raise OutageError(message)
        if not case.suspects:
            return self._start(self._machine.ask())
        if case.down_since is not None:
            return self._start_control() if time.time() >= case.next_try else None
        for suspect in case.suspects:
            if suspect.due:
                suspect.due = False
                return self._start(self._machine.open_request(suspect.id))
        waiting = self._waiting()
        # One failure is likely the point's. Several in a row are worth a control at once.
        request = self._start_control() if len(waiting) > 1 else None
        request = request or self._start(self._machine.ask())
        witnessed = {held for ids in case.running.values() for held in ids}
        return request or (None if set(waiting) <= witnessed else self._start_control())

    def tell(self, request: Request | int, value: Any, retries: int = 0) -> None:
        case, machine = self.case, self._machine
        request_id = request.id if isinstance(request, Request) else request
        is_running = type(request_id) is int and request_id in case.running
        if is_running and request_id == case.control:
            self._take_control(self._control_request(request_id), value, 1 + retries)
        elif is_running and not machine.is_open(request_id):  # the time was up
            del case.running[request_id]
            machine.count_extra_calls(Extra.CUT_SHORT, 1 + retries)
        else:
            self._take(machine.open_request(request), as_outcome(value), retries)

    def believe_the_rest(self) -> None:
        """Count the failures that wait for a witness, unless the simulator is known to be down."""
        waiting = set(self._waiting()) if self.case.down_since is None else set()
        for suspect in [held for held in self.case.suspects if held.id in waiting]:
            self._convict(suspect, None)

    def write_off_the_rest(self) -> None:
        """No verdict will come on the failures that are held."""
        for suspect in self.case.suspects:
            self._write_off(suspect, Extra.CUT_SHORT)

    def _take(self, request: Request, outcome: Value, retries: int) -> None:
        case, machine = self.case, self._machine
        failure = machine.sampler.intake.failure_in(request, outcome)
        if failure and self._patience is not None:
            self._hold(request.id, failure, outcome, retries)
        else:
            machine.tell(request, outcome, retries=retries)
            if case.suspects:
                self._clear(request.id, case.passed)
        witnessed = case.running.pop(request.id, [])
        if request.id in case.tainted:
            case.tainted.remove(request.id)
        if not failure:
            self._vouch_for(witnessed)
        elif not machine.sampler.intake.last_success() and len(self._waiting()) == len(
            machine.pending
        ):
            self.believe_the_rest()  # nothing ever worked, so nothing can tell

    def _take_control(self, control: Request, value: Any, calls: int) -> None:
        failure = self._machine.sampler.intake.failure_in(control, as_outcome(value))
        self.case.control, witnessed = None, self.case.running.pop(control.id)
        self._machine.count_extra_calls(Extra.OUTAGE_CHECK, calls)
        if not failure:
            self._vouch_for(witnessed)
        elif self.case.suspects:  # or another witness has settled them
            self._wait_out(control, failure)

    def _waiting(self, besides: int | None = None) -> list[int]:
        """For a witness. In an outage none can run again, so even those that are due wait."""
        case, busy = self.case, {*self.case.running, besides}
        held = (it for it in case.suspects if not it.due or case.down_since is not None)
        return [suspect.id for suspect in held if suspect.id not in busy]

    def _start(self, request: Request | None) -> Request | None:
        if request is not None:
            self.case.running[request.id] = self._waiting(request.id) if self.case.suspects else []
        return request

    def _start_control(self) -> Request | None:
        if self.case.control is not None or not (
            control := self._machine.sampler.intake.last_success()
        ):
            return None
        self._control, self.case.control = control, control.id
        return self._start(control)

    def _control_request(self, control_id: int) -> Request:
        """A process that did not hand it out knows only its id, and needs no more."""
        control = self._control or self._machine.sampler.intake.last_success()
        assert control is not None
        return attrs.evolve(control, id=control_id)

    def _hold(self, request_id: int, failure: Failure, outcome: Value, retries: int) -> None:
        case = self.case
        was = next((held for held in case.suspects if held.id == request_id), None)
        value = None if isinstance(outcome, Failure) else plain(outcome, as_null=True)
        suspect = Suspect(request_id, failure.message, value, retries, calls=1 + retries)
        if was:
            self._write_off(was, Extra.OUTAGE_CHECK)
        if request_id in case.tainted or case.down_since is not None:
            self._write_off(suspect, Extra.OUTAGE)
        if request_id in case.tainted:
            suspect.due = True
        elif was and request_id in case.running:
            suspect.repeats = was.repeats + 1 if _kind(was.error) == _kind(suspect.error) else 0
            suspect.reruns = was.reruns + 1
        case.suspects = [*(held for held in case.suspects if held is not was), suspect]

    def _vouch_for(self, witnessed: list[int]) -> None:
        case = self.case
        if (witnessed or not case.suspects) and case.down_since is not None:
            notify("the simulator works again, and what failed meanwhile is run again.")
            self._machine.log.tell_loggers(Recovery(time.time() - case.down_since))
            self._run_all_again()
        elif witnessed:
            waiting = set(self._waiting()) & set(witnessed)
            for suspect in [held for held in case.suspects if held.id in waiting]:
                needed = self._repeats_to_convict(suspect)
                if suspect.repeats < needed and suspect.reruns < MOST_RERUNS:
                    suspect.due = True
                    self._write_off(suspect, Extra.OUTAGE_CHECK)
                else:
                    self._convict(suspect, case.repeated)

    def _repeats_to_convict(self, suspect: Suspect) -> int:
        kind = _kind(suspect.error)
        repeated, passed = self.case.repeated.get(kind, 0), self.case.passed.get(kind, 0)
        return 2 if passed > repeated else 0 if repeated and not passed else 1

    def _convict(self, suspect: Suspect, tally: dict[str, int] | None) -> None:
        if is_open := self._machine.is_open(suspect.id):
            suspect.calls = 0  # they are the evaluation and its retries
        self._clear(suspect.id, tally)
        if is_open:
            outcome = Failure(suspect.error) if suspect.value is None else suspect.value
            self._machine.tell(suspect.id, outcome, retries=suspect.retries)

    def _clear(self, request_id: int, tally: dict[str, int] | None) -> None:
        for suspect in [held for held in self.case.suspects if held.id == request_id]:
            self.case.suspects.remove(suspect)
            self._write_off(suspect, Extra.OUTAGE_CHECK)
            for witnessed in self.case.running.values():
                witnessed[:] = [held for held in witnessed if held != request_id]
            if tally is not None:
                kind = _kind(suspect.error)
                tally[kind] = tally.pop(kind, 0) + 1
                if len(tally) > MOST_KINDS:
                    del tally[next(iter(tally))]

    def _write_off(self, suspect: Suspect, why: Extra) -> None:
        calls, suspect.calls = suspect.calls, 0
        self._machine.count_extra_calls(why, calls)

    def _wait_out(self, control: Request, failure: Failure) -> None:
        case, now = self.case, time.time()
        assert self._patience is not None
        for suspect in case.suspects:
            self._write_off(suspect, Extra.OUTAGE)
        is_news = case.down_since is None
        if case.down_since is None:
            case.down_since = now
            notify(
                "the simulator fails on a run that worked before, so it seems to be down. rss "
                f"keeps trying for {durations.in_words(self._patience)}. Its error is: "
                f"{shortened(failure.message)}"
            )
        waited = now - case.down_since
        if is_news or waited >= self._patience:
            self._machine.log.tell_loggers(
                Outage(shortened(failure.message), self._patience, waited)
            )
        if waited >= self._patience:
            self._run_all_again()
            case.gave_up = (
                f"the simulator has been down for {durations.in_words(waited)}. It fails even at "
                f"{point_in_words(self._machine.sampler.table.plain(control.point)):.300} on seed "
                f"{control.seed}, which worked before: {failure.message}\nThese failures cost no "
                "budget. Once it is mended, a run with a journal goes on where it stopped. To wait "
                'longer, raise patience. If it cannot repeat a run, set patience to "off"'
            )
        pause = min(FIRST_PAUSE + (PAUSE_GROWTH - 1) * waited, LONGEST_PAUSE)
        case.next_try = now + min(pause, self._patience - waited)

    def _run_all_again(self) -> None:
        case = self.case
        case.down_since, case.tainted = None, list(case.running)
        for suspect in case.suspects:
            suspect.repeats = suspect.reruns = 0
            suspect.due = suspect.id not in case.running


def _kind(error: str) -> str:
    return _PARTICULARS.sub("#", shortened(error))
