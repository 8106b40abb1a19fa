"""What a command and a worker have in common: a program that is started without a shell."""

import os
import signal
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from rss import SettingError, SimulatorError, checks
from rss.printable import printable
from rss_adapters.simulators.base import Simulator
from rss_adapters.simulators.children import Child, Children

PathLike: TypeAlias = str | os.PathLike[str]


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
        self._children = Children()
        self._token = uuid.uuid4().hex

    def __reduce__(self) -> tuple[Any, ...]:
        """The settings travel to another process, and the running programs do not."""
        settings = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return _one_for_each_process, (type(self), self._token, settings)

    def describe(self) -> Any:
        return self.arguments

    def stop(self) -> None:
        self._children.stop()

    def close(self) -> None:
        try:
            self._children.close()
        finally:
            self._start_afresh()

    def _spawn(self, arguments: list[str], cwd: Path | None = None, **streams: Any) -> Child:
        program = arguments[0]
        is_bare = Path(program).name == program
        if not is_bare:
            program = str(self.cwd / program)  # systems differ on what a relative one starts from
        try:
            return self._children.start(
                [program, *arguments[1:]], cwd or self.cwd, self._environment(), **streams
            )
        except ValueError as error:  # a NUL, or text that the locale or cmd.exe cannot take
            raise SimulatorError(f"cannot start {arguments!r:.500}: {error}") from None
        except OSError as error:
            reason = error.strerror
            if is_bare and (self.cwd / program).is_file():
                reason = f'{reason}. For the file in {self.cwd}, write "./{program}"'
            raise SimulatorError(f"cannot start {arguments[0]!r}: {reason}") from None

    def _environment(self) -> Mapping[str, str]:
        return self.env

    def _ending(self, child: Child) -> str:
        if child.timed_out:
            return f"timed out after {self.timeout:g} s"
        if (code := child.process.returncode) < 0:
            return f"was killed by signal {-code} ({signal.strsignal(-code)})"
        return f"exited with code {code}"


_RECEIVED: dict[str, Program] = {}


def _one_for_each_process(kind: type[Program], token: str, settings: dict[str, Any]) -> Program:
    """An executor sends the simulator with every task. Its workers must outlive the task."""
    program = kind.__new__(kind)
    vars(program).update(settings)
    program._start_afresh()
    program._token = token  # it may travel on, as from Dask's scheduler to a worker
    return _RECEIVED.setdefault(token, program)


def with_stderr(problem: str, stderr: str) -> str:
    tail = printable(stderr).strip()[-2000:]
    return f"{problem}; its stderr ends: {tail}" if tail else problem


def _text(role: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | os.PathLike):
        raise SettingError(f"{role} must be text, not {value!r:.200}")
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
