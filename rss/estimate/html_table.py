"""A result as HTML for a notebook. All that comes in is plain text, and is escaped here.

The colours are the notebook's own, so that it reads in a dark theme too.
"""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple, TypeAlias

from rss.arrays import Interval
from rss.machine.outcome import estimate_in_words

_INTERVAL = "95% confidence interval "
_CAUTION_STYLE = "border-left:4px solid #d98e04;padding-left:0.6em"
_CELL_STYLE = "padding:0.25em 0.8em;vertical-align:top;text-align:"


class Cell(NamedTuple):
    text: str
    note: str = ""  # in small print below it


Row: TypeAlias = Sequence[Cell]
Section: TypeAlias = tuple[Sequence[str], Sequence[Row]]  # its headings and its rows


def figure(mean: float | None, interval: Interval | None = None, scale: float = 0) -> Cell:
    if mean is None:
        return Cell("", "no estimate")
    text, _, note = estimate_in_words(mean, interval, scale).removesuffix(")").partition(" (")
    return Cell(text, note.replace(_INTERVAL, "95% CI ") if interval else "")


def as_html(verdict: Iterable[str], sections: Iterable[Section], remarks: Sequence[str]) -> str:
    """The cautions among the remarks go above the table, where a long one cannot hide them."""
    cautions = [line for line in remarks if line.startswith("Caution: ")]
    body = "".join(_section(headings, rows) for headings, rows in sections if rows)
    return "".join(
        [
            # Without these classes, Jupyter would typeset what lies between two dollar signs.
            '<div class="tex2jax_ignore mathjax_ignore" style="overflow-wrap:break-word">',
            *(_paragraph(line, "font-weight:bold") for line in verdict),
            *(_paragraph(line, _CAUTION_STYLE) for line in cautions),
            '<div style="max-height:40em;overflow:auto">',
            f'<table style="margin:0.5em 0;border-collapse:collapse">{body}</table></div>',
            *(_paragraph(line, "font-size:90%") for line in remarks if line not in cautions),
            "</div>",
        ]
    )


def _paragraph(text: str, style: str) -> str:
    return f'<p style="margin:0.3em 0;{style}">{escape(text)}</p>'


def _section(headings: Sequence[str], rows: Sequence[Row]) -> str:
    top = _row("th", [Cell(heading) for heading in headings], ";border-bottom:1px solid")
    return f"<tbody>{top}{''.join(_row('td', row) for row in rows)}</tbody>"


def _row(tag: str, cells: Row, style: str = "") -> str:
    parts = []
    for column, (text, note) in enumerate(cells):
        small = note and f'<div style="font-size:85%;opacity:0.75">{escape(note)}</div>'
        side = "right" if column else "left"
        parts.append(f'<{tag} style="{_CELL_STYLE}{side}{style}">{escape(text)}{small}</{tag}>')
    return f"<tr>{''.join(parts)}</tr>"
