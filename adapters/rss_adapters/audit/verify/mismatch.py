"""Comparing a logged figure with its recomputed value."""

import math
from collections.abc import Sequence
from typing import Any

import attrs


class Mismatch(Exception):
    """A record does not follow from the values."""


def require(holds: bool, problem: str) -> None:
    if not holds:
        raise Mismatch(problem)


def require_same(name: str, logged: Any, found: Any, scale: float = 0.0) -> None:
    """Numbers may differ by rounding, relative to themselves or to `scale`."""
    if isinstance(found, float) and not math.isfinite(found):
        found = None
    logged, found = _as_list(logged), _as_list(found)
    if isinstance(found, list) and isinstance(logged, list) and len(found) == len(logged):
        for logged_part, found_part in zip(logged, found, strict=True):
            require_same(name, logged_part, found_part, scale)
        return
    same = logged == found
    if isinstance(found, float) and isinstance(logged, int | float):
        same = math.isclose(logged, found, rel_tol=1e-7, abs_tol=1e-11 * scale)
    require(same, f"{name} is logged as {logged!r}, but the values give {found!r}")


def _as_list(figures: Any) -> Any:
    """Records and pairs are compared part by part."""
    if attrs.has(type(figures)):
        figures = attrs.astuple(figures, recurse=False)
    if isinstance(figures, dict):
        return sorted(figures.items())
    return list(figures) if isinstance(figures, tuple) else figures


def scale_of(*rows: Sequence[float]) -> float:
    return max((abs(value) for row in rows for value in row), default=0.0)
