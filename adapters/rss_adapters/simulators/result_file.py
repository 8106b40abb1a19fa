"""Telling what a command wrote to its output file from what was there before.

Times of change do not tell: they are coarse, and a script may touch a file that it did not write.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_COMPARED_BYTES = 2**16


class ResultFile:
    """The file as it was just before a run."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._stamp, self._size, self._end = stamp(path), 0, b""
        with suppress(OSError), path.open("rb") as old:
            self._size = old.seek(0, os.SEEK_END)
            self._end = self._old_end(old)

    def looks_the_same(self) -> bool:
        """Then the program wrote the same again, or wrote nothing."""
        with suppress(OSError), self.path.open("rb") as now:
            same_size = 0 < self._size == now.seek(0, os.SEEK_END)
            return same_size and self._old_end(now) == self._end
        return False

    def was_touched(self) -> bool:
        return stamp(self.path) != self._stamp

    def continues_a_line(self) -> bool:
        """Then it was written anew, or is a log in which the new text is joined to a scrap."""
        with suppress(OSError), self.path.open("rb") as now:
            return self._has_grown(now) and not self._end.endswith(b"\n")
        return False

    @contextmanager
    def new_part(self, now: IO[bytes]) -> Iterator[IO[bytes]]:
        """The whole of the open file, or only its new lines if it is a log that grew."""
        if self._has_grown(now) and self._end.endswith(b"\n"):
            with tempfile.TemporaryFile() as added:
                now.seek(self._size)
                shutil.copyfileobj(now, added)
                yield added
        else:
            yield now

    def _has_grown(self, now: IO[bytes]) -> bool:
        return now.seek(0, os.SEEK_END) > self._size > 0 and self._old_end(now) == self._end

    def _old_end(self, file: IO[bytes]) -> bytes:
        return file.read(self._size - file.seek(max(0, self._size - _COMPARED_BYTES)))


@contextmanager
def set_aside(path: Path) -> Iterator[bool]:
    """Whether the file is out of the way. It comes back unless the block ends without a fault."""
    path = path.resolve()
    aside = path.with_name(f"{path.name}.rss-old")
    try:
        path.replace(aside)
    except OSError:
        yield not path.exists()
        return
    try:
        yield True
    except BaseException:
        with suppress(OSError):
            aside.replace(path)
        raise
    aside.unlink(missing_ok=True)


def stamp(path: Path) -> tuple[int, ...] | None:
    with suppress(OSError):
        found = path.stat()
        return found.st_ino, found.st_mtime_ns, found.st_size
    return None
