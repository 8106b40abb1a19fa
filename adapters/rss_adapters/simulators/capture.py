"""Where a command's standard output or error goes.

It is a file, since a program may drop what a full pipe does not take at once, as Node.js does on
`process.exit()`. On Linux the file is in memory, where a full disk cannot cut it. We move a long
one to disk ourselves, and so hear of any write that fails.
"""

import ctypes
import mmap
import os
import sys
import tempfile
from contextlib import ExitStack, suppress
from typing import IO

PART = 8 * 2**20  # bytes that move to disk at a time
_CLOSE_ON_EXEC = 1
_memfd_create = sys.platform == "linux" and getattr(ctypes.CDLL(None), "memfd_create", None)


class Capture(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        memory = _file_in_memory()
        self.is_in_memory = memory is not None
        self.file: IO[bytes] = self.enter_context(memory) if memory else self._file_on_disk()
        self._disk: IO[bytes] | None = None
        self._moved = 0

    @property
    def size(self) -> int:
        return os.fstat(self.file.fileno()).st_size

    def relieve_memory(self) -> None:
        """Move the whole parts so far to disk. The program may go on writing meanwhile."""
        if sys.platform == "linux" and self.is_in_memory:
            for start in range(self._moved, self.size - PART + 1, PART):
                self._copy_a_part()
                # There is a ValueError if the program has emptied the file since.
                with suppress(ValueError), mmap.mmap(self.file.fileno(), PART, offset=start) as old:
                    old.madvise(mmap.MADV_REMOVE)

    def whole(self) -> IO[bytes]:
        """All that the program wrote, once it has ended."""
        if self._disk is None or self.size < self._moved:  # `> /dev/stdout` starts it afresh
            return self.file
        self.relieve_memory()
        self._copy_a_part()
        return self._disk

    def _copy_a_part(self) -> None:
        self._disk = self._disk or self._file_on_disk()
        self._moved += self._disk.write(os.pread(self.file.fileno(), PART, self._moved))
        self._disk.flush()

    def _file_on_disk(self) -> IO[bytes]:
        return self.enter_context(tempfile.TemporaryFile())


def _file_in_memory() -> IO[bytes] | None:
    """Through the C library, since conda's Python is built without `os.memfd_create`."""
    descriptor = _memfd_create(b"rss-output", _CLOSE_ON_EXEC) if _memfd_create else -1
    return os.fdopen(descriptor, "w+b") if descriptor >= 0 else None
