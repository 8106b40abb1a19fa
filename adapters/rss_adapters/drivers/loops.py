"""Turning the loop in this thread: one evaluation at a time, or many through an executor."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from rss import Error, Request
from rss.events import Logger
from rss.machine.ask_tell import Machine
from rss_adapters.drivers.cluster import ClusterEvaluations, is_dask
from rss_adapters.drivers.executors import Evaluations
from rss_adapters.drivers.executors import ExecutorError as ExecutorError
from rss_adapters.drivers.options import Driving, Patience
from rss_adapters.drivers.supervisor import POLL_SECONDS, Supervisor
from rss_adapters.simulators.base import Simulator
from rss_adapters.simulators.function import as_simulator
from rss_adapters.simulators.processes import Program


class Terminated(SystemExit):
    """SIGTERM or SIGHUP arrived. Unwinding, unlike dying, ends the simulator's processes."""


def drive(
    machine: Machine[Any],
    simulate: Simulator | Callable[..., Any],
    *,
    workers: int | None = None,
    executor: Any = None,
    patience: Patience = None,
    logger: Logger | None = None,
) -> None:
    """Answer a comparison, an optimizer or a selection until it is done.

    `workers` evaluations run at once. With an `executor` (or a Dask client) it defaults to all that
    can be asked. `patience` is how long to wait for a simulator that has gone down. A `logger`
    hears of the events meanwhile, as the machine's does.
    """
    with machine.log.also_to(logger):
        turn(Supervisor(machine, patience), simulate, workers=workers, executor=executor)


def turn(
    supervisor: Supervisor,
    simulate: Simulator | Callable[..., Any],
    *,
    workers: int | None = None,
    executor: Any = None,
) -> None:
    simulator = as_simulator(simulate)
    workers = Driving(workers=workers, executor=executor).workers
    if executor is None and workers is not None and workers > 1:
        simulator = simulator.side_by_side()
    with unwinding_on_termination(), simulator:
        if executor is not None:
            kind = ClusterEvaluations if is_dask(executor) else Evaluations
            _side_by_side(supervisor, kind(simulator.shared(), executor), workers)
        elif (workers or 1) > 1 or isinstance(simulator, Program):
            # Even one program gets a thread, so that this one is free to end it.
            with ThreadPoolExecutor(workers or 1) as threads:
                _side_by_side(supervisor, Evaluations(simulator, threads), workers or 1)
        else:
            _one_by_one(supervisor, simulator)


def next_request(supervisor: Supervisor, running: int) -> Request | None:
    """A new request or, with none running, one that an interrupted loop took and never answered."""
    return supervisor.ask() or (None if running else next(iter(supervisor.pending), None))


@contextmanager
def unwinding_on_termination() -> Iterator[None]:
    owner = os.getpid()

    def terminate(number: int, frame: object) -> None:
        if os.getpid() == owner:
            raise Terminated(128 + number)
        signal.signal(number, signal.SIG_DFL)  # a pool's forked worker has inherited this handler
        signal.raise_signal(number)

    names = ("SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    in_main_thread = threading.current_thread() is threading.main_thread()
    ours = [n for n in numbers if in_main_thread and signal.getsignal(n) is signal.SIG_DFL]
    for number in ours:
        signal.signal(number, terminate)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)


def _one_by_one(supervisor: Supervisor, simulator: Simulator) -> None:
    running = 0
    try:
        while not supervisor.done:
            if request := next_request(supervisor, running):
                running = 1
                value, retries = simulator.evaluate(request)
                running = 0
                supervisor.tell(request, value, retries=retries)
            elif not supervisor.done:
                time.sleep(POLL_SECONDS)
    except Error:
        running = 0  # the simulator could not be called
        raise
    finally:
        supervisor.abandon(running)


def _side_by_side(supervisor: Supervisor, running: Evaluations, workers: int | None) -> None:
    try:
        while not supervisor.done:
            while len(running) != workers and (request := next_request(supervisor, len(running))):
                running.start(request)
            if finished := running.next_finished(POLL_SECONDS):
                request, (value, retries) = finished
                supervisor.tell(request, value, retries=retries)
    finally:
        running.close()
        supervisor.abandon(running.cut_short)
