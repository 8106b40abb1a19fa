"""An evaluation as a task for an executor, and what it does in the process where it arrives.

The first task of a run in a process gives the simulator's modules their state. Programs that the
run starts there end when the run does, which the process learns by watching a lifeline.
"""

import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias

import attrs
import psutil

from rss import Request
from rss_adapters.simulators.base import Outcome, Simulator
from rss_adapters.simulators.children import Stopped
from rss_adapters.simulators.module_state import ModuleState
from rss_adapters.simulators.processes import Program
from rss_adapters.simulators.trees import is_alive

# Called in the task's thread. It returns a function that says whether the run goes on.
Lifeline: TypeAlias = Callable[[], Callable[[], bool]]

_WATCH_SECONDS = 0.1


class Reply(NamedTuple):
    outcome: Outcome | None  # None if this process needs the state, and the task came without it
    notes: tuple[str, ...] = ()


@attrs.frozen(eq=False)
class Task:
    run: str
    simulator: Simulator
    request: Request
    state: ModuleState | None = None
    needs_state: bool = False
    lifeline: Lifeline | None = None
    nonce: str = attrs.Factory(lambda: uuid.uuid4().hex)  # so that no cache answers the call


def perform(task: Task) -> Reply:
    visit, notes = visit_of(task.run), []
    with visit.changed:
        if visit.over:
            raise Stopped
        if not visit.ready:
            if task.state:
                notes = task.state.restore()
            elif task.needs_state:
                return Reply(None)
            if isinstance(task.simulator, Program):
                visit.look_after(task.simulator, task.lifeline)
            visit.ready = True
        if not visit.goes_on():
            raise Stopped
        visit.busy += 1
    try:
        return Reply((visit.program or task.simulator).evaluate(task.request), tuple(notes))
    finally:
        with visit.changed:
            visit.busy -= 1
            visit.changed.notify_all()


class Visit:
    """One run's stay in one process."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.ready = self.over = False
        self.busy = 0
        self.program: Program | None = None
        self.goes_on: Callable[[], bool] = lambda: True
        self._ending = threading.Lock()

    def look_after(self, program: Program, lifeline: Lifeline | None) -> None:
        self.program = program
        if lifeline:
            self.goes_on = lifeline()
            threading.Thread(target=self._watch, daemon=True).start()

    def end(self) -> None:
        with self._ending:
            with self.changed:
                self.over, busy = True, self.busy
            if self.program:
                if busy:
                    self.program.stop()
                with self.changed:  # closing any sooner would let an evaluation start again
                    while self.busy:
                        self.changed.wait(_WATCH_SECONDS)
                self.program.close()
                self.program = None

    def _watch(self) -> None:
        while not self.over and self.goes_on():
            time.sleep(_WATCH_SECONDS)
        self.end()


_VISITS: dict[tuple[int, str], Visit] = {}  # by process too, since a fork inherits them


def visit_of(run: str) -> Visit:
    key = os.getpid(), run
    return _VISITS.get(key) or _VISITS.setdefault(key, Visit())


def _computer() -> tuple[str, str]:
    """Where a process id means the same process. A container has ids of its own."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()
        return boot, f"{Path('/proc/self/ns/pid').readlink()} {os.getuid()}"
    return socket.gethostname(), ""


@attrs.frozen
class LocalLifeline:
    """A process that lives as long as the run, for other processes on this computer to watch."""

    pid: int
    computer: tuple[str, str] = attrs.Factory(_computer)

    def __call__(self) -> Callable[[], bool]:
        if self.computer != _computer():
            return lambda: True
        try:
            process = psutil.Process(self.pid)
        except psutil.NoSuchProcess:
            return lambda: False
        return lambda: is_alive(process)
