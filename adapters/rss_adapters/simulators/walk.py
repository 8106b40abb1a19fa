"""A walk from a simulator through its code and the variables that it reads."""

import dis
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, TypeAlias

from rss_adapters.simulators.origins import Origin, origin

Step: TypeAlias = tuple[str, Any]  # an operation and its argument

ARGUMENT_NAMES = "ARGUMENT_NAMES"  # a step for the names that instructions do not show
_NAMING = {dis.opname[operation] for operation in dis.hasname}


class Walk:
    """Follows the user's functions. A library's code is not read, but what it wraps is followed.

    A subclass takes what it needs in the `visit` methods, and may `meet` more on the way.
    """

    def __init__(self, home: str | None = None) -> None:
        self.names: set[str] = set()  # that the code mentions
        self._homes = {home, "__main__"}  # the user's modules even if they are installed
        self._met: dict[int, object] = {}  # kept alive, so that no id is used twice
        self._to_visit: list[object] = []

    def is_users(self, module: str | None, file: str | None = None) -> bool:
        return origin(module, file) >= (Origin.INSTALLED if module in self._homes else Origin.USER)

    def meet(self, thing: object) -> None:
        if id(thing) not in self._met:
            self._met[id(thing)] = thing
            self._to_visit.append(thing)

    def finish(self) -> None:
        while self._to_visit:
            self.visit(self._to_visit.pop())

    def visit(self, thing: Any) -> None:
        if isinstance(thing, FunctionType):
            self._read(thing)

    def visit_code(self, function: FunctionType, steps: list[Step]) -> None:
        """One of the user's functions."""

    def visit_import(self, module: str) -> None:
        """A module that a function imports as it runs."""

    def visit_variable(self, name: str, value: Any) -> None:
        self.meet(value.__func__ if isinstance(value, MethodType) else value)

    def _read(self, function: FunctionType) -> None:
        code = function.__code__
        is_users = self.is_users(function.__module__, code.co_filename)
        steps = list(steps_of(code)) if is_users else []
        attributes = {name for operation, name in steps if operation.endswith(("_ATTR", "_METHOD"))}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it has no value yet
                self._read_variable(name, cell.cell_contents, attributes)
        if is_users:
            self.names.update(name for operation, name in steps if operation in _NAMING)
            self.visit_code(function, steps)
        for operation, name in steps:
            if operation == "IMPORT_NAME" and name:
                self.visit_import(name)
            elif operation in ("LOAD_GLOBAL", "LOAD_NAME") and name in function.__globals__:
                self._read_variable(name, function.__globals__[name], attributes)

    def _read_variable(self, name: str, value: object, attributes: set[str]) -> None:
        """Of one of the user's modules, only the attributes that the function names count."""
        if name.endswith("__") or name.count(".") > 3:
            return
        self.visit_variable(name, value)
        if isinstance(value, ModuleType) and self.is_users(value.__name__):
            for attribute in sorted(vars(value).keys() & attributes):
                self._read_variable(f"{name}.{attribute}", vars(value)[attribute], attributes)


def steps_of(code: CodeType) -> Iterator[Step]:
    """What the code does, without its file, line numbers, comments and docstring."""
    yield ARGUMENT_NAMES, code.co_varnames
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from steps_of(step.argval)
        elif step.opname not in ("NOP", "EXTENDED_ARG"):
            yield step.opname, step.argval
        if step.opname == "KW_NAMES":  # whose argument Python 3.11 gives as unknown
            yield ARGUMENT_NAMES, code.co_consts[step.arg or 0]
