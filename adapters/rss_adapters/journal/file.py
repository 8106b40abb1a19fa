"""The journal on disk: append-only JSON lines. docs/journal.md has the format."""

import os
import threading
from collections.abc import Iterator
from pathlib import Path

import rss
from rss.events import Evaluation, Event
from rss_adapters.journal.lines import Line, Record, decode, encode, last_serial, parse, value_check
from rss_adapters.journal.lock import lock
from rss_adapters.journal.records import as_record

FORMAT = 2  # the records of format 1 are valid in it, so such a journal is simply carried on
SYNC_SECONDS = 0.5

JOURNAL_OPENING = b'{"event":"journal"'
_STUDY = b'{"event":"started","settings"'  # which follows it


class JournalError(rss.Error):
    """A journal cannot be read, written or resumed. The message says why."""


def journal_path(name: str, value: object) -> str | os.PathLike[str]:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise rss.SettingError(f"{name} must be a path, not {value!r:.200}")
    return value


def damaged(path: Path, line: int, problem: str) -> JournalError:
    return JournalError(
        f"{path}, line {line}: {problem}. To go on with every value that is whole, run "
        f"`rss repair {path}`, which keeps a copy of the original"
    )


def header() -> Record:
    return {"event": "journal", "format": FORMAT, "version": rss.__version__}


def read_records(path: Path) -> Iterator[tuple[int, Record]]:
    """Each record with its line number, up to any damage, which is an error."""
    for number, record, damage, gap in read_lines(path):
        if gap or damage or record is None:
            raise damaged(path, number, gap or damage or "")
        yield number, record


def read_lines(path: Path) -> Iterator[Line]:
    """Each line, damaged or not, of a file that is a journal."""
    try:
        with path.open("rb") as file:
            first = file.readline(10_000)
            is_cut = not first.endswith(b"\n") and JOURNAL_OPENING.startswith(
                first[: len(JOURNAL_OPENING)]
            )
            is_headed = is_cut or _is_header(path, parse(first))
            if not is_headed and not any(
                line.startswith(_STUDY) for line in (first, file.read(50))
            ):
                raise JournalError(f"{path} is not an rss journal")
            file.seek(0)
            for line in decode(file):
                yield line if is_headed else line._replace(gap="the journal's first line is lost")
                is_headed = True
    except OSError as error:
        raise JournalError(f"cannot read the journal {path}: {error.strerror}") from None


def _is_header(path: Path, record: Record | None) -> bool:
    if record is None or record["event"] != "journal":
        return False
    if record.get("format") not in range(1, FORMAT + 1):
        raise JournalError(
            f"{path} has format {record.get('format')}, and this version reads formats 1 to "
            f"{FORMAT}: upgrade reactive-sample-size"
        )
    return True


class JournalFile:
    """The only writer of a journal.

    A record reaches the operating system before `write` returns, and the disk within a second.
    """

    def __init__(self, path: Path, wait: float = 0) -> None:
        self.path = path
        self._descriptor: int | None = None
        self._serial = 0  # of the last line
        self._unsynced = False
        self._sync_error: OSError | None = None
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._sync_until_closed, daemon=True)
        if path.is_dir():
            raise JournalError(f"the journal {path} is a folder")
        try:
            self._lock = lock(path, wait)
            self._size = path.stat().st_size if path.exists() else 0
        except TimeoutError:
            raise JournalError(f"another process is writing the journal {path}") from None
        except OSError as error:
            raise self._cannot_write(error) from None

    def write(self, event: Event) -> None:
        record = as_record(event)
        if isinstance(event, Evaluation):
            record["check"] = value_check(record)
        try:
            if self._descriptor is None:
                self._open()
            self._append(record)
        except OSError as error:
            raise self._cannot_write(error) from None

    def close(self) -> None:
        """Raises if what was written may not have reached the disk."""
        self._closing.set()
        try:
            if self._descriptor is not None:
                self._syncer.join()
                descriptor, self._descriptor = self._descriptor, None
                os.close(descriptor)  # a network disk may report a failed write only here
                if self._sync_error is not None:
                    raise self._sync_error
        except OSError as error:
            raise self._cannot_sync(error) from None
        finally:
            self._lock.close()

    def _open(self) -> None:
        """Opening on the first record leaves a journal untouched when its resume is refused."""
        if self._closing.is_set():
            raise JournalError(f"the journal {self.path} is closed")
        flags = os.O_RDWR | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
        self._descriptor = os.open(self.path, flags, 0o666)
        self._syncer.start()
        self._require_no_other_writer(self._descriptor)
        with self.path.open("rb") as file:
            self._size = sum(len(line) for line in file if line.endswith(b"\n"))
        os.ftruncate(self._descriptor, self._size)
        with self.path.open("rb") as file:
            self._serial = last_serial(file)

    def _append(self, record: Record) -> None:
        assert self._descriptor is not None
        if self._sync_error is not None:
            raise self._cannot_sync(self._sync_error)
        self._require_no_other_writer(self._descriptor)
        records = [record] if self._size else [header(), record]
        data = b"".join(encode(line, at) for at, line in enumerate(records, self._serial + 1))
        try:
            written = 0
            while written < len(data):
                written += os.write(self._descriptor, data[written:])
        except BaseException:
            os.ftruncate(self._descriptor, self._size)  # leave whole lines only
            raise
        self._size += written
        self._serial += len(records)
        self._unsynced = True

    def _require_no_other_writer(self, descriptor: int) -> None:
        """A lease lapses if its holder is suspended, and some locks hold on one computer only."""
        if os.lseek(descriptor, 0, os.SEEK_END) != self._size:
            raise JournalError(
                f"another process has written to the journal {self.path}, so this run stops. "
                "Once that one has ended, run again to resume"
            )

    def _sync_until_closed(self) -> None:
        assert self._descriptor is not None
        closing = False
        while not closing:
            closing = self._closing.wait(SYNC_SECONDS)
            if self._unsynced:
                self._unsynced = False
                try:
                    os.fsync(self._descriptor)
                except OSError as error:
                    self._sync_error = error

    def _cannot_write(self, error: OSError) -> JournalError:
        return JournalError(
            f"cannot write the journal {self.path}: {error.strerror}. "
            "What it holds is intact: mend the cause, and run again to resume"
        )

    def _cannot_sync(self, error: OSError) -> JournalError:
        return JournalError(
            f"cannot sync the journal {self.path} to disk: {error.strerror}. "
            "Its latest values may be lost: mend the cause, and run again to resume"
        )
