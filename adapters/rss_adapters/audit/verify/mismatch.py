"""Comparing a logged figure with its recomputed value."""

import math
from typing import Any


class Mismatch(Exception):
    """A record does not follow from the values."""


def require(holds: bool, problem: str) -> None:
    if not holds:
        raise Mismatch(problem)


def require_same(name: str, logged: Any, found: Any, scale: float = 0.0) -> None:
    """Numbers may differ by rounding, relative to themselves or to `scale`."""
    if isinstance(found, float) and not math.isfinite(found):
        found = None
    if isinstance(found, list) and isinstance(logged, list) and len(found) == len(logged):
        for own, other in zip(logged, found, strict=True):
            require_same(name, own, other, scale)
        return
    same = logged == found
    if isinstance(found, float) and isinstance(logged, int | float):
        same = math.isclose(logged, found, rel_tol=1e-7, abs_tol=1e-11 * scale)
    require(same, f"{name} is logged as {logged!r}, but the values give {found!r}")


def margin(settings: dict[str, Any], mean: float) -> float:
    share = settings["delta"]
    return float(settings["delta_abs"] if share is None else share * abs(mean))


def allowance(settings: dict[str, Any], k: int, s: float, delta: float, r: int) -> float:
    """How far a mean may trail in round r of Kim and Nelson's procedure."""
    f = settings["n0"] - 1
    a = (
        f * s * (s / (2 * delta)) * (((k - 1) / (2 * settings["alpha"])) ** (2 / f) - 1)
        if delta
        else 0
    )
    return float(max(0, a - r * delta / 2) / r)
