"""The plain form of a value: what JSON can hold, and so what the log says."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """Lists, dicts, text and finite numbers. Any other object is given by name or by repr."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    # The repr of a function holds an address, which would differ in every process.
    return getattr(value, "__qualname__", None) or repr(value)


def describe(part: object) -> dict[str, Any]:
    """The name and settings of a policy, a search or a parameter."""
    fields = getattr(part, "__attrs_attrs__", ())
    return {"name": type(part).__name__} | {f.name: plain(getattr(part, f.name)) for f in fields}


def identity(x: Any) -> str:
    """Text that is equal for equal plain forms."""
    return json.dumps(x, sort_keys=True)


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
