"""A run as another process sees it: by its journal, with no lock taken and nothing written."""

import time
from pathlib import Path
from typing import Any

import attrs

from rss.events import Evaluation
from rss.machine import durations
from rss_adapters.journal.history import follow
from rss_adapters.journal.state import RunState
from rss_adapters.journal.writer import Writer, writer_of
from rss_adapters.progress.status import Pace, State, Status, one_line


@attrs.frozen
class Sighting:
    status: Status
    writer: Writer | None
    idle_seconds: float | None  # since the journal last grew
    pending: int  # requests that `rss ask` or `rss serve` handed out

    def as_dict(self) -> dict[str, Any]:
        process = self.writer and {"host": self.writer.host, "pid": self.writer.pid}
        seen = {"process": process, "idle_seconds": self.idle_seconds, "pending": self.pending}
        return self.status.as_dict() | seen

    def __str__(self) -> str:
        status = self.status
        if status.state == "unstarted":
            return "The run has not started."
        if status.result is None:
            lines = [*status.lines(), *self._remarks()]
        else:
            lines = [status.lines()[0], *str(status.result).split("\n")]
        return "\n".join(map(one_line, lines))

    def _remarks(self) -> list[str]:
        lines, writer = [], self.writer
        if self.idle_seconds is not None:
            lines.append(
                f"The journal was last written {durations.in_words(self.idle_seconds)} ago."
            )
        if self.pending:
            lines.append(f"Requests that were handed out and wait for a value: {self.pending:,}.")
        if writer is None:
            lines.append("No process is running it now. Repeat the command or call to resume it.")
        elif writer.is_elsewhere:
            lines.append(
                f"Process {writer.pid} on {writer.host} took it up. If that process was killed, "
                "it does not show from this machine."
            )
        else:
            lines.append(f"Process {writer.pid} is running it.")
        return lines


def look_at(journal: Path) -> Sighting:
    # In this order, a run that ends meanwhile shows as finished, and never as stopped.
    writer, run = writer_of(journal), RunState()
    if not journal.exists():
        return Sighting(Status.of(run, "running" if writer else "unstarted"), writer, None, 0)
    earlier_lines, evaluations = _lines_in(journal, writer.size if writer else 0), 0
    for line, event in follow(journal, run):
        evaluations += line > earlier_lines and isinstance(event, Evaluation)
    written = journal.stat().st_mtime
    pace = None
    if writer:
        latest = max(written, writer.since)
        pace = Pace(evaluations, latest - writer.since, max(0.0, time.time() - latest))
    state: State = "running" if writer else "stopped" if run.last_leg else "unstarted"
    status = Status.of(run, state, pace)
    return Sighting(status, writer, max(0.0, time.time() - written), len(run.handed_out))


def _lines_in(journal: Path, size: int) -> int:
    """The whole lines in its first so many bytes."""
    lines = 0
    with journal.open("rb") as file:
        while size > 0 and (chunk := file.read(min(size, 2**20))):
            lines, size = lines + chunk.count(b"\n"), size - len(chunk)
    return lines
