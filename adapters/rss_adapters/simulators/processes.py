"""Starting programs without a shell, and ending them with all that they started."""

import os
import signal
import subprocess
import sys
import threading
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

import psutil

from rss import SettingError, SimulatorError, checks
from rss_adapters.simulators.base import Simulator

Process: TypeAlias = "subprocess.Popen[bytes]"
PathLike: TypeAlias = str | os.PathLike[str]

_MARK = "RSS_PROCESS_MARK"  # inherited by descendants, even those that leave the process group


class Program(Simulator):
    """A simulator that runs as other processes."""

    def __init__(
        self,
        arguments: Sequence[PathLike],
        *,
        timeout: float | None = None,
        retries: int = 2,
        cwd: PathLike | None = None,
        env: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(retries)
        if isinstance(arguments, str) or not isinstance(arguments, Sequence) or not arguments:
            raise SettingError(
                'the command must be a list of arguments, like ["node", "model.js"], '
                f"since no shell splits it; not {arguments!r:.200}"
            )
        self.arguments = [_text("each argument of the command", part) for part in arguments]
        self.timeout = None if timeout is None else checks.between("timeout", timeout, 0, 4e6)
        self.cwd = Path(cwd or ".").resolve()
        if not isinstance(env, Mapping | None):
            raise SettingError(f"env must map names to values, not {env!r:.200}")
        self.env = {name: _text(f"env {name}", value) for name, value in (env or {}).items()}
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._lock = threading.Lock()
        self._marks: dict[Process, str] = {}
        self._stopped = False
        self._token = uuid.uuid4().hex

    def __reduce__(self) -> tuple[Any, ...]:
        """The settings travel to another process, and the running programs do not."""
        settings = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return _one_for_each_process, (type(self), self._token, settings)

    def describe(self) -> Any:
        return self.arguments

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            running = list(self._marks)
        for process in running:
            self._kill(process)

    def close(self) -> None:
        self.stop()
        for process in list(self._marks):
            self._release(process)
        self._start_afresh()

    def _spawn(self, arguments: list[str], cwd: Path | None = None, **streams: Any) -> Process:
        program, mark = arguments[0], uuid.uuid4().hex
        is_bare = Path(program).name == program
        if not is_bare:
            program = str(self.cwd / program)  # systems differ on what a relative one starts from
        with self._lock:
            if self._stopped:
                raise SimulatorError("the simulator was stopped")
            try:
                process = subprocess.Popen(
                    [program, *arguments[1:]],
                    cwd=cwd or self.cwd,
                    env={**os.environ, **self.env, _MARK: mark},
                    start_new_session=True,
                    **streams,
                )
            except ValueError as error:  # a NUL, or text that the locale cannot encode
                raise SimulatorError(f"cannot start {arguments!r:.500}: {error}") from None
            except OSError as error:
                reason = error.strerror
                if is_bare and (self.cwd / program).is_file():
                    reason = f'{reason}. For the file in {self.cwd}, write "./{program}"'
                raise SimulatorError(f"cannot start {arguments[0]!r}: {reason}") from None
            self._marks[process] = mark
        return process

    @contextmanager
    def _deadline(self, process: Process) -> Iterator[threading.Event]:
        """Kill the process if the block outlasts the timeout, and set the event."""
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            self._kill(process)

        timer = threading.Timer(self.timeout or 0, expire)
        timer.daemon = True
        if self.timeout is not None:
            timer.start()
        try:
            yield expired
        except BaseException:
            self._kill(process)
            raise
        finally:
            timer.cancel()

    def _kill(self, process: Process) -> None:
        """End a process and every descendant, wherever it went."""
        mark = self._marks.get(process)
        if mark is None:
            return
        doomed = []
        with suppress(psutil.Error):
            if process.returncode is None:
                doomed += psutil.Process(process.pid).children(recursive=True)
        _kill_group(process)
        for pid in psutil.pids():
            with suppress(psutil.Error, OSError):
                if (other := psutil.Process(pid)).environ().get(_MARK) == mark:
                    doomed.append(other)
        for other in doomed:
            with suppress(psutil.Error):
                other.kill()

    def _release(self, process: Process) -> None:
        """Collect a process, and end what it left running in its group."""
        with self._lock:
            if self._marks.pop(process, None) is not None:
                _kill_group(process)
        process.wait()

    def _ending(self, process: Process, timed_out: bool) -> str:
        if timed_out:
            return f"timed out after {self.timeout:g} s"
        if process.returncode < 0:
            number = -process.returncode
            return f"was killed by signal {number} ({signal.strsignal(number)})"
        return f"exited with code {process.returncode}"


_RECEIVED: dict[str, Program] = {}


def _one_for_each_process(kind: type[Program], token: str, settings: dict[str, Any]) -> Program:
    """An executor sends the simulator with every task. Its workers must outlive the task."""
    program = kind.__new__(kind)
    vars(program).update(settings)
    program._start_afresh()
    program._token = token  # it may travel on, as from Dask's scheduler to a worker
    return _RECEIVED.setdefault(token, program)


def with_stderr(problem: str, stderr: str) -> str:
    tail = stderr.strip()[-2000:]
    return f"{problem}; its stderr ends: {tail}" if tail else problem


def _kill_group(process: Process) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)


def _text(role: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | os.PathLike):
        raise SettingError(f"{role} must be text, not {value!r:.200}")
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
