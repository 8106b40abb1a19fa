"""Finding a table's headings and rows among titles, comments, units and footnotes."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

from rss import SettingError
from rss.machine.outcome import listed
from rss_adapters.notices import notify
from rss_adapters.study.spreadsheet.cells import SAMPLE_ROWS, Row, Table, computed
from rss_adapters.study.spreadsheet.heading_row import (
    among,
    heading_row,
    joined,
    require_names_across,
    stacked,
)
from rss_adapters.study.spreadsheet.headings import NOTES, ROW_NUMBERS
from rss_adapters.study.spreadsheet.numbers import is_number
from rss_adapters.study.spreadsheet.sides import without_sides
from rss_adapters.study.spreadsheet.summaries import summaries

_RULE = re.compile(r":?[-=]{3,}:?")
_UNIT = re.compile(
    r"[(\[]\D.*[)\]]|[-–%$€£¥#]|units?|(\w+ )?per \w+|(?!n/a)[a-z1$€£]+/(s|min|h|hr?|hour|day)"
    r"|(second|minute|hour|day|week|person)s|people|ms|kg|km|°[CF]|USD|EUR|GBP|h+:mm(:ss)?",
    re.I,
)
_TIME = re.compile(r"\d+:\d\d|\d+[-./]\d+[-./]\d\d")
_FOOTNOTE = re.compile(r"(sources?|notes?):.*|\* .*", re.I)


class Fit(NamedTuple):
    """How well some rows form a table. The greater is the better."""

    names: int  # of the expected headings
    is_a_table: bool  # of several columns
    rows: int  # those that have the headings' shape, less those that do not
    columns: int


def fit(rows: list[Row], names: Collection[str]) -> Fit:
    if (at := heading_row(rows, names)) is None:
        return Fit(0, False, 0, 0)
    headings, body = rows[at], [row for row in rows[at + 1 :] if not row.has_a_hash] or rows[1:]
    width = len(headings.cells)
    shaped = sum(len(row.cells) > 1 and not any(row.cells[width + 1 :]) for row in body)
    exact = sum(len(row.cells) == width for row in body)
    found = len(among(headings.cells, {"name", *names}))
    is_plausible = (
        all(row.has_a_hash for row in rows[:at])
        or found > 0
        or any(row.has_numbers for row in body)
    )
    is_a_table = width > 1 and is_plausible and (2 * shaped > len(body) or found > 0)
    return Fit(found, is_a_table, 2 * exact - len(body), width)


def find_table(rows: list[Row], names: Collection[str], title: str, separator: str) -> Table:
    if not rows:
        raise SettingError("it is empty")
    rows = without_sides(rows, names, title)
    top, headings = _headings(rows[:SAMPLE_ROWS], names, title)
    body, left_out = _body(headings, [row for row in rows if row.line > headings.line], names)
    left_out += [row for row in rows[:top] if not row.has_a_hash]
    left_out += (summary := summaries(body, title))
    body = [row for row in body if row not in summary]
    if left_out:
        shown = listed([row.place for row in sorted(left_out)], 7)
        advice = " To keep a row that is no summary, rename it." if summary else ""
        notify(f"{title}: {shown} {'are' if left_out[1:] else 'is'} not read as data.{advice}")
    _point_out_odd_rows(rows, body, title)
    is_shifted = separator not in ("", ",") and _lacks_a_first_heading(headings.cells, body)
    return _table([""] * is_shifted + headings.cells, body, title, separator)


def _headings(rows: list[Row], names: Collection[str], title: str) -> tuple[int, Row]:
    """How many rows come before the headings, and the headings as one row."""
    at = heading_row(rows, names)
    require_names_across(rows, at, names)
    computed(rows[at or 0].cells, title)
    if at is None:
        raise SettingError("its first row must name the parameters")
    headings = upper = (top := stacked(rows, at, names))[0]
    for lower in top[1:]:
        headings = Row(lower.line, joined(upper, lower, names))
        notify(
            f"{title}: lines {upper.line} and {lower.line} are read as one row of headings: "
            f"{', '.join(headings.filled):.200}."
        )
    if twice := [name for name, count in Counter(headings.filled).items() if count > 1]:
        raise SettingError(f"two columns are called {min(twice)!r}")
    return rows.index(upper), headings


def _point_out_odd_rows(rows: list[Row], body: list[Row], title: str) -> None:
    if 0 < len(hashed := [row for row in body if row.has_a_hash]) < len(body):
        notify(f"{title}: line {hashed[0].line} is read as data. A comment has a space after #.")
    apart = [row for above, row in pairwise(rows) if row.is_apart_from(above)]
    for row in [row for row in apart[-1:] if row in body[2:] and body[1] not in apart]:
        notify(f"{title}: {row.place} follows an empty row, but is read as data.")


def _table(headings: list[str], body: list[Row], title: str, separator: str) -> Table:
    positions = {heading: at for at, heading in enumerate(headings) if heading}
    first = min(positions.values())
    labels = computed([row.at(first - 1) for row in body], title) if first else []
    for row in body:
        for at, cell in enumerate(row.cells[first:], first):
            if not cell or any(headings[at : at + 1]):
                continue
            # In text, one separator too many would have moved the cells before it too.
            if is_number(cell) or (separator and at >= len(headings)):
                raise SettingError(
                    f"line {row.line}: {cell!r:.100} has no heading. Name every column"
                    + (f", and quote a cell that holds {separator!r}" if separator else "")
                )
    return Table(
        title,
        separator,
        {heading: at for heading, at in positions.items() if not ROW_NUMBERS.fullmatch(heading)},
        body,
        labels if all(labels) and not all(map(is_number, labels)) else None,
    )


def _body(headings: Row, rows: list[Row], names: Collection[str]) -> tuple[list[Row], list[Row]]:
    """The data, and the rows that were left out although they are no plain comments."""
    is_wide = len(headings.filled) > 1
    all_have_a_hash = all(row.has_a_hash for row in rows)
    needed = _needed_positions(headings, names)
    body: list[Row] = []
    left_out: list[Row] = []
    for row in rows:
        is_a_comment = is_wide and row.has_a_hash and len(row.filled) == 1
        if is_a_comment or all(map(_RULE.fullmatch, row.filled)):
            continue
        is_commented_out = row.cells[0].startswith("# ") and not all_have_a_hash
        is_repeated = row.cells == headings.cells and rows[0].has_numbers
        is_a_note = not any(map(row.at, needed)) and not row.has_numbers
        (left_out if is_commented_out or is_repeated or is_a_note else body).append(row)
    if len(body) > 1 and _holds_units(body[0], body[1]):
        left_out.append(body.pop(0))
    left_out += [body.pop() for _ in range(_footnotes(body) if is_wide else 0)]
    return body, left_out


def _needed_positions(headings: Row, names: Collection[str]) -> list[int]:
    """All but the columns of notes, which may run on below the table."""
    first, *others = sorted(headings.positions)
    has_all = bool(names) and len(among(headings.cells, names)) == len(names)
    return [*range(first + 1)] + [
        at
        for at in others
        if among([headings.at(at)], [*names, "name"])
        or not (has_all or NOTES.fullmatch(headings.at(at)))
    ]


def _footnotes(body: list[Row]) -> int:
    """How many of the last rows are lone texts that stand apart from the data."""
    end = len(body)
    while end > 1 and len(body[end - 1].filled) == 1 and not body[end - 1].has_numbers:
        end -= 1
    if end == len(body):
        return 0
    is_set_apart = body[end].line - body[end - 1].line > body[1].line - body[0].line
    return len(body) - end if is_set_apart or _FOOTNOTE.fullmatch(body[end].filled[0]) else 0


def _holds_units(row: Row, below: Row) -> bool:
    """A time or a date counts as a number here."""
    numeric = {at for at, cell in enumerate(below.cells) if is_number(cell) or _TIME.match(cell)}
    above_numbers = [row.at(at) for at in numeric]
    above_text = [row.at(at) for at in below.positions - numeric]
    if row.has_numbers or any(map(_TIME.match, row.cells)) or not any(above_numbers):
        return False
    marked = any(map(_UNIT.fullmatch, row.filled)) or bool(above_text)
    return marked and all(not cell or _UNIT.fullmatch(cell) for cell in above_text)


def _lacks_a_first_heading(headings: list[str], body: list[Row]) -> bool:
    """R's write.table gives its row numbers no heading, not even an empty one."""
    return all(
        len(row.cells) == len(headings) + 1 and row.cells[0].isdigit() and row.cells[-1]
        for row in body
    )
