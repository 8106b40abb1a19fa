"""Numbers as a reader expects them: no more digits than they deserve, and a real minus sign."""

import json
import math
from collections.abc import Mapping
from typing import Any

from rss.stats.shape import all_equal
from rss_adapters.report.estimates import Figures


def number(
    value: float | None, digits: int = 4, *, signed: bool = False, zeros: bool = False
) -> str:
    """To so many significant digits, but never rounded before the decimal point.

    Trailing `zeros` keep a column in line.
    """
    if value is None:
        return "–"
    size = abs(value)
    if size and not 1e-5 <= size < 1e15:
        return _signed(f"{size:.{digits - 1}e}", value, signed)
    decimals = max(0, digits - 1 - math.floor(math.log10(size))) if size else 0
    text = f"{size:,.{decimals}f}"
    return _signed(text.rstrip("0").rstrip(".") if decimals and not zeros else text, value, signed)


def percent(share: float | None, *, signed: bool = False) -> str:
    if share is None:
        return "–"
    size = abs(100 * share)
    is_fine = 0 < size < 1 or 99 < size < 100 or (signed and size < 10)
    text = f"{size:,.{int(is_fine)}f}".removesuffix(".0")
    return _signed(text, share, signed) + "%"


def figure(found: Figures | None, *, signed: bool = False, rate: bool = False) -> tuple[str, str]:
    """An estimate and its interval, to as many digits as the interval supports.

    A `rate` is written as a percentage, and a change of one in percentage points.
    """
    if found is None:
        return "–", ""
    scale, suffix = (100, " points" if signed else "%") if rate else (1, "")
    value, ends = scale * found["value"], [scale * end for end in found["interval"] or ()]
    if not ends or all_equal(ends):
        return number(value, 6 if ends else 4, signed=signed) + suffix, ""
    width = ends[1] - ends[0]
    if not 1e-6 < width < 1e12:
        texts = [number(amount, 6, signed=signed) for amount in (value, *ends)]
    else:
        decimals = max(0, 1 - math.floor(math.log10(width * (3 if rate else 0.5))))
        texts = [
            _signed(f"{abs(amount):,.{decimals}f}", amount, signed) for amount in (value, *ends)
        ]
    each = "" if signed else suffix
    suffix = " point" if rate and texts[0] in ("+1", "−1") else suffix
    return texts[0] + suffix, f"{texts[1]}{each} to {texts[2]}{each}"


def setting(value: Any) -> str:
    """A parameter's value, or a whole point."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {setting(entry)}" for name, entry in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(setting, value))}]"
    if isinstance(value, float):
        return number(value, 6 if value == float(f"{value:.6g}") else 4)
    if type(value) is int:
        return f"{value:,}".replace("-", "−")
    return value if isinstance(value, str) and value.strip() else json.dumps(value)


def duration(seconds: float) -> str:
    unit, length = next(
        (unit, length)
        for unit, length in (("hour", 3600), ("minute", 60), ("second", 1))
        if seconds >= length or length == 1
    )
    return f"{number(seconds / length, 3)} {unit}{'s' * (seconds != length)}"


def round_step(rough: float) -> float:
    """The first of 1, 2 or 5 times a power of ten that is at least this."""
    if not 1e-300 < rough < 1e300:
        return 1.0
    power = 10.0 ** math.floor(math.log10(rough))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * (1 - 1e-9))


def _signed(text: str, value: float, signed: bool) -> str:
    if not text.strip("0.,"):
        return text
    return ("−" if value < 0 else "+" if signed else "") + text
