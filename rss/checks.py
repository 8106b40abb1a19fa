"""Checks that refuse a bad setting by name, when it is given."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, TypeVar

import attrs
import numpy as np

from rss.errors import SettingError

T = TypeVar("T")


def number(name: str, value: object) -> float:
    """Any real number but NaN."""
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            if not math.isnan(value):
                return float(value)
        except OverflowError:
            raise SettingError(f"{name} is too large") from None
    raise SettingError(f"{name} must be a number, not {value!r}{_quotes_hint(value)}")


def whole(name: str, value: object, least: int = 0, most: float = math.inf) -> int:
    """An integer, also when it is written like 2e3."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least:
        if int(value) > most:
            raise SettingError(f"{name} is above the limit of {most:,}")
        return int(value)
    raise SettingError(
        f"{name} must be a whole number of at least {least}, not {value!r}{_quotes_hint(value)}"
    )


def _quotes_hint(value: object) -> str:
    is_quoted = isinstance(value, str) and value.lstrip("-").replace(".", "", 1).isdigit()
    return ": write it without quotes" if is_quoted else ""


def between(name: str, value: object, low: float = 0, high: float = math.inf) -> float:
    """A number strictly inside a range."""
    checked = number(name, value)
    if not low < checked < high:
        upper = "finite" if math.isinf(high) else f"below {high:g}"
        raise SettingError(f"{name} must be above {low:g} and {upper}, not {value!r}")
    return checked


def non_negative(name: str, value: object) -> float:
    checked = number(name, value)
    if not 0 <= checked < math.inf:
        raise SettingError(f"{name} must be finite and at least 0, not {value!r}")
    return checked


def finite(name: str, value: object) -> float:
    checked = number(name, value)
    if math.isinf(checked):
        raise SettingError(f"{name} must be finite, not {value!r}")
    return checked


def interval(name: str, value: object) -> tuple[float, float]:
    """Two finite numbers, the lower one first."""
    ends = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise SettingError(f"{name} must be two numbers, low and high, not {value!r:.200}")
    low, high = (finite(f"each end of {name}", end) for end in ends)
    if not 0 < high - low < math.inf:
        raise SettingError(f"{name} must run from a low to a higher number, not {value!r}")
    return low, high


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise SettingError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def text(name: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise SettingError(f"{name} must be text, not {value!r:.200}")
    return value


def listing(name: str, value: object) -> list[Any]:
    """Things in an order of their own."""
    if isinstance(value, str | Set | Mapping) or not isinstance(value, Iterable):
        raise SettingError(f"{name} must be a list, not {value!r:.200}")
    items = list(value)
    if not items or any(item is None for item in items):
        raise SettingError(f"{name} must hold at least one instance, and none may be None")
    return items


def having(name: str, value: object, method: str, kind: str) -> object:
    if not hasattr(value, method):
        raise SettingError(f"{name} must be {kind}, not {value!r:.200}")
    return value


def converter(
    name: str, default: Any, check: Callable[..., Any], *limits: Any
) -> Callable[[Any], Any]:
    """It checks and normalizes a setting, which may be None if its default is."""
    return lambda value: None if value is None and default is None else check(name, value, *limits)


def setting(name: str, default: Any, check: Callable[..., Any], *limits: float, **how: Any) -> Any:
    """An attrs field with such a converter."""
    return attrs.field(default=default, converter=converter(name, default, check, *limits), **how)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Say what a refusal inside the block is about."""
    try:
        yield
    except SettingError as error:
        raise SettingError(f"{subject}: {error}") from None


def among(kind: str, word: object, meanings: Mapping[str, T]) -> T:
    """The meaning of a word that has to be one of these."""
    if not isinstance(word, str) or word not in meanings:
        hint = suggestion(str(word)[:200], meanings)
        raise SettingError(f"unknown {kind} {word!r:.200}. {hint:.500}")
    return meanings[word]


def suggestion(word: str, known: Iterable[str]) -> str:
    """The sentence that follows a complaint about an unknown name."""
    names = {name.lower(): name for name in known}
    if nearest := get_close_matches(word.lower(), names, n=1):
        return f"Did you mean {names[nearest[0]]!r}?"
    return f"Choose from: {', '.join(names.values())}."
