"""Whether a command had room for all that it wrote.

Many programs carry on after a write fails, and exit with 0. So we look for the causes: a full disk,
a spent quota and a limit on a file's size.
"""

import errno
import os
import shutil
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rss import SimulatorError
from rss_adapters.simulators.capture import Capture
from rss_adapters.simulators.children import Child

_BLOCK = 4096  # a disk runs out between two blocks
_LITTLE = 256 * 2**20  # free bytes that could be taken and given back between two looks
_LOOK_SECONDS = 0.1


def no_room(cause: str) -> SimulatorError:
    """It stops the run, since a failure would count against the points that write the most."""
    return SimulatorError(
        f"the command's input or output could not be stored whole: {cause}. "
        "No value was taken from that run. Mend the cause, and run again"
    )


class Room:
    """What one run of a command finds in the folders that it writes to."""

    def __init__(self, folder: Path, scratch: Path | None, file: Path | None) -> None:
        self._scratch, self._file = scratch, file
        self._folders = {folder, Path(tempfile.gettempdir()), file.parent if file else folder}
        self._nearly_full: set[Path] = set()
        self._trouble: OSError | None = None

    @contextmanager
    def watched(self, child: Child, *captures: Capture) -> Iterator[None]:
        """Look while the program runs, since space may be freed before it ends."""
        ended = threading.Event()

        def watch() -> None:
            try:
                while not ended.wait(_LOOK_SECONDS):
                    self._look()
                    for capture in captures:
                        capture.relieve_memory()
            except OSError as error:
                self._trouble = error
                child.end()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()

    def require(self, limit: int | None, *captures: Capture) -> None:
        """Raise if anything may have cut the run's files. `limit` is the most that one may hold."""
        if self._trouble:
            raise self._trouble
        if limit is not None and any(size >= limit for size in self._sizes(captures)):
            raise no_room(f"it reached the limit of {limit:,} bytes on a file's size (ulimit -f)")
        self._look()
        for folder in self._folders:  # only a write finds a quota
            _try_to_write(folder)

    def casts_doubt_on(self, size: int) -> bool:
        """Whether a file ends where a full disk would have cut it, as one in 4,096 does by chance.

        If a disk was nearly full too, that is no longer a doubt, and it raises.
        """
        if size % _BLOCK == 0 and self._nearly_full:
            raise no_room(
                f"the disk of {min(self._nearly_full)} is nearly full, and seems to have cut the "
                f"output at {size:,} bytes"
            )
        return size % _BLOCK == 0

    def _look(self) -> None:
        for folder in filter(_is_nearly_full, self._folders):
            self._nearly_full.add(folder)
            _try_to_write(folder)

    def _sizes(self, captures: Iterable[Capture]) -> Iterator[int]:
        yield from (capture.size for capture in captures)
        paths = self._scratch.rglob("*") if self._scratch else ()
        for path in [self._file, *(path for path in paths if not path.is_symlink())]:
            with suppress(OSError):
                if path and path.is_file():
                    yield path.stat().st_size


def _is_nearly_full(folder: Path) -> bool:
    with suppress(OSError):
        disk = shutil.disk_usage(folder)
        return disk.total > 0 and disk.free < _LITTLE  # some file systems give no figures
    return False


def _try_to_write(folder: Path) -> None:
    try:
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(os.urandom(2 * _BLOCK))  # which no file system can compress
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):  # a folder may well be read-only
            raise OSError(error.errno, error.strerror, str(folder)) from None
