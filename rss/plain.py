"""The plain form of a value: what JSON can hold, and so what the log says."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

# In a repr: an address, and a set of texts, whose order differs between processes.
_VARYING = re.compile(r"\bat 0x[0-9a-fA-F]+|\{'[^']*', ")


def plain(value: Any, *, as_null: bool = False) -> Any:
    """Lists, dicts, text and finite numbers. Any other object is given by name or by repr.

    A number that is not finite becomes text or, with `as_null`, None.
    """
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None if as_null else str(value)
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist(), as_null=as_null)
    if isinstance(value, Mapping):
        return {str(key): plain(item, as_null=as_null) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, as_null=as_null) for item in value]
    # The repr of a function holds an address, which would differ in every process.
    return getattr(value, "__qualname__", None) or repr(value)


def plain_with(value: Any, other: Callable[[Any], Any]) -> Any:
    """The plain form, with what `other` makes of each object that JSON cannot hold."""
    if isinstance(value, Mapping):
        return {str(key): plain_with(part, other) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain_with(part, other) for part in value]
    is_data = isinstance(value, str | int | float | np.ndarray | np.generic | None)
    return plain(value) if is_data else other(value)


def objects_in(value: Any) -> list[Any]:
    """The parts that JSON cannot hold, and so that the log knows by no more than a label."""
    found: list[Any] = []
    plain_with(value, found.append)
    return found


def labels(name: str, items: Sequence[Any]) -> list[Any]:
    """Plain forms that are the same in every process, and that differ where the items do.

    An object goes by its place in the list called `name`, if its name or repr will not do.
    """
    keys = [identity(plain(item)) for item in items]
    alike, places = defaultdict[str, list[Any]](list), dict[int, str]()
    for at, (key, item) in enumerate(zip(keys, items, strict=True)):
        alike[key].append(item)
        places.setdefault(id(item), f"{name}[{at}]")
    shared = {key for key, twins in alike.items() if not _are_equal(twins)}
    return [
        plain_with(item, partial(_label, place=places[id(item)], is_shared=key in shared))
        for key, item in zip(keys, items, strict=True)
    ]


def _label(part: Any, place: str, is_shared: bool) -> str:
    if is_shared or _VARYING.search(text := str(plain(part))):
        return f"{getattr(part, '__name__', type(part).__name__)} ({place})"
    return text


def _are_equal(items: list[Any]) -> bool:
    try:
        return items.count(items[0]) == len(items)
    except (TypeError, ValueError):  # arrays compare element by element
        return False


def by_name(x: Any) -> dict[str, Any]:
    """A point's plain values, by the names that columns and placeholders have for them."""
    if isinstance(x := plain(x), list):
        return {f"x{position}": value for position, value in enumerate(x)}
    return x if isinstance(x, dict) else {"scenario": x}


def describe(part: object) -> dict[str, Any]:
    """The name and settings of a policy, a search or a parameter."""
    fields = getattr(part, "__attrs_attrs__", ())
    return {"name": type(part).__name__} | {f.name: plain(getattr(part, f.name)) for f in fields}


def identity(x: Any) -> str:
    """Text that is equal for equal plain forms."""
    return json.dumps(x, sort_keys=True)


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
