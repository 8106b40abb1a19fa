"""Pickling a simulator so that its copy behaves as it does, and seeing what it refers to."""

import functools
import hashlib
import importlib
import io
import random
import sys
import threading
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from rss_adapters.simulators.origins import Origin, origin

CACHED = type(functools.cache(len))
GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)
_LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """It sends by name what the other process has its own of, and all else as cloudpickle does.

    With `main_by_name`, that includes what the main script defines, as in a process pool.
    """

    def __init__(self, file: Any, *, main_by_name: bool = False, new_locks: bool = False) -> None:
        super().__init__(file)
        self.main_by_name, self.new_locks = main_by_name, new_locks
        self.references: list[Any] = []  # modules, classes and functions
        self.individuals: dict[int, Any] = {}  # objects that equal only themselves
        self.has_generator = False
        self._singletons: dict[str, dict[int, str]] = {}

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if issubclass(kind, ModuleType):
            self.references.append(value)
        elif issubclass(kind, (type, FunctionType, CACHED)):
            self.references.append(value)
            if has_name(value) and (self.main_by_name or value.__module__ != "__main__"):
                return NotImplemented
        elif self.new_locks and kind in _LOCKS:
            return _new_lock, (kind.__name__ == "RLock",)
        elif name := self._singleton_name(value):
            # After `from random import gauss`, a copy of the generator would ignore `random.seed`.
            return find, (kind.__module__, name)
        elif kind.__eq__ is object.__eq__:  # type: ignore[comparison-overlap]
            self.individuals[id(value)] = value
            self.has_generator |= issubclass(kind, GENERATORS)
        return super().reducer_override(value)

    def _singleton_name(self, value: Any) -> str | None:
        home = type(value).__module__
        if home not in self._singletons:
            is_library = home not in ("builtins", "__main__") and origin(home) < Origin.USER
            members = getattr(sys.modules.get(home), "__dict__", {}) if is_library else {}
            self._singletons[home] = {id(member): name for name, member in list(members.items())}
        return self._singletons[home].get(id(value))


class Digest:
    """A file that keeps only the hash of what is written to it."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()

    def write(self, content: Any) -> None:
        self.hash.update(content if isinstance(content, bytes) else memoryview(content).tobytes())


def dumps(value: Any, **options: bool) -> bytes:
    Pickler(file := io.BytesIO(), **options).dump(value)
    return file.getvalue()


def find(module: str, path: str) -> Any:
    return functools.reduce(getattr, filter(None, path.split(".")), importlib.import_module(module))


def has_name(definition: Any) -> bool:
    """Whether a class or a function is found under its own name."""
    try:
        module = sys.modules[definition.__module__]
        return functools.reduce(getattr, definition.__qualname__.split("."), module) is definition
    except (KeyError, AttributeError):
        return False


def _new_lock(reentrant: bool) -> Any:
    return threading.RLock() if reentrant else threading.Lock()
