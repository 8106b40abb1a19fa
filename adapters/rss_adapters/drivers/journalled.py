"""A whole run, from its journal if it has one."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

from rss_adapters.drivers.edits import Watch
from rss_adapters.drivers.evidence import remember
from rss_adapters.drivers.loops import drive
from rss_adapters.drivers.options import Driving
from rss_adapters.journal.resume import Journal, M
from rss_adapters.notices import notify
from rss_adapters.progress.live import Progress
from rss_adapters.simulators.base import Simulator
from rss_adapters.simulators.function import as_simulator


def run(
    build: Callable[[], M],
    simulate: Simulator | Callable[..., Any],
    how: Driving,
    on_start: Callable[[M], None] | None = None,
) -> M:
    """Build a machine, resume it from the journal if there is one, and drive it to its end."""
    simulator, workers, journal = as_simulator(simulate), how.workers, how.journal
    answer = partial(drive, simulate=simulator, workers=workers, executor=how.executor)

    def to_the_end(machine: M, watch: Watch | None = None) -> M:
        if workers is not None and workers > (width := machine.options.width):
            notify(
                f"some of the {workers} workers will sit idle at times, because width is {width}. "
                f"Set width to {workers} or more, to keep that many evaluations in flight."
            )
        for note in machine.notes():
            notify(note)
        with ExitStack() as stack:
            if how.progress:
                machine.log.observe_with(stack.enter_context(Progress(journal)))
            if on_start:
                on_start(machine)
            turn = partial(answer, machine, patience=how.patience)
            if watch:
                watch.over(turn)
            else:
                turn()
        remember(machine, journal)
        return machine

    if journal is None:
        return to_the_end(build())
    with Journal(journal, build, tentative=True) as opened:
        check = partial(answer, patience="off")  # it has another way with a failed rerun
        watch = Watch(opened, simulator, check, trust=how.trust_journal)
        watch.before_the_run()
        return to_the_end(opened.machine, watch)
