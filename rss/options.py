"""Declaring an option once, for the record that holds it and for every way in that takes it."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, ParamSpec, TypeVar

import attrs

from rss import checks
from rss.errors import SettingError

P = ParamSpec("P")
R = TypeVar("R")

OPTIMIZE, SELECT = "optimize", "select"  # the kinds of study
_IN_WORDS = {OPTIMIZE: "an optimization", SELECT: "a selection"}


class Option(NamedTuple):
    about: str
    default: Any
    check: tuple[Any, ...] | None  # a function of the name and the value, then its other arguments
    only: str | None  # the one kind of study in which it has a meaning
    logged: bool  # as it is. If not, it decides nothing, or the part built from it is logged
    table: str | None  # of the study file: "" is the top, and None is nowhere by this name


def option(
    about: str,
    default: Any = None,
    *,
    check: Callable[..., Any] | tuple[Any, ...] | None = None,
    only: str | None = None,
    logged: bool = True,
    table: str | None = "",
) -> Any:
    """A field of a record that is `checked`. It may be None if its default is."""
    described = Option(about, default, (check,) if callable(check) else check, only, logged, table)
    return attrs.field(default=default, metadata={Option: described})


def checked(_: type, fields: "list[attrs.Attribute[Any]]") -> "list[attrs.Attribute[Any]]":
    """Give each option's field its check, which needs the field's name."""
    return [
        field.evolve(converter=checks.converter(field.name, field.default, *check))
        if (check := field.metadata[Option].check)
        else field
        for field in fields
    ]


def describing(record: Any, kind: str | None = None) -> dict[str, Option]:
    """A record's options by name: all, or those that have a meaning in one kind of study."""
    options = {field.name: field.metadata[Option] for field in attrs.fields(record)}
    return {
        name: options[name] for name in options if not kind or options[name].only in (None, kind)
    }


def _refusal(name: str, known: Iterable[str], record: Any) -> SettingError:
    if (described := describing(record).get(name)) and described.only:
        kind = _IN_WORDS[described.only]
        return SettingError(f"{name} has no meaning here, because it is for {kind}")
    return SettingError(f"unknown option {name!r}. {checks.suggestion(name, known)}")


def refusing_unknown(record: Any) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make a misspelt or misplaced option a `SettingError`, and not Python's `TypeError`."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        known = [name for name in inspect.signature(function).parameters if name != "self"]

        @functools.wraps(function)
        def refusing(*arguments: P.args, **options: P.kwargs) -> R:
            for name in sorted(options.keys() - known):
                raise _refusal(name, known, record)
            return function(*arguments, **options)

        return refusing

    return decorate
