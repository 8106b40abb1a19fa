"""What a simulator's modules hold now, for a process that would otherwise import them afresh.

A function travels by name, so `model.DEMAND = 70` would stay behind. Here each variable of the
user's modules that the simulator leads to is a slot, and so are their classes' attributes and their
functions' defaults and code. The other process replaces the slots in which it differs.
"""

import enum
import functools
import inspect
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from rss import SettingError
from rss.machine.outcome import listed
from rss_adapters.simulators import pickling
from rss_adapters.simulators.walk import Walk, steps_of

_MISSING = object()


class StateError(SettingError):
    """Another process cannot be given the model that this one has."""


class Slot(NamedTuple):
    module: str
    owner: str  # the class or function in the module, or "" for the module itself
    name: str

    def __str__(self) -> str:
        return ".".join(filter(None, self))

    def get(self) -> Any:
        try:
            owner = pickling.find(self.module, self.owner)
        except AttributeError:
            return _MISSING
        if isinstance(owner, FunctionType):
            return getattr(owner, self.name, _MISSING)
        return (vars(owner) if self.owner else _namespaces(owner)[-1]).get(self.name, _MISSING)

    def set(self, value: Any) -> None:
        owner = pickling.find(self.module, self.owner)
        if self.owner:
            setattr(owner, self.name, value)
        else:
            for namespace in _namespaces(owner):
                namespace[self.name] = value


# For each slot that this process was ever sent: whether it had a value of its own, which it keeps.
_KEPT: dict[Slot, bool] = {}


class ModuleState:
    """The slots that `simulate` leads to.

    `pool` says that the processes are a standard pool's, which share the main script, and which
    nothing but their `initializer` has prepared.
    """

    def __init__(self, simulate: Any, *, pool: bool = False, initializer: Any = None) -> None:
        self._options = {"main_by_name": pool, "new_locks": True}
        self._may_be_prepared = not pool or initializer is not None
        self._initialized = _mentioned_by(initializer)
        walk = _SlotWalk(simulate, self._options)
        self._digests, self._individuals = walk.digests, walk.individuals
        self._unset = {slot for slot, value in walk.values.items() if value is None}
        self._content = pickling.dumps(walk.values, **self._options)
        self._outlines = {
            slot: _outline(slot.get()) for slot in walk.uncopied if slot.name in walk.names
        }
        self.notes = [
            f"{slot} cannot be copied to other processes, so each uses its own. Whatever was done "
            "to it after its module was imported is missing there."
            for slot in self._outlines
        ] + [
            f"{holder} holds a random generator. Unless the simulator seeds it anew from each "
            "seed, the workers may repeat each other's numbers, and the answer depends on them."
            for holder in walk.generators()
        ]
        self._caches = walk.caches

    @property
    def size(self) -> int:
        return len(self._content)

    def restore(self) -> list[str]:
        """Give this process the same state. It returns what the user should be told."""
        modules = {slot.module for slot in [*self._digests, *self._outlines]}
        loaded = modules & sys.modules.keys()
        for module in sorted(modules - loaded):
            with suppress(ImportError):  # if the simulator needs it, it will say so itself
                pickling.find(module, "")
        differing = {
            slot
            for slot, digest in self._digests.items()
            if slot.module in sys.modules and _examine(slot.get(), self._options)[0] != digest
        }
        prepared = loaded if self._may_be_prepared else set()
        disputed = {
            slot for slot in differing if slot.module in prepared and slot.get() is not _MISSING
        }
        overruled = disputed - _KEPT.keys()
        for slot in self._digests:
            _KEPT.setdefault(slot, slot in disputed and self._was_set_up_here(slot))
        kept = {slot for slot in differing if _KEPT[slot]}
        self._replace(self._with_relatives(differing - kept) - kept)
        for slot, outline in self._outlines.items():
            if slot.name in self._initialized:
                continue
            if slot.module in sys.modules and _outline(slot.get()) != outline:
                raise _refusal(str(slot), "it changed after the import, and cannot be pickled")
        return [
            f"the executor's workers had other values of {_named(slots)} than this process. {what}"
            for slots, what in [
                (kept, "They keep their own, so a run without them may give another answer."),
                (overruled - kept, "They were given this process's values."),
            ]
            if slots
        ]

    def _was_set_up_here(self, slot: Slot) -> bool:
        """By the pool's initializer, or as an object that the sender never made."""
        is_object = not isinstance(slot.get(), str | int | float | tuple)
        return slot.name in self._initialized or (slot in self._unset and is_object)

    def _with_relatives(self, slots: set[Slot]) -> set[Slot]:
        """Slots that share an object are replaced together, so that they still share it."""
        while True:
            shared = set().union(*(self._individuals[slot] for slot in slots))
            more = {slot for slot, held in self._individuals.items() if held & shared}
            if more <= slots:
                return slots
            slots = slots | more

    def _replace(self, slots: set[Slot]) -> None:
        try:
            values = pickle.loads(self._content) if slots else {}
            for slot in slots:
                slot.set(values[slot])
            for module, name in self._caches if slots else ():  # filled from the old state
                pickling.find(module, name).cache_clear()
        except Exception as error:
            raise _refusal(_named(slots), f"{type(error).__name__}: {error}") from None


class _SlotWalk(Walk):
    """It takes all that the user's modules hold, and pickles a value to see where that leads."""

    def __init__(self, simulate: Any, options: dict[str, bool]) -> None:
        arguments = []
        while isinstance(simulate, functools.partial):
            arguments += [simulate.args, simulate.keywords]
            simulate = simulate.func
        super().__init__(home=getattr(simulate, "__module__", None))
        self.values: dict[Slot, Any] = {}
        self.digests: dict[Slot, bytes | None] = {}
        self.individuals: dict[Slot, set[int]] = {}
        self.uncopied: list[Slot] = []
        self.caches: set[tuple[str, str]] = set()
        self._with_generator: list[Slot] = []
        self._options = options
        self._modules: set[str] = set()
        self._opened: dict[int, tuple[Any, bytes | None, pickling.Pickler]] = {}
        self._open(arguments)
        self._has_generator = self._open(simulate)[1].has_generator
        taken: set[Slot] = set()
        while new := [slot for slot in self._variables() if slot not in taken]:
            taken.update(new)
            for slot in new:
                self._take(slot)

    def generators(self) -> list[str]:
        used = [str(slot) for slot in self._with_generator if slot.name in self.names]
        return ["the simulator"] * self._has_generator + used

    def visit(self, thing: Any) -> None:
        if isinstance(thing, ModuleType):
            self._enter(thing.__name__)
        elif isinstance(thing, type) and pickling.has_name(thing):
            self._visit_class(thing)
        elif isinstance(thing, FunctionType | pickling.CACHED):
            if pickling.has_name(thing) and self._enter(thing.__module__):
                self._visit_function(thing)
            self.meet(inspect.unwrap(thing))
            super().visit(thing)

    def visit_variable(self, name: str, value: Any) -> None:
        if isinstance(value, FunctionType):
            self.meet(value)  # to pickle it might be to pickle its globals again
        else:
            self._open(value)

    def _visit_class(self, kind: type) -> None:
        for base in kind.__mro__:
            self._enter(base.__module__)
            self.meet(base)
        for name, member in list(vars(kind).items()) if kind.__module__ in self._modules else ():
            self.meet(getattr(member, "fget", None) or getattr(member, "__func__", member))
            if _is_replaceable(kind, name, member):
                self._take(Slot(kind.__module__, kind.__qualname__, name))

    def _visit_function(self, function: Any) -> None:
        if isinstance(function, pickling.CACHED):
            self.caches.add((function.__module__, function.__qualname__))
            return
        attributes = [name for name in vars(function) if not name.startswith("__")]
        for name in ("__code__", "__defaults__", "__kwdefaults__", *attributes):
            self._take(Slot(function.__module__, function.__qualname__, name))

    def _take(self, slot: Slot) -> None:
        digest, found = self._open(value := slot.get())
        if found.has_generator:
            self._with_generator.append(slot)
        if isinstance(value, pickling.GENERATORS):
            return  # one without a seed must differ from worker to worker
        if digest is None:
            self.uncopied.append(slot)
        else:
            self.values[slot], self.digests[slot] = value, digest
            self.individuals[slot] = set(found.individuals)

    def _open(self, value: Any) -> tuple[bytes | None, pickling.Pickler]:
        """Each value is pickled once, and kept alive so that no id is used twice."""
        if id(value) not in self._opened:
            self._opened[id(value)] = value, *_examine(value, self._options)
        _, digest, found = self._opened[id(value)]
        for reference in found.references:
            self.meet(reference)
        return digest, found

    def _enter(self, module: str) -> bool:
        """Whether the module's state is copied, which it is from now on if it is the user's."""
        is_shared = module != "__main__" or self._options["main_by_name"]
        if is_shared and isinstance(sys.modules.get(module), ModuleType) and self.is_users(module):
            self._modules.add(module)
        return module in self._modules

    def _variables(self) -> Iterator[Slot]:
        """Those of each module that the values so far lead to."""
        self.finish()
        packages = {"", *(name.rpartition(".")[0] + "." for name in self._modules)}
        for name in {package + name for package in packages for name in self.names}:
            self._enter(name)  # a function may import it as it runs
        for module in sorted(self._modules):
            for name in list(vars(sys.modules[module])):
                # A script also holds its results and its pool, which are no part of the model.
                if not name.startswith("__") and (module != "__main__" or name in self.names):
                    yield Slot(module, "", name)


def _is_replaceable(kind: type, name: str, member: Any) -> bool:
    """A class's data and methods are, and Python's own machinery is not."""
    if isinstance(member, FunctionType):
        return not name.startswith("__") or pickling.has_name(member)
    is_machinery = name.startswith(("__", "_abc_")) or hasattr(type(member), "__get__")
    return not is_machinery and not issubclass(kind, enum.Enum)


def _examine(value: Any, options: dict[str, bool]) -> tuple[bytes | None, pickling.Pickler]:
    """A digest of the value, or None if it cannot be pickled, and what it refers to."""
    pickler = pickling.Pickler(digest := pickling.Digest(), **options)
    try:
        pickler.dump(_as_text(value) if isinstance(value, CodeType) else value)
    except Exception:
        return None, pickler
    return digest.hash.digest(), pickler


def _as_text(code: CodeType) -> str:
    """The same in every process, whatever the path of its file and the order of its sets."""
    return repr(
        [
            (operation, sorted(map(repr, argument)) if type(argument) is frozenset else argument)
            for operation, argument in steps_of(code)
        ]
    )


def _outline(value: Any) -> tuple[str, dict[str, str]]:
    """What can be compared of a value that cannot be pickled: its type and its plain parts."""
    parts = dict(enumerate(value)) if isinstance(value, list | tuple) else value
    parts = parts if isinstance(parts, dict) else getattr(value, "__dict__", {})
    return type(value).__qualname__, {
        str(name): repr(part)
        for name, part in parts.items()
        if isinstance(part, str | int | float | None) and not str(name).startswith("_")
    }


def _namespaces(module: ModuleType) -> list[dict[str, Any]]:
    """In a spawned process, the main script's functions read another dict than its module's."""
    members = list(vars(module).values()) if module.__name__ == "__mp_main__" else []
    classes = [member for member in members if isinstance(member, type)]
    members += [member for kind in classes for member in vars(kind).values()]
    spaces = [member.__globals__ for member in members if isinstance(member, FunctionType)]
    in_script = [space for space in spaces if space.get("__name__") == module.__name__]
    return [vars(module), *in_script[:1]]


def _mentioned_by(initializer: Any) -> set[str]:
    """The names in a function's code, and in that of the user's functions that it names."""
    function = inspect.unwrap(getattr(initializer, "func", initializer))
    walk = Walk(home=getattr(function, "__module__", None))
    walk.visit_variable("initializer", function)
    walk.finish()
    return walk.names


def _named(slots: set[Slot]) -> str:
    return listed(sorted(map(str, slots)), most=7)


def _refusal(what: str, why: str) -> StateError:
    return StateError(
        f"other processes would simulate another model, because {what} cannot be copied to them "
        f"({why}). Set it up when its module is imported or inside the simulator, or use one worker"
    )
