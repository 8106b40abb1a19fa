"""A program that is started once for each evaluation."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Self

from rss import Request, SettingError, checks
from rss_adapters.simulators import template
from rss_adapters.simulators.base import Fault, Value
from rss_adapters.simulators.output import ValueReader, tail
from rss_adapters.simulators.processes import PathLike, Program, with_stderr
from rss_adapters.simulators.result_file import ResultFile, set_aside

BUILT_IN = ("seed", "index", "scratch", "here", "python")


class Command(Program):
    """Runs `arguments` with each {name} filled in, and reads the value from its output.

    Besides the parameters there are {seed}, {index}, {scratch} (a new, empty folder), {here}
    (`cwd`), {python} and {instance}. A list's parameters are {x0}, {x1} and so on.
    `templates` are input files, which are copied to the scratch folder and filled in likewise.
    """

    _rewrites_file = False  # it was seen to write its whole output file, with no old one there

    def __init__(
        self,
        arguments: Sequence[PathLike],
        *,
        timeout: float | None = None,
        retries: int = 2,
        pattern: str | None = None,
        key: str | Sequence[str] | Mapping[str, str] | None = None,
        file: PathLike | None = None,
        templates: Sequence[PathLike] = (),
        scratch: bool = False,
        exit_codes: Sequence[int] = (0,),
        cwd: PathLike | None = None,
        env: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(arguments, timeout=timeout, retries=retries, cwd=cwd, env=env)
        self.reader = ValueReader(pattern, key)
        if not isinstance(file, str | os.PathLike | None):
            raise SettingError(f"file must be a path, not {file!r}")
        self.file = None if file is None else os.fspath(file)
        self.scratch = checks.flag("scratch", scratch)  # run inside the scratch folder
        if not isinstance(exit_codes, list | tuple) or not exit_codes:
            raise SettingError(
                f"exit_codes must be a list such as [10, 20], not {exit_codes!r:.99}"
            )
        self.exit_codes = {checks.whole("each of exit_codes", code) for code in exit_codes}
        self.parsed_templates = template.read_templates(templates, self.cwd)
        self.templates = {name: parsed.text for name, parsed in self.parsed_templates.items()}
        texts = {"the command": "{}".join([*self.arguments, self.file or ""]), **self.templates}
        self.placeholders = template.Placeholders(texts)
        if self.templates and not self.scratch and "scratch" not in self.placeholders:
            raise SettingError(
                "the program would not find its templates: "
                f"give it {{scratch}}/{min(self.templates)}, or set scratch to true"
            )

    def check_names(self, parameters: Iterable[str], *, instance: bool = False) -> None:
        """Refuse a placeholder that nothing would fill, or that two things would."""
        names, used = list(parameters), self.placeholders
        built_in = [*BUILT_IN, *["instance"] * instance]
        if "instance" in used and "instance" not in [*names, *built_in]:
            raise SettingError("the command has {instance}, but there are no instances")
        for name in used.names.intersection(built_in, names):
            raise SettingError(f"{{{name}}} is built in, so the parameter needs another name")
        used.require_known([*names, *built_in])

    def shared(self) -> Self:
        if self.file and not self.scratch and "{scratch}" not in self.file:
            raise SettingError(
                f"copies that run at once would all write {self.file}: "
                "put it in {scratch}, or set scratch to true"
            )
        return self

    def attempt(self, request: Request) -> Value:
        values = template.values_of(request.x)
        self.check_names(values, instance=request.instance is not None)
        if request.instance is not None:
            values["instance"] = self._instance(request.instance)
        values |= {"seed": request.seed, "index": request.index}
        values |= {"here": self.cwd, "python": sys.executable}
        with ExitStack() as stack:
            if self.scratch or "scratch" in self.placeholders:
                values["scratch"] = stack.enter_context(self._children.scratch_folder())
            for name, parsed in self.parsed_templates.items():
                Path(values["scratch"], name).write_bytes(parsed.filled(values))
            folder = Path(values["scratch"]) if self.scratch else self.cwd
            file = None if self.file is None else folder / template.fill(self.file, values)
            return self._run([template.fill(part, values) for part in self.arguments], folder, file)

    def _instance(self, instance: Any) -> Any:
        """A file's path has to lead to it from the scratch folder too."""
        if self.scratch and isinstance(instance, str | os.PathLike):
            with suppress(OSError, ValueError):
                return path if (path := self.cwd / instance).exists() else instance
        return instance

    def _run(self, arguments: list[str], folder: Path, file: Path | None) -> Value:
        if file is None:
            with self._finished(arguments, folder) as stdout:
                return self.reader.read(stdout)
        if not self._rewrites_file:
            old = ResultFile(file)
            with self._finished(arguments, folder):
                if not old.looks_the_same():
                    return self._read_file(old)
        # Only a run without the old file shows that the same text is a new value.
        with set_aside(file) as is_gone:
            old = ResultFile(file)
            with self._finished(arguments, folder):
                if not is_gone and old.looks_the_same() and not old.was_touched():
                    raise Fault(f"the command did not write {self.file}")
                value = self._read_file(old)
        self._rewrites_file = True
        return value

    @contextmanager
    def _finished(self, arguments: list[str], folder: Path) -> Iterator[IO[bytes]]:
        """The standard output of a successful run. A fault gets the end of its standard error."""
        # Files, unlike pipes, take any amount of output and cannot be held open by a grandchild.
        with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
            kept = subprocess.DEVNULL if self.file else stdout
            child = self._spawn(
                arguments, folder, stdin=subprocess.DEVNULL, stdout=kept, stderr=stderr
            )
            try:
                with child.deadline(self.timeout):
                    child.wait()
                if (code := child.process.returncode) not in self.exit_codes or child.timed_out:
                    child.end()
                    hint = "" if child.timed_out else self._hint(code, stdout)
                    raise Fault(f"the command {self._ending(child)}{hint}")
                yield stdout
            except Fault as fault:
                raise Fault(with_stderr(str(fault), tail(stderr, 8000))) from None
            finally:
                child.release()

    def _hint(self, code: int, stdout: IO[bytes]) -> str:
        """A solver may report its answer by its exit code, and print its figures all the same."""
        if code > 1 and self.reader.pattern and not self.file:
            with suppress(Fault):
                self.reader.read(stdout)
                return " (if that means success, list it in exit_codes)"
        return ""

    def _read_file(self, file: ResultFile) -> Value:
        with suppress(OSError), file.new_part() as written:
            return self.reader.read(written)
        raise Fault(f"the command did not write {self.file}")
