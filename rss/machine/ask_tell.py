"""The one wrapper that turns a generator of requests into ask and tell."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Container, Mapping
from numbers import Integral
from typing import Any, Generic, SupportsFloat, TypeVar

from rss import checks
from rss.errors import SimulatorError, TellError
from rss.events import Extra, ExtraCalls
from rss.machine.messages import Failure, Request, Steps, as_outcome
from rss.machine.points import Points
from rss.machine.sampler import Sampler
from rss.machine.settings import Settings
from rss.space.goal import Goal

Answer = TypeVar("Answer")


class Machine(ABC, Generic[Answer]):
    """Hands out the requests in flight, and moves on when those that the generator awaits are told.

    An error of an observer or a logger is raised by the call that caused its event, once that call
    has taken its whole effect.
    """

    def __init__(self, points: Points, goal: Goal, settings: Settings) -> None:
        self.options = settings
        self.sampler = Sampler(points, goal, settings)
        self.log = self.sampler.log
        self._steps: Steps[Answer] | None = None
        self._is_waiting = False
        self._missing: set[int] = set()  # the ids that it waits for, and that are still open
        self._open: dict[int, Request] = {}
        self._queue: deque[Request] = deque()
        self._outcome: Answer | None = None
        self._error: BaseException | None = None
        self._earlier_ids = 0  # those below it may have been withdrawn, or be of earlier legs

    @abstractmethod
    def _run(self) -> Steps[Answer]: ...

    @property
    def done(self) -> bool:
        self._wake()
        return not self._open

    @property
    def evaluations(self) -> int:
        """How many values and failures have been told."""
        return self.sampler.intake.told

    @property
    def pending(self) -> list[Request]:
        """Every request that waits for a value, whether or not `ask` has handed it out."""
        self._wake()
        return list(self._open.values())

    def ask(self) -> Request | None:
        """The next request that is not yet out, or None if all that can be asked is out."""
        self._wake()
        while self._queue:
            request = self._queue.popleft()
            if request.id in self._open:
                return request
        return None

    def tell(
        self,
        request: Request | int,
        value: SupportsFloat | Mapping[str, Any] | Failure,
        *,
        retries: int = 0,
    ) -> None:
        """Answer a request, given as itself or by its id, with a number or with named outputs.

        NaN and infinities are failures.
        """
        with self.log:
            found = self.open_request(request)
            if retries != 0:
                retries = checks.whole("retries", retries)
            self.sampler.tell(found, as_outcome(value), retries)
            del self._open[found.id]
            self._missing.discard(found.id)
            self._move_on()

    def count_extra_calls(self, why: Extra, calls: int) -> None:
        """A driver called the simulator so often without a value to tell. Only the result cares."""
        if calls:
            with self.log:
                self.log.emit(extra := ExtraCalls(why.value, calls))
                self._show_extra_calls(extra.added_to(self.sampler.table.extra_calls))

    def _show_extra_calls(self, counts: dict[str, int]) -> None:
        self.sampler.table.extra_calls = counts

    def _final(self) -> Answer | None:
        """The generator's outcome, or None while it runs."""
        if self._steps is None:
            self._wake()
        if isinstance(self._error, Exception):  # after Ctrl-C, the best so far can still be read
            raise self._error
        return self._outcome

    def _wake(self) -> None:
        # Starting on first use leaves a machine free of effects when it is only built.
        if self._steps is None:
            self._steps, self._is_waiting = self._run(), True
            with self.log:
                self._move_on()
        elif self._error is not None and not isinstance(self._error, SimulatorError):
            raise self._error

    def _move_on(self) -> None:
        while self._is_waiting and not self._missing:
            self._advance()

    def _advance(self) -> None:
        assert self._steps is not None
        self._is_waiting = False
        try:
            awaited = next(self._steps)
        except StopIteration as stop:
            self._outcome = stop.value
        except SimulatorError as error:
            self._error = error  # not the caller's mistake: the run is done, and its result raises
            self._open.clear()
        except BaseException as error:
            self._error = error  # the generator is dead, and must not pass for finished
            raise
        else:
            for request in self.sampler.window.news():
                self._open[request.id] = request
                self._queue.append(request)
            self._missing = {request.id for request in awaited if request.id in self._open}
            self._is_waiting = True

    def _withdraw(self, first_id: int | None) -> None:
        """Let the open requests from this id on lapse."""
        if first_id is not None:
            for request in [late for late in self._open.values() if late.id >= first_id]:
                del self._open[request.id]
                self._missing.discard(request.id)
                self.sampler.window.remove(request)
            self._queue = deque(request for request in self._queue if request.id < first_id)
            self._earlier_ids = self.sampler.requests.next_id

    def count_as_asked(self, ids: Container[int]) -> None:
        """These were handed out by another process, so `ask` skips them."""
        self._wake()
        self._queue = deque(request for request in self._queue if request.id not in ids)

    def is_open(self, request_id: int) -> bool:
        self._wake()
        return request_id in self._open

    def open_request(self, request: object) -> Request:
        """The request that this is or is the id of. It raises if no such one awaits a value."""
        self._wake()
        if isinstance(request, Request):
            request_id = request.id
        elif isinstance(request, Integral) and not isinstance(request, bool):
            request_id = int(request)
        else:
            raise TellError(f"tell takes a request or its id, not {request!r:.200}")
        found = self._open.get(request_id)
        if found is None:
            if 0 <= request_id < self._earlier_ids:
                raise TellError(
                    f"request {request_id} was already told, or was withdrawn when the run changed"
                )
            if 0 <= request_id < self.sampler.requests.next_id:
                raise TellError(f"request {request_id} was already told")
            raise TellError(f"unknown request {request_id}: it was never asked")
        if isinstance(request, Request) and (
            request.seed != found.seed or request.point != found.point
        ):
            raise TellError(f"unknown request {request_id}: it belongs to another run")
        return found
