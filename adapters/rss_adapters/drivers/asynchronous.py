"""Turning the loop under asyncio."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable
from typing import Any

from rss import Request
from rss.events import Logger
from rss.machine.ask_tell import Machine
from rss_adapters.drivers.loops import next_request
from rss_adapters.drivers.options import Driving, Patience
from rss_adapters.drivers.supervisor import POLL_SECONDS, Supervisor
from rss_adapters.simulators.function import Function, raised, returned


async def drive_async(
    machine: Machine[Any],
    simulate: Callable[..., Awaitable[Any]],
    *,
    workers: int | None = None,
    patience: Patience = None,
    logger: Logger | None = None,
) -> None:
    """Answer a machine with `await simulate(x, seed)`, by default all that can be asked at once.

    Cancelling cancels the evaluations that are running and waits for them to end. The machine keeps
    every finished value, and can be driven again.
    """
    with machine.log.also_to(logger):
        workers = Driving(workers=workers).workers
        await _turn(Supervisor(machine, patience), Function(simulate), workers)


async def _turn(supervisor: Supervisor, function: Function, workers: int | None) -> None:
    async def evaluate(request: Request) -> None:
        function.require_fit(request)
        try:
            answer = function.call(request)
            value = returned(await answer if inspect.isawaitable(answer) else answer)
        except Exception as error:
            value = raised(error)
        supervisor.tell(request, value)

    running: set[asyncio.Task[None]] = set()
    try:
        while not supervisor.done:
            while len(running) != workers and not supervisor.pause:
                if not (request := next_request(supervisor, len(running))):
                    break
                running.add(asyncio.create_task(evaluate(request)))
            if not running:
                await asyncio.sleep(min(supervisor.pause, POLL_SECONDS))
                continue
            finished, running = await asyncio.wait(
                running, timeout=POLL_SECONDS, return_when=asyncio.FIRST_COMPLETED
            )
            for task in finished:
                task.result()
    finally:
        cut_short = sum(task.cancel() for task in running)
        await asyncio.gather(*running, return_exceptions=True)
        supervisor.abandon(cut_short)
