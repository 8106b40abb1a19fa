"""A second look at a simulator: into libraries' objects, and for what cannot be seen at all.

Its digests are kept apart from the first look's, which the journals of earlier releases hold.
"""

import functools
import inspect
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from numbers import Number
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from rss_adapters.fingerprint.files import Files
from rss_adapters.fingerprint.objects import DEEPEST, FUNCTION, LARGEST_ARRAY, VARIABLE, Survey
from rss_adapters.simulators.isolated import Isolated
from rss_adapters.simulators.origins import RSS_PACKAGES
from rss_adapters.simulators.pickling import CACHED, GENERATORS
from rss_adapters.simulators.processes import Program
from rss_adapters.simulators.walk import Step

# These compute from their arguments alone. Any other library may read a file, a database or the
# environment, and so may code that mentions one of the names below.
_SELF_CONTAINED = {
    *RSS_PACKAGES,
    *("abc", "attr", "attrs", "bisect", "builtins", "cmath", "collections", "copy", "dataclasses"),
    *(
        "decimal",
        "enum",
        "fractions",
        "functools",
        "hashlib",
        "heapq",
        "itertools",
        "math",
        "numpy",
    ),
    *(
        "operator",
        "random",
        "re",
        "scipy",
        "simpy",
        "statistics",
        "struct",
        "types",
        "typing",
        "zlib",
    ),
}
_REACHING_OUT = re.compile(
    r"open|eval|exec|globals|read_\w+|load(txt|mat)?|genfromtxt|fromfile|memmap"
)
_CONTAINERS = (dict, list, tuple, set, frozenset, functools.partial)
# The first look reads all that these hold.
_TRANSPARENT = {
    *_CONTAINERS,
    *(object, np.ndarray, np.ufunc, SimpleNamespace, MethodType, CACHED, type(...)),
}


class DeepSurvey(Survey):
    """It `is_whole` unless the simulator may depend on more than the first look shows."""

    def __init__(self, name: str, things: Iterable[object], files: Files) -> None:
        self.is_whole = True
        self.compound_parts: set[str] = set()  # the parts that hold more than a number or a text
        self._is_inside = False  # a library's object
        super().__init__(name, things, files)
        # Namesakes share one digest, which stays the same when they trade places.
        has_namesakes = any(
            count > 1 and part.startswith((VARIABLE, f"{FUNCTION}<lambda>"))
            for part, count in Counter(part for part, _ in set(self._parts)).items()
        )
        if has_namesakes or not files.is_whole or any(map(_REACHING_OUT.fullmatch, self.names)):
            self.is_whole = False

    def visit_import(self, module: str) -> None:
        self.is_whole &= _is_self_contained(module)  # or its variables go unread

    def _steps_that_count(self, steps: list[Step]) -> list[Step]:
        return [step for step in steps if step[0] != "KW_NAMES"]  # the next step has those names

    def _program(self, program: Program) -> None:
        self.is_whole &= not (isinstance(program, Isolated) and program.pickled)

    def _class(self, kind: type) -> None:
        super()._class(kind)
        for name, member in vars(kind).items():  # with the operators
            if isinstance(member, FunctionType) and name != "__hash__":  # which attrs salts
                self.meet(member)

    def _entries(self, owner: Any) -> dict[str, Any] | None:
        return None if self._is_opaque(owner) else super()._entries(owner)

    def _part(self, name: str, value: object, *, with_files: bool = True) -> None:
        before = len(self._parts)
        super()._part(name, value, with_files=with_files)
        self.is_whole &= len(self._parts) > before and self._room > 0
        is_empty = type(value) in _CONTAINERS and not value
        if not (is_empty or isinstance(value, Number | str | None)):
            self.compound_parts.add(name)

    def _text(self, value: Any, depth: int) -> str:
        text = super()._text(value, depth)
        if isinstance(value, ModuleType):
            # The walk reads what the code names of the user's module, unless it is passed around.
            is_followed = depth == DEEPEST and self.is_users(value.__name__)
            self.is_whole &= is_followed or _is_self_contained(value.__name__)
        elif isinstance(value, np.ndarray):
            self.is_whole &= type(value) is np.ndarray and value.nbytes < LARGEST_ARRAY
        elif isinstance(value, FunctionType | BuiltinFunctionType | type):
            text += self._library_of(value)
        if isinstance(value, (FunctionType, *_CONTAINERS)) and depth:
            held = getattr(value, "__dict__", {})
            if attributes := {name: held[name] for name in held if not name.startswith("_")}:
                text += self._text(attributes, depth - 1)
        self.is_whole &= bool(text)  # or it lies too deep
        return text

    def _library_of(self, definition: Any) -> str:
        """It tells the `sqrt` of `math` from that of `cmath`."""
        if not (home := definition.__module__) or self.is_users(home):
            return ""
        self.is_whole &= _is_self_contained(home)
        self.names.add(definition.__name__)
        return "" if isinstance(definition, type) else home.partition(".")[0]

    def _inside(self, value: Any, depth: int) -> list[str]:
        texts = super()._inside(value, depth)
        if not self._is_opaque(value):
            return texts
        self.is_whole = False
        was_inside, self._is_inside = self._is_inside, True
        try:
            return [*texts, self._text(_as_pickled(value), depth)]
        except Exception:
            # What holds a lock, a file or a connection differs in every process, edited or not.
            if was_inside:
                raise
            return texts
        finally:
            self._is_inside = was_inside

    def _is_opaque(self, value: Any) -> bool:
        """A library's object, or a method of one. A generator's state is no part of the model."""
        if isinstance(value, BuiltinFunctionType):
            return not isinstance(value.__self__, (ModuleType, type, type(None), *GENERATORS))
        is_member = inspect.isdatadescriptor(value) or isinstance(value, staticmethod | classmethod)
        if is_member or isinstance(value, GENERATORS):
            return False
        return not all(
            base in _TRANSPARENT
            or self.is_users(base.__module__)
            or base.__module__.partition(".")[0] in ("abc", "typing", *RSS_PACKAGES)
            for base in type(value).__mro__
        )


def _is_self_contained(module: str) -> bool:
    return module.partition(".")[0].lstrip("_") in _SELF_CONTAINED


def _as_pickled(value: Any) -> list[Any]:
    """What a copy would be made from. It raises if the object cannot be copied."""
    with warnings.catch_warnings(action="ignore"):
        recipe = value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe[1:]]
