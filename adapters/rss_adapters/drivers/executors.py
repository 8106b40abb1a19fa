"""Running a simulator's evaluations on a `concurrent.futures` executor."""

import tempfile
import uuid
from concurrent.futures import (
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from rss import Error, Request
from rss_adapters.drivers.tasks import Lifeline, LocalLifeline, Reply, Task, perform, visit_of
from rss_adapters.notices import notify
from rss_adapters.simulators import trees
from rss_adapters.simulators.base import Outcome, Simulator
from rss_adapters.simulators.children import Stopped
from rss_adapters.simulators.function import Function, raised
from rss_adapters.simulators.guardian import Guardian
from rss_adapters.simulators.module_state import ModuleState
from rss_adapters.simulators.processes import Program

_SMALL_STATE = 2**17  # bytes. A larger one is sent only when a process asks for it


class ExecutorError(Error, RuntimeError):
    """The executor could not run an evaluation. That says nothing about the point."""


class Evaluations:
    """The evaluations that one run has on an executor. `close` ends those that still run."""

    def __init__(self, simulator: Simulator, executor: Executor) -> None:
        self._simulator, self._executor = simulator, executor
        self._run = uuid.uuid4().hex
        self._running: dict[Future[Reply], Request] = {}
        self._finished: SimpleQueue[Future[Reply]] = SimpleQueue()
        self._guardian: Guardian | None = None  # the process that a local lifeline watches
        self._lifeline: Lifeline | None = None
        self._state: ModuleState | None = None
        self._told: set[str] = set()
        self.cut_short = 0  # evaluations that had begun, and will give no outcome
        here = visit_of(self._run)
        here.ready = True
        if isinstance(simulator, Program):
            here.look_after(simulator, None)
        if isinstance(executor, ThreadPoolExecutor):
            return
        if isinstance(simulator, Program):
            self._lifeline = self._new_lifeline()
        else:
            self._state = ModuleState(
                simulator.simulate if isinstance(simulator, Function) else simulator,
                pool=isinstance(executor, ProcessPoolExecutor),
                initializer=getattr(executor, "_initializer", None),
            )
            self._tell_user(*self._state.notes)

    def __len__(self) -> int:
        return len(self._running)

    def start(self, request: Request) -> None:
        self._send(request)

    def next_finished(self, seconds: float) -> tuple[Request, Outcome] | None:
        try:
            future = self._finished.get(timeout=seconds)
        except Empty:
            return None
        request = self._running.pop(future)
        try:
            outcome, notes = future.result()
        except (Exception, CancelledError) as error:
            return self._after_error(request, error)
        self._tell_user(*notes)
        if outcome is None:
            self._send(request, with_state=True)
            return None
        return request, outcome

    def close(self) -> None:
        self.cut_short += sum(self._cancel(future) for future in self._running)
        if self._guardian:
            self._guardian.dismiss()
        if self._running and not isinstance(self._simulator, Program):
            self._simulator.stop()
        visit_of(self._run).end()
        if self._guardian:
            wait([future for future in self._running if not future.done()], trees.GRACE_SECONDS + 2)

    def _cancel(self, future: Future[Reply]) -> bool:
        """Returns whether the evaluation had begun."""
        return not future.cancel()

    def _new_lifeline(self) -> Lifeline | None:
        with suppress(OSError):
            self._guardian = Guardian(f"rss-{self._run}-", tempfile.gettempdir())
            return LocalLifeline(self._guardian.pid)
        return None

    def _send(self, request: Request, *, with_state: bool = False) -> None:
        state = self._state
        sent = state if state and (with_state or state.size < _SMALL_STATE) else None
        task = Task(self._run, self._simulator, request, sent, state is not None, self._lifeline)
        try:
            future = self._submit(task)
        except Exception as error:
            raise breakdown(error) from error
        self._running[future] = request
        future.add_done_callback(self._finished.put)

    def _submit(self, task: Task) -> Future[Reply]:
        return self._executor.submit(perform, task)

    def _after_error(self, request: Request, error: Any) -> tuple[Request, Outcome] | None:
        if isinstance(error, Error) and not isinstance(error, Stopped):
            raise error
        raise breakdown(error) from error

    def _tell_user(self, *notes: str) -> None:
        for note in notes:
            if note not in self._told:
                self._told.add(note)
                notify(note)


def breakdown(error: BaseException) -> ExecutorError:
    if isinstance(error, CancelledError) and not str(error):
        return ExecutorError("the executor failed: it cancelled an evaluation, or was shut down")
    return ExecutorError(f"the executor failed: {raised(error).message}")
