"""Running a simulator's evaluations on a Dask cluster, whose workers come and go."""

import asyncio
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import Any

import attrs

from rss import Failure, Request, SettingError
from rss_adapters.drivers.executors import Evaluations, ExecutorError, breakdown
from rss_adapters.drivers.tasks import Lifeline, Reply, Task, perform, visit_of
from rss_adapters.notices import notify
from rss_adapters.simulators.base import Fault, Outcome, Simulator, Value
from rss_adapters.simulators.function import Function
from rss_adapters.simulators.isolated import Isolated

CHECK_SECONDS = 5.0  # between looks at a cluster from which nothing comes
_ASK_SECONDS = 2.0  # between a worker's questions whether the run's client is still there
_ANSWER_SECONDS = 60.0  # that the scheduler has for an answer


def is_dask(executor: Any) -> bool:
    return hasattr(getattr(executor, "_client", executor), "get_executor")


class ClusterEvaluations(Evaluations):
    """It uses Dask's own futures, because those of its executor never end if a result is lost.

    When workers keep dying, Dask gives up on every task that they held. Such a suspect is run again
    with no other beside it, and in a child of the worker, so that a crash is plainly its own and
    costs the cluster no more workers.
    """

    def __init__(self, simulator: Simulator, executor: Any) -> None:
        self._client = getattr(executor, "_client", executor)  # a client, or its `get_executor()`
        self._options = {} if executor is self._client else executor._kwargs
        self._remote: dict[Future[Reply], Any] = {}
        self._suspects: deque[Request] = deque()
        self._held_back: deque[Request] = deque()
        self._alone: Request | None = None
        self._deadly: set[Hashable] = set()  # points that failed as suspects
        self._checked = time.monotonic()
        self._empty_since: float | None = None
        self._next_notice = 0.0
        super().__init__(simulator, executor)

    def __len__(self) -> int:
        return len(self._running) + len(self._suspects) + len(self._held_back)

    def start(self, request: Request) -> None:
        self._held_back.append(request)
        self._send_what_may_run()

    def next_finished(self, seconds: float) -> tuple[Request, Outcome] | None:
        self._send_what_may_run()
        if finished := super().next_finished(seconds):
            self._checked, self._empty_since = time.monotonic(), None
            request, outcome = finished
            if request is self._alone and isinstance(outcome.value, Failure):
                self._deadly.add(request.point)
        elif time.monotonic() - self._checked > CHECK_SECONDS:
            self._check_cluster()
        for future in self._remote.keys() - self._running.keys():
            del self._remote[future]  # and Dask forgets its value
        return finished

    def close(self) -> None:
        super().close()
        if self._client.status == "running":
            # The cluster outlives the run, and the run's programs must not.
            with suppress(Exception):
                self._client.cancel(list(self._remote.values()))
                if self._lifeline:
                    self._client.run(
                        _end_visit, self._run, on_error="ignore", callback_timeout=_ANSWER_SECONDS
                    )

    def _send_what_may_run(self) -> None:
        if not self._running:
            self._alone = self._suspects.popleft() if self._suspects else None
            if self._alone:
                self._send(self._alone)
        while self._held_back and not (self._suspects or self._alone):
            self._send(self._held_back.popleft())

    def _submit(self, task: Task) -> Future[Reply]:
        suspected = task.request is self._alone or task.request.point in self._deadly
        if suspected and isinstance(task.simulator, Function):
            task = attrs.evolve(task, simulator=_InChild(task.simulator))
        # Dask answers a key that it knows from its cache.
        options = {**self._options, "key": f"rss-{task.nonce}"}
        future: Future[Reply] = Future()
        self._remote[future] = self._client.submit(perform, task, **options)
        self._remote[future].add_done_callback(partial(_start_fetching, future))
        return future

    def _after_error(self, request: Request, error: Any) -> tuple[Request, Outcome] | None:
        if isinstance(error, CancelledError):
            raise ExecutorError(
                f"Dask cancelled an evaluation, as it does when a cluster is closed, restarted or "
                f"out of reach: {error}"
            ) from error
        if type(error).__name__ != "KilledWorker":
            return super()._after_error(request, error)
        if request is self._alone:
            why = "KilledWorker: the Dask workers that ran this evaluation died, even with no other"
            return request, Outcome(Failure(why))
        self._suspects.append(request)
        self.cut_short += 1
        return None

    def _cancel(self, future: Future[Reply]) -> bool:
        future.cancel()
        return True  # Dask does not say which tasks have begun

    def _new_lifeline(self) -> Lifeline:
        return partial(_watch_client, self._client.id)

    def _check_cluster(self) -> None:
        if self._client.status != "running":
            raise ExecutorError(
                f"the Dask client is {self._client.status}: it was closed, or lost its scheduler"
            )
        try:
            workers = self._client.nthreads(callback_timeout=_ANSWER_SECONDS)
        except TimeoutError:
            notify(f"the Dask scheduler has not answered for {_ANSWER_SECONDS:g} s. The run waits.")
            workers = True
        except Exception as error:
            raise breakdown(error) from error
        now = time.monotonic()
        if workers:
            self._empty_since = None
        else:  # no error, because workers may wait in a batch queue for hours
            if self._empty_since is None:
                self._empty_since, self._next_notice = self._checked, 0.0
            if (waited := now - self._empty_since) >= self._next_notice:
                notify(
                    f"the Dask cluster has no workers. The run has waited {waited:.0f} s for one."
                )
                self._next_notice = 4 * waited
        self._checked = now


class _InChild(Simulator):
    """A function whose crash must not take the worker with it."""

    def __init__(self, function: Function) -> None:
        super().__init__()
        self.function = function

    def attempt(self, request: Request) -> Value:
        try:
            with Isolated(self.function.simulate) as child:
                if not isinstance(value := child.attempt(request), Failure):
                    return value
        except Fault as fault:
            if "Traceback (most recent call last)" not in str(fault):
                raise
        except SettingError:
            pass
        return self.function.attempt(request)  # it may need something that only the worker has


def _start_fetching(future: Future[Reply], remote: Any) -> None:
    """In a thread of its own, because a lost result has to be computed again."""

    def fetch() -> None:
        with suppress(InvalidStateError):  # it was cancelled meanwhile
            try:
                future.set_result(remote.result())
            except BaseException as error:
                future.set_exception(error if isinstance(error, Exception) else breakdown(error))

    threading.Thread(target=fetch, daemon=True).start()


async def _end_visit(run: str) -> None:
    await asyncio.to_thread(visit_of(run).end)


def _watch_client(client_id: str) -> Callable[[], bool]:
    """On a worker: whether the run's client is still connected, which it is not after kill -9."""
    from distributed import get_client

    worker_client, asked, connected = get_client(), -math.inf, True

    def goes_on() -> bool:
        nonlocal asked, connected
        if time.monotonic() - asked > _ASK_SECONDS:
            asked = time.monotonic()
            with suppress(Exception):  # a worker that loses its scheduler ends by itself
                connected = worker_client.run_on_scheduler(_is_connected, client_id)
        return connected

    return goes_on


def _is_connected(client_id: str, dask_scheduler: Any) -> bool:
    return client_id in dask_scheduler.clients
