"""What every driver does around a machine: it waits out outages, and keeps the time limit."""

import time
from collections.abc import Mapping
from typing import Any, SupportsFloat

from rss import Failure, Request
from rss.events import Extra
from rss.machine.ask_tell import Machine
from rss.machine.early_end import EndsEarly
from rss_adapters.drivers.clock import Clock
from rss_adapters.drivers.options import PATIENCE, Driving, Patience
from rss_adapters.drivers.outages import Case, Triage

POLL_SECONDS = 0.1  # the time may be up meanwhile, and on Windows a long wait ignores Ctrl-C


class Supervisor:
    """Ask and tell this in place of the machine.

    To tell an outage from a bad point, it may hand out a request again, even one that has a value.
    During an outage `ask` pauses, and raises `OutageError` once `patience` has run out.
    """

    def __init__(
        self, machine: Machine[Any], patience: Patience = None, case: Case | None = None
    ) -> None:
        self._machine = machine
        seconds = PATIENCE if patience is None else Driving(patience=patience).patience
        self._triage = Triage(machine, None if isinstance(seconds, str) else seconds, case)
        self._clock: Clock | None = None
        if isinstance(machine, EndsEarly) and machine.options.time_limit:
            self._clock = Clock(machine)

    @property
    def done(self) -> bool:
        if self._clock:
            self._clock.enforce()
        if done := self._machine.done:
            self._triage.write_off_the_rest()
        return done

    @property
    def pending(self) -> list[Request]:
        return self._triage.pending

    @property
    def running(self) -> list[Request]:
        """The pending requests that have been handed out."""
        return [request for request in self.pending if request.id in self._triage.case.running]

    @property
    def pause(self) -> float:
        """The seconds that `ask` would wait. An event loop can sleep them away itself."""
        return self._triage.pause

    def settle(self) -> None:
        """Before leaving a loop early: count the failures that no outage is known to excuse."""
        with self._machine.log:
            self._triage.believe_the_rest()

    def abandon(self, running: int) -> None:
        """The loop ends, and so many calls that have begun will never be told."""
        with self._machine.log:
            self._triage.write_off_the_rest()
            self._machine.count_extra_calls(Extra.CUT_SHORT, running)

    def ask(self) -> Request | None:
        while not self.done:
            if not (pause := self.pause):
                if (request := self._triage.ask()) and self._clock:
                    self._clock.note_start(request.id)
                return request
            time.sleep(min(pause, POLL_SECONDS))
        return None

    def tell(
        self,
        request: Request | int,
        value: SupportsFloat | Mapping[str, Any] | Failure,
        *,
        retries: int = 0,
    ) -> None:
        case = self._triage.case
        with self._machine.log:  # an observer's error waits until the triage is in order too
            if self._clock and case.down_since is None:
                self._clock.note_arrival(getattr(request, "id", request), len(case.running))
            elif self._clock:
                self._clock.forget_the_pace()
            self._triage.tell(request, value, retries)
