"""A page on disk. To keep up with a run it needs no server: it is rewritten, and reloads itself."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from rss import Error
from rss.events import Asked, Event, Started
from rss_adapters.journal.history import History, follow
from rss_adapters.journal.writer import writer_of
from rss_adapters.report.figures import figures
from rss_adapters.report.page import render

REFRESH_SECONDS = 1.0
RELOAD_SECONDS = 5
REST = 4  # times as long as a page took, so that watching leaves the processor to the run


def write_atomically(path: Path, text: str) -> None:
    """A browser that reloads meanwhile sees the old page or the new one, and never half of one."""
    if path.exists() and not path.is_file():  # such as a terminal or a pipe
        path.write_text(text, encoding="utf-8", errors="replace")
        return
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_text(text, encoding="utf-8", errors="replace")
        draft.replace(path)
    except OSError as error:
        raise Error(f"cannot write the report {path}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def watch(journal: Path, output: Path) -> Iterator[str]:
    """Keep the page current. It yields each new state: "waiting" for the journal, "running",
    and at last "finished", or "stopped" if the run's process has ended before that.

    However it ends, the page that it leaves no longer reloads.
    """
    if not _holds(journal, Started):
        yield "waiting"
        while not _holds(journal, Started):
            time.sleep(REFRESH_SECONDS)
    size, found, had_a_writer = -1, None, False
    try:
        while True:
            began, has_a_writer = time.monotonic(), bool(writer_of(journal))
            had_a_writer |= has_a_writer
            if size != (size := journal.stat().st_size):
                is_first, found = found is None, figures(journal)
                if found["finished"]:
                    break
                write_atomically(output, render(found, reload_after=RELOAD_SECONDS))
                if is_first:
                    yield "running"
            elif had_a_writer and not has_a_writer and not _holds(journal, Asked):
                break  # but between `rss ask` and `rss tell`, a run goes on with no process
            time.sleep(max(REFRESH_SECONDS, REST * (time.monotonic() - began)))
    finally:
        if found:
            write_atomically(output, render(found))
    yield "finished" if found and found["finished"] else "stopped"


def _holds(journal: Path, kind: type[Event]) -> bool:
    return journal.exists() and any(
        isinstance(event, kind) for _, event in follow(journal, History())
    )
