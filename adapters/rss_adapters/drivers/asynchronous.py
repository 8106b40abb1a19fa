"""Turning the loop under asyncio."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable
from typing import Any

from rss import Request
from rss.machine.ask_tell import Machine
from rss_adapters.drivers.loops import checked_workers, next_request
from rss_adapters.simulators.function import Function, raised, returned


async def drive_async(
    machine: Machine[Any], simulate: Callable[..., Awaitable[Any]], *, workers: int | None = None
) -> None:
    """Answer a machine with `await simulate(x, seed)`, by default all that can be asked at once.

    Cancelling cancels the evaluations that are running and waits for them to end. The machine keeps
    every finished value, and can be driven again.
    """
    function, workers = Function(simulate), checked_workers(workers, None)

    async def evaluate(request: Request) -> None:
        function.require_fit(request)
        try:
            answer = function.call(request)
            value = returned(await answer if inspect.isawaitable(answer) else answer)
        except Exception as error:
            value = raised(error)
        machine.tell(request, value)

    running: set[asyncio.Task[None]] = set()
    try:
        while not machine.done:
            while len(running) != workers and (request := next_request(machine, len(running))):
                running.add(asyncio.create_task(evaluate(request)))
            finished, running = await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
            for task in finished:
                task.result()
    finally:
        for task in running:
            task.cancel()
        await asyncio.gather(*running, return_exceptions=True)
