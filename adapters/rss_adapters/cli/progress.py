"""A run at the terminal: its progress, and the best so far if it is interrupted."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import attrs
import click

from rss import SettingError
from rss_adapters.cli.terminal import print_result
from rss_adapters.drivers.journalled import run
from rss_adapters.drivers.loops import Terminated
from rss_adapters.drivers.options import Driving
from rss_adapters.extras import require
from rss_adapters.journal.resume import M
from rss_adapters.progress.live import Progress
from rss_adapters.simulators.base import Simulator


def run_watched(
    build: Callable[[], M],
    simulator: Simulator,
    how: Driving,
    as_json: bool,
    scheduler: str | None = None,
    finish: bool = False,
) -> M:
    """Run to the end, and print the result."""
    journal = how.journal
    started: list[M] = []

    def watch(machine: M) -> None:
        started.append(machine)
        if spent := machine.evaluations:
            state = "is finished" if machine.done else "is being resumed"
            click.echo(f"The run in {journal} {state}. Evaluations so far: {spent:,}.", err=True)
        machine.log.observe_with(stack.enter_context(Progress(journal, leave=False)))
        if finish:
            machine.finish()

    try:
        with ExitStack() as stack:
            client = stack.enter_context(_connect(scheduler)) if scheduler else None
            machine = run(build, simulator, attrs.evolve(how, executor=client), watch)
    except (KeyboardInterrupt, Terminated) as interruption:
        if started:
            print_result(started[-1].result, as_json)
        click.echo(
            f"The run was interrupted. To resume from {journal}, run the same command again.",
            err=True,
        )
        sys.exit(getattr(interruption, "code", 130))
    print_result(machine.result, as_json)
    return machine


def _connect(address: str) -> Any:
    distributed = require("distributed", "dask")
    try:
        return distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SettingError(f"cannot reach the Dask scheduler {address}: {error}") from None
