"""The plain form of a value: what JSON can hold, and so what the log says."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np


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
