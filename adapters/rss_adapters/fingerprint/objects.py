"""Digests of the code, variables and files that a simulator can be seen to use.

A library's functions and classes are known only by name. No address or order of a set enters a
digest. Journals store the digests, so to write one differently is to report an edit.
"""

import functools
import os
import re
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date, time, timedelta
from enum import Enum
from itertools import islice
from numbers import Number
from pathlib import Path, PurePath
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from rss_adapters.fingerprint.files import Files, digest
from rss_adapters.journal.records import Fingerprint
from rss_adapters.simulators.function import Function
from rss_adapters.simulators.origins import RSS_PACKAGES, Origin, origin
from rss_adapters.simulators.processes import Program
from rss_adapters.simulators.walk import ARGUMENT_NAMES, Step, Walk

PYTHON = "the version of Python"
FUNCTION = "the function "  # and its name
VARIABLE = "the variable "
DEEPEST = 12
LARGEST_ARRAY = 2**26  # bytes. A larger one is sampled

_MOST_ITEMS = 20_000  # that are read of one variable
_MOST_KEYS = 50  # of a dict or an object whose entries are named one by one
_LONGEST_PATH = 1000
_WHATEVER_IT_RAISES = suppress(Exception)  # looking at a user's object must not stop a run
_PROGRAM_SETTINGS = {"env": "env", "reader": "pattern or key", "file": "file"}


class Survey(Walk):
    """The fingerprint of these things, which go by one name. It adds their files to `files`."""

    def __init__(self, name: str, things: Iterable[object], files: Files | None = None) -> None:
        super().__init__()
        self._parts: list[tuple[str, str]] = []
        self._files = files or Files()
        self._room, self._with_files = 0, True
        for thing in things:
            simulate = thing.simulate if isinstance(thing, Function) else thing
            self._variable(name, simulate, inner="the attribute {}")
            self.finish()
        self.fingerprint = self._merged()

    def is_users(self, module: str | None, file: str | None = None) -> bool:
        return _may_be_users(module, file)

    def visit(self, thing: Any) -> None:
        with _WHATEVER_IT_RAISES:
            if isinstance(thing, Program):
                self._program(thing)
            elif isinstance(thing, type) and self.is_users(thing.__module__):
                self._class(thing)
            super().visit(thing)

    def visit_code(self, function: FunctionType, steps: list[Step]) -> None:
        defaults = function.__defaults__, function.__kwdefaults__
        stored = self._steps_that_count(steps)
        self._parts.append((PYTHON, "{}.{}".format(*sys.version_info)))
        self._part(FUNCTION + function.__name__, [defaults, function.__code__.co_varnames, *stored])

    def visit_import(self, module: str) -> None:
        self._files.add_module(module, *_users_import_path())

    def visit_variable(self, name: str, value: Any) -> None:
        self._variable(VARIABLE + name, value)

    def _steps_that_count(self, steps: list[Step]) -> list[Step]:
        return [step for step in steps if step[0] != ARGUMENT_NAMES]  # as journals have them

    def _merged(self) -> Fingerprint:
        named = defaultdict(set)
        for name, text in [*self._parts, *self._files.parts]:
            named[name].add(text)
        return {
            name: digest(" ".join(sorted(named[name])).encode(errors="replace"))
            for name in sorted(named)
        }

    def _program(self, program: Program) -> None:
        folder, first = program.cwd, program.arguments[0]
        if Path(first).name == first and (found := shutil.which(first)):
            self._files.add(found, folder)
        templates = getattr(program, "templates", {})
        for before, argument in zip(["", *program.arguments], program.arguments, strict=False):
            if argument in templates:
                continue
            argument = argument.replace("{here}", str(folder))
            for name in (argument, argument.partition("=")[2]):
                self._files.add(name, folder)
            self._files.add_named_in(argument, folder)
            if before == "-m":
                self._files.add_module(f"{argument}.__main__", folder)
        if target := re.fullmatch(r"([\w.-]+):[\w.]+", str(program.describe())):
            self._files.add_module(target[1], folder, *_users_import_path())
        for name, template in templates.items():
            self._part(f"the template {name}", template)
        for attribute, name in _PROGRAM_SETTINGS.items():
            setting = getattr(program, attribute, None)
            if isinstance(setting, dict):
                setting = {k: v for k, v in setting.items() if not k.startswith("RSS_")}
            self._part(f"the setting {name}", setting, with_files=False)

    def _class(self, kind: type) -> None:
        members = {
            name: member
            for name, member in vars(kind).items()
            if not name.startswith(("__", "_abc_")) or name in ("__init__", "__call__")
        }
        self._part(f"the class {kind.__name__}", [kind.__bases__, members])

    def _variable(self, name: str, value: Any, inner: str | None = None) -> None:
        """Entries are parts of their own, so that a counter among them does not hide the rest."""
        owner, entries = value.__self__ if type(value) is MethodType else value, None
        with _WHATEVER_IT_RAISES:
            entries = self._entries(owner)
        if not entries or len(entries) > _MOST_KEYS or not all(type(k) is str for k in entries):
            self._part(name, value)
            return
        self._part(name, [type(owner), value.__func__ if owner is not value else None])
        self._part(f"the names in {name}", sorted(entries))
        for key, entry in entries.items():
            self._part(inner.format(key) if inner else f"{name}.{key}", entry)

    def _entries(self, owner: Any) -> dict[str, Any] | None:
        return owner if type(owner) is dict else _state(owner)

    def _part(self, name: str, value: object, *, with_files: bool = True) -> None:
        self._room, self._with_files = _MOST_ITEMS, with_files
        with _WHATEVER_IT_RAISES:
            self._parts.append((name[:200], self._text(value, DEEPEST)))

    def _text(self, value: Any, depth: int) -> str:
        """Equal for equal values. Code that it meets is noted, to be followed."""
        self._room -= 1
        if isinstance(value, str | PurePath):
            return self._string(os.fspath(value))
        if isinstance(value, Number | Enum | range | date | time | timedelta | np.bool_ | None):
            return repr(value)
        if isinstance(value, bytes | bytearray):
            return digest(bytes(value))
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            stride = 1 + value.nbytes // LARGEST_ARRAY
            return f"{value.dtype}{value.shape}{digest(value.flat[::stride].tobytes())}"
        if isinstance(value, ModuleType):
            return f"{value.__name__} {vars(value).get('__version__')}"
        if isinstance(value, FunctionType | type | Program):
            self.meet(value)
            return str(value.describe()) if isinstance(value, Program) else value.__name__
        if depth == 0 or self._room <= 0:
            return ""
        texts = self._inside(value, depth - 1)
        in_order = sorted(texts) if isinstance(value, set | frozenset) else texts
        return f"{self._text(type(value), 0)}({','.join(in_order)})"

    def _inside(self, value: Any, depth: int) -> list[str]:
        return [self._text(item, depth) for item in islice(_contents(value), self._room)]

    def _string(self, text: str) -> str:
        if not self._with_files or len(text) > _LONGEST_PATH or not re.search(r"[./\\]", text):
            return repr(text)
        self._files.add(text, Path())
        with suppress(OSError, ValueError):
            if (path := Path(text)).is_absolute() and path.parent.exists():
                return "a folder" if path.is_dir() else path.name  # it may have moved
        return repr(text)


def _contents(value: Any) -> Iterator[Any]:
    """What a container, a wrapper or an object holds."""
    if isinstance(value, Mapping):
        # A dict that was built from a set has another order in every process.
        named = all(type(key) is str for key in islice(value, _MOST_ITEMS))
        yield from ((key, value[key]) for key in (sorted(value) if named else value))
    elif isinstance(value, list | tuple | set | frozenset):
        yield from value
    elif isinstance(value, np.ndarray):
        yield from value.flat
    elif isinstance(value, functools.partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, property):
        yield value.fget
    elif isinstance(value, re.Pattern):
        yield value.pattern
    elif (state := _state(value)) is not None:
        yield state
    elif hasattr(value, "__wrapped__"):
        yield value.__wrapped__
    elif hasattr(value, "to_numpy"):
        yield from (list(getattr(value, "columns", ())), value.to_numpy())
    elif callable(value):
        yield getattr(value, "__name__", None)


def _state(value: Any) -> dict[str, Any] | None:
    """The attributes of an object, unless it is a library's or is itself code or a container."""
    kind = type(value)
    is_ours = kind.__module__.partition(".")[0] in RSS_PACKAGES
    is_plain = not isinstance(value, type | Program | Enum | Mapping | list | tuple | set)
    if not is_plain or not (is_ours or kind is SimpleNamespace or _may_be_users(kind.__module__)):
        return None
    slots = [name for base in kind.__mro__ for name in vars(base).get("__slots__", ())]
    held = {name: getattr(value, name, None) for name in slots if not name.startswith("__")}
    return held | getattr(value, "__dict__", {})


def _may_be_users(module: str | None, file: str | None = None) -> bool:
    """Unlike copying, looking does no harm, so code of unclear origin counts."""
    return origin(module, file) >= Origin.UNCLEAR


def _users_import_path() -> list[Path]:
    ours = Path(__file__).parents[2]
    folders = [Path(entry) for entry in sys.path if _may_be_users(None, entry + os.sep)]
    return [folder for folder in folders if folder != ours]
