"""The processes that one simulator has started. None of them outlives it."""

import itertools
import os
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rss import SimulatorError
from rss_adapters.simulators import trees
from rss_adapters.simulators.guardian import Guardian
from rss_adapters.simulators.launch import OWN_GROUP, windows_command


class Stopped(SimulatorError):
    """The run is over, so the evaluation has no value and is not tried again."""

    def __init__(self, message: str = "the simulator was stopped") -> None:
        super().__init__(message)


class Child:
    """A running program, with all that it starts."""

    def __init__(self, process: "subprocess.Popen[bytes]", mark: str, family: "Children") -> None:
        self.process, self._mark, self._family = process, mark, family
        self.timed_out = False
        self.size_limit: int | None = None  # on each file that it wrote, known once it has ended
        self._ending = threading.Lock()
        self._ended = False

    def wait(self) -> None:
        while sys.platform == "win32" and self.process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(0.2)  # there, an endless wait ignores Ctrl-C
        if self.process.returncode is None:
            self.size_limit = _size_limit_at_exit(self.process.pid)
        self.process.wait()

    @contextmanager
    def deadline(self, seconds: float | None) -> Iterator[None]:
        """End the program if the block outlasts the time, or raises."""

        def expire() -> None:
            self.timed_out = True
            self.end()

        timer = threading.Timer(seconds or 0, expire)
        timer.daemon = True
        if seconds is not None:
            timer.start()
        try:
            yield
        except BaseException:
            timer.cancel()
            self.end()
            raise
        finally:
            timer.cancel()
        if self._family.stopped:  # whatever it printed on being asked to stop is no value
            raise Stopped

    def let_helpers_finish(self) -> None:
        """One such as `tee` may still be passing on the output of a script that has ended."""
        if sys.platform != "win32" and trees.may_have_members(self.process.pid):
            trees.wait_while_busy(self._mark, [self.process.pid])

    def end(self) -> None:
        with self._ending:
            if self._family.stopped:
                self._family.stop()
            elif not self._ended:
                trees.end(self._mark, [self.process.pid])
            self._ended = True

    def release(self) -> None:
        """Collect the process, and end what it left running in its group."""
        running = self.process.poll() is None or trees.may_have_members(self.process.pid)
        if running or self.timed_out:
            self.end()
        self.wait()
        self._family.forget(self)


def _size_limit_at_exit(pid: int) -> int | None:
    """Linux tells of a limit that a script set for itself. Elsewhere we know the inherited one."""
    if sys.platform == "win32":
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
    if sys.platform == "linux":
        with suppress(OSError):
            os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
            limit, _ = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    return None if limit == resource.RLIM_INFINITY else limit


class Children:
    """Starts programs until it is stopped. A guardian stands in if this process is killed."""

    def __init__(self) -> None:
        self.stopped = False
        self._token, self._numbers = uuid.uuid4().hex[:12], itertools.count()
        self._lock, self._stopping = threading.Lock(), threading.Lock()
        self._running: set[Child] = set()
        self._guardian: Guardian | None = None
        self._any_to_end = False

    @property
    def _mark(self) -> str:
        return f"rss-{self._token}-{os.getpid()}-"  # a fork's programs are its own

    def start(
        self, arguments: list[str], cwd: Path, env: Mapping[str, str], **streams: Any
    ) -> Child:
        mark = f"{self._mark}{next(self._numbers)};"
        env = {**os.environ, **env, trees.MARK: os.environ.get(trees.MARK, "") + mark}
        command: list[str] | str = arguments
        if sys.platform == "win32":  # where Python would write to a pipe in a legacy code page
            command, env = windows_command(arguments, env), {"PYTHONIOENCODING": "utf-8", **env}
        with self._lock:
            self._prepare()
            process = subprocess.Popen(command, cwd=cwd, env=env, **OWN_GROUP, **streams)
            self._running.add(child := Child(process, mark, self))
            if self._guardian:
                self._guardian.tell(process.pid)
        return child

    def scratch_folder(self) -> "tempfile.TemporaryDirectory[str]":
        with self._lock:
            self._prepare()
            return tempfile.TemporaryDirectory(prefix=self._mark, ignore_cleanup_errors=True)

    def forget(self, child: Child) -> None:
        with self._lock:
            self._running.discard(child)
            if self._guardian:
                self._guardian.tell(-child.process.pid)

    def stop(self) -> None:
        """End them all at once. Every caller waits until that is done."""
        with self._stopping:
            with self._lock:
                self.stopped = True
                leaders = [child.process.pid for child in self._running]
            if self._any_to_end:
                trees.end(self._mark, leaders)
                self._any_to_end = False

    def close(self) -> None:
        self.stop()
        for child in list(self._running):
            child.release()
        if self._guardian:
            self._guardian.dismiss()

    def _prepare(self) -> None:
        if self.stopped:
            raise Stopped
        self._any_to_end = True
        if not (self._guardian and self._guardian.alive):
            with suppress(OSError):  # the run matters more than cleaning up after a kill
                self._guardian = Guardian(self._mark, tempfile.gettempdir())
                for child in self._running:
                    self._guardian.tell(child.process.pid)
