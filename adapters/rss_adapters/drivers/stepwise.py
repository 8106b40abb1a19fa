"""A loop in which each step is a process of its own, so that the journal is the only memory."""

from collections.abc import Iterator
from contextlib import contextmanager

import attrs

from rss import SettingError
from rss_adapters.drivers.options import Patience
from rss_adapters.drivers.outages import Case
from rss_adapters.drivers.stdio import Served
from rss_adapters.drivers.supervisor import Supervisor
from rss_adapters.journal.history import well_formed
from rss_adapters.journal.resume import Journal


@contextmanager
def supervised_step(journal: Journal[Served], patience: Patience) -> Iterator[Supervisor]:
    """A supervisor that knows what is out with other processes, and which failures are in doubt."""
    machine = journal.machine
    if machine.options.time_limit:
        raise SettingError(
            "a time_limit needs one process that runs throughout. Use `rss serve`, or give a "
            "budget alone and call `rss finish` when the time is up"
        )
    out = {request.id for request in machine.pending} & journal.history.handed_out.keys()
    machine.count_as_asked(out)
    with well_formed(journal.path, journal.history.doubts_line):
        case = Case.from_plain(journal.history.doubts)
    case.suspects = [suspect for suspect in case.suspects if machine.is_open(suspect.id)]
    held = {suspect.id for suspect in case.suspects}
    kept = {*held, case.control}
    case.running = {key: ids for key, ids in case.running.items() if key in kept | out} | {
        key: [] for key in out - held - case.running.keys()
    }
    had_doubts = _is_in_doubt(case)
    try:
        yield Supervisor(machine, patience, case)
    finally:
        if had_doubts or _is_in_doubt(case):
            journal.note_doubts(attrs.asdict(case))


def _is_in_doubt(case: Case) -> bool:
    return bool(case.suspects) or case.control is not None
