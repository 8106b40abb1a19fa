"""Small SVG charts, so that a report needs no script, no network and no plotting library."""

import math
from collections.abc import Callable, Sequence
from html import escape
from typing import Literal, NamedTuple

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
GREY = "#9aa3ad"
_LEFT, _RIGHT, _TOP, _BOTTOM = 68, 22, 10, 38


class Series(NamedTuple):
    label: str
    points: Sequence[tuple[float, float]]
    colour: str
    style: Literal["dots", "steps"]


def chart(
    title: str,
    series: Sequence[Series],
    evaluations: int,
    size: tuple[int, int] = (900, 250),
    labels: Sequence[str] = (),
) -> str:
    """Values against evaluations. With `labels`, the values are positions in that list."""
    width, height = size
    heights = [y for own in series for _, y in own.points]
    if not heights:
        return "<p>Nothing to show yet.</p>"
    share, ticks = _scale(min(heights), max(heights), labels)
    if all(isinstance(y, int) for y in heights):
        ticks = [(y, text) for y, text in ticks if y == int(y)]

    def left(x: float) -> str:
        return f"{_LEFT + (width - _LEFT - _RIGHT) * x / max(evaluations, 1):.1f}"

    def top(y: float) -> str:
        return f"{_TOP + (height - _TOP - _BOTTOM) * (0.97 - 0.94 * share(y)):.1f}"

    parts = [f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(title)}">']
    for y, text in ticks:
        parts.append(f'<path class="grid" d="M{_LEFT} {top(y)}H{width - _RIGHT}"/>')
        parts.append(
            f'<text x="{_LEFT - 6}" y="{top(y)}" dy="4" text-anchor="end">{escape(text)}</text>'
        )
    for x in _round_numbers(0, max(evaluations, 5), 6 if width > 500 else 3):
        parts.append(f'<text x="{left(x)}" y="{height - 21}" text-anchor="middle">{x:,.0f}</text>')
    parts.append(
        f'<text x="{(width + _LEFT) / 2}" y="{height - 4}" text-anchor="middle">evaluations</text>'
    )
    for own in filter(lambda own: own.points, series):
        if own.style == "dots":
            path = "".join(f"M{left(x)} {top(y)}h0" for x, y in own.points)
        else:
            moves = "".join(f"H{left(x)}V{top(y)}" for x, y in own.points)
            path = f"M{left(own.points[0][0])} {top(own.points[0][1])}{moves}H{left(evaluations)}"
        thick = ' style="stroke-width:8"' if own.style == "dots" and len(heights) < 100 else ""
        parts.append(f'<path class="{own.style}" stroke="{own.colour}" d="{path}"{thick}/>')
    keys = (
        f'<span><i style="background:{own.colour}"></i>{escape(own.label)}</span>'
        for own in series
        if own.label and own.points
    )
    return f'{"".join(parts)}</svg><div class="legend">{"".join(keys)}</div>'


def _scale(
    low: float, high: float, labels: Sequence[str]
) -> tuple[Callable[[float], float], list[tuple[float, str]]]:
    """A map from a value to 0..1, and the ticks. Positive values of many sizes get a log scale."""
    if low > 0 and high > 50 * low and not labels:
        first, last = math.log10(low), math.log10(high)
        powers = range(math.ceil(first), math.floor(last) + 1, math.ceil((last - first) / 6))
        ticks = [(10.0**power, f"{10.0**power:,g}") for power in powers]
        return lambda y: (math.log10(y) - first) / (last - first), ticks
    if labels:
        ticks = [(float(at), text[:9]) for at, text in enumerate(labels)][:: -(-len(labels) // 6)]
    else:
        ticks = [(y, f"{y:,.7g}") for y in _round_numbers(low, high, 5)]
    half = high / 2 - low / 2  # halves, since the whole range may not fit a float
    return lambda y: (y / 2 - low / 2) / half if half else 0.5, ticks


def _round_numbers(low: float, high: float, most: int) -> list[float]:
    rough = high / most - low / most
    if rough < 1e-300:
        return [low]
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    return [i * step for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
