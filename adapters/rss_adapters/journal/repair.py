"""A way on from a damaged journal, which keeps every value that is whole."""

import os
import shutil
from contextlib import closing
from itertools import count
from pathlib import Path

import attrs

from rss import events
from rss.events import Evaluation, Event, Started
from rss_adapters.journal.file import JournalError, JournalFile, header, read_lines
from rss_adapters.journal.history import History, read_event, take_in
from rss_adapters.journal.lines import Record, encode
from rss_adapters.journal.records import as_record

# These may rest on a value that is lost, so they could not be verified.
_CONCLUSIONS = (
    *(events.Decision, events.Elimination, events.Reinstatement, events.Reservation),
    *(events.FinalChoice, events.Estimation, events.Finished),
)


@attrs.define
class Repair:
    problems: list[tuple[int, str]] = attrs.Factory(list)  # each with its line
    evaluations: int = 0  # that are kept
    had_ended: bool = False
    original: Path | None = None  # the copy of the damaged journal


def repair(path: Path) -> Repair:
    """Drop the damaged lines and the conclusions after them, and begin a new leg.

    The original is copied first, and the journal is then replaced in one step.
    """
    with closing(JournalFile(path)):
        found, records = _salvage(path)
        if found.problems:
            real = path.resolve()
            names = (f"{real.name}.damaged{f'-{n}' if n > 1 else ''}" for n in count(1))
            found.original = next(copy for copy in map(real.with_name, names) if not copy.exists())
            _write(found.original, real.read_bytes(), like=real)
            mended = real.with_name(f"{real.name}.repairing")
            lines = (encode(record, serial) for serial, record in enumerate(records, 1))
            _write(mended, b"".join(lines), like=real)
            mended.replace(real)
    return found


def _salvage(path: Path) -> tuple[Repair, list[Record]]:
    found, history, leg_at = Repair(), History(), 0
    kept: list[tuple[Record, Event | None]] = [(header(), None)]  # a line is kept as it was
    for number, record, damage, gap in read_lines(path):
        found.problems += [(number, problem) for problem in (gap, damage) if problem]
        if damage or record is None or record["event"] == "journal":
            continue
        event, malformed = read_event(record)
        if problem := history.shortage(event):
            if not found.problems:  # the value may have been anywhere in this leg
                found.problems.append((number, problem))
                kept[leg_at:] = [line for line in kept[leg_at:] if not _concludes(line[1])]
            if isinstance(event, Started):
                record = as_record(event := attrs.evolve(event, spent=history.now.evaluations))
        if problem := malformed or take_in(history, number, event):
            found.problems.append((number, problem))
        elif not found.problems or not _concludes(event):
            kept.append((record, event))
            if isinstance(event, Started):
                leg_at, found.had_ended = len(kept), False
        found.had_ended |= isinstance(event, Evaluation) and event.phase in ("choice", "estimate")
    records = [record for record, _ in kept]
    if not found.problems:
        return found, records
    if history.last_leg is None:
        raise JournalError(
            f"{path} cannot be repaired, because the line with the study's settings is lost. "
            "Start the same study on a new journal, and copy that journal's line 2 over this one's"
        )
    now, found.evaluations = history.now, history.now.evaluations
    incumbent = None if now.start is None else now.incumbent  # a selection has neither
    position = {"start": now.start, "incumbent": incumbent, "n_current": now.n_current}
    leg = attrs.evolve(history.leg.started, spent=now.evaluations, repaired=True, **position)
    return found, [*records, as_record(leg)]


def _concludes(event: Event | None) -> bool:
    return isinstance(event, _CONCLUSIONS)


def _write(path: Path, content: bytes, like: Path) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    shutil.copymode(like, path)
