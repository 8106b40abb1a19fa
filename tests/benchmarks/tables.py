"""Markdown for the manual."""

import numpy as np


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def figure(value):
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def standard_error(values):
    return np.std(values, ddof=1) / np.sqrt(len(values))


def mean_and_error(values):
    error = standard_error(values)
    digits = max(0, 1 - int(np.floor(np.log10(error)))) if error else 0
    return f"{np.mean(values):,.{digits}f} ± {error:,.{digits}f}"


def verdict(holds):
    return "met" if holds else "**missed**"
