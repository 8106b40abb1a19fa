"""Finding a table's headings and rows among titles, comments, units and totals."""

import math
import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import attrs

from rss import SettingError
from rss.machine.outcome import listed
from rss_adapters.notices import notify
from rss_adapters.study.spreadsheet.headings import ROW_NUMBERS, folded
from rss_adapters.study.spreadsheet.numbers import is_number, readings

SAMPLE_ROWS = 200  # the rows from which the layout is judged

_RULE = re.compile(r":?[-=]{3,}:?")
_UNIT = re.compile(r"[(\[]\D.*[)\]]|[-–%$€£¥#]|units?", re.I)
_TOTAL = re.compile(r"(grand )?totals?:?|summe|gesamt", re.I)
_SUMMARY = re.compile(rf"{_TOTAL.pattern}|(sum|average|mean):?", re.I)
_FOOTNOTE = re.compile(r"(sources?|notes?):.*|\* .*", re.I)


class Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.cells))


@attrs.frozen
class Table:
    title: str
    separator: str  # empty for a workbook
    headings: dict[str, int]  # the position of each
    rows: list[Row]
    labels: list[str] | None  # a first column without a heading, if it does more than count

    def column(self, heading: str) -> list[str]:
        position = self.headings[heading]
        return [row.at(position) for row in self.rows]

    @property
    def lines(self) -> list[int]:
        return [row.line for row in self.rows]


class Fit(NamedTuple):
    """How well some rows form a table. The greater is the better."""

    names: int  # of the expected headings
    is_a_table: bool  # of several columns
    rows: int  # those that have the headings' shape, less those that do not
    columns: int


def fit(rows: list[Row], names: Collection[str]) -> Fit:
    if (at := _heading_row(rows, names)) is None:
        return Fit(0, False, 0, 0)
    headings, body = rows[at], [row for row in rows[at + 1 :] if not _has_a_hash(row)] or rows[1:]
    width = len(headings.cells)
    shaped = sum(len(row.cells) > 1 and not any(row.cells[width + 1 :]) for row in body)
    exact = sum(len(row.cells) == width for row in body)
    found = _found(headings, {"name", *map(folded, names)})
    is_plausible = (
        all(map(_has_a_hash, rows[:at])) or found > 0 or any(row.has_numbers for row in body)
    )
    is_a_table = width > 1 and is_plausible and (2 * shaped > len(body) or found > 0)
    return Fit(found, is_a_table, 2 * exact - len(body), width)


def find_table(rows: list[Row], names: Collection[str], title: str, separator: str) -> Table:
    if not rows:
        raise SettingError("it is empty")
    if (at := _heading_row(rows[:SAMPLE_ROWS], names)) is None:
        raise SettingError("its first row must name the parameters")
    headings = rows[at].cells
    if twice := [name for name, count in Counter(headings).items() if name and count > 1]:
        raise SettingError(f"two columns are called {min(twice)!r}")
    body, left_out = _body(rows[at], rows[at + 1 :])
    left_out = [row for row in rows[:at] if not _has_a_hash(row)] + left_out
    if left_out:
        shown = listed([f"line {row.line} ({row.filled[0]!r:.40})" for row in left_out], 7)
        notify(f"{title}: {shown} {'are' if left_out[1:] else 'is'} not read as data.")
    for row in [row for row in body[-1:] if _TOTAL.fullmatch(row.filled[0])]:
        notify(f"{title}: line {row.line} ({row.filled[0]!r}) is read as data, not as a total.")
    if 0 < len(hashed := list(filter(_has_a_hash, body))) < len(body):
        notify(f"{title}: line {hashed[0].line} is read as data. A comment has a space after #.")
    if separator not in ("", ",") and _lacks_a_first_heading(headings, body):
        headings = ["", *headings]
    return _table(headings, body, title, separator)


def _table(headings: list[str], body: list[Row], title: str, separator: str) -> Table:
    positions = {heading: at for at, heading in enumerate(headings) if heading}
    first = min(positions.values())
    labels = [row.at(first - 1) for row in body] if first else []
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


def _heading_row(rows: list[Row], names: Collection[str]) -> int | None:
    """The row with the most expected headings or, failing that, the first that spans the data."""
    data = [row for row in rows[len(rows) // 2 :] if not _has_a_hash(row)] or rows[-1:]
    counts = Counter(at for row in data for at, cell in enumerate(row.cells) if cell and at)
    usual = [at for at, count in counts.items() if 2 * count > len(data)]
    wanted, ranks = {*map(folded, names)}, {}
    for at, row in enumerate(rows):
        is_above_numbers = at + 1 < len(rows) and rows[at + 1].has_numbers
        found = _found(row, wanted | {"name"} if is_above_numbers or at == 0 else wanted)
        if row.has_numbers and found < (2 if at else 1):  # a value may happen to be a name
            continue
        is_set_apart = at == 0 or rows[at - 1].line < row.line - 1 or _has_a_hash(rows[at - 1])
        span = sum(bool(row.at(column)) for column in usual)
        ranks[at] = found, not row.has_numbers, span, is_above_numbers and is_set_apart
    return max(ranks, key=ranks.__getitem__, default=None)


def _found(row: Row, wanted: set[str]) -> int:
    return len(wanted.intersection(map(folded, row.cells)))


def _body(headings: Row, rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The data, and the rows that were left out although they are no plain comments."""
    is_wide = len(headings.filled) > 1
    all_have_a_hash = all(map(_has_a_hash, rows))
    body: list[Row] = []
    left_out: list[Row] = []
    for row in rows:
        is_a_comment = is_wide and _has_a_hash(row) and len(row.filled) == 1
        if is_a_comment or all(map(_RULE.fullmatch, row.filled)):
            continue
        is_commented_out = row.cells[0].startswith("# ") and not all_have_a_hash
        is_repeated = row.cells == headings.cells and rows[0].has_numbers
        (left_out if is_commented_out or is_repeated else body).append(row)
    if len(body) > 1 and _holds_units(body[0], body[1]):
        left_out.append(body.pop(0))
    left_out += [body.pop() for _ in range(_footnotes(body) if is_wide else 0)]
    while len(body) > 2 and _sums_up(body[-1], body):
        left_out.append(body.pop())
    return body, sorted(left_out)


def _footnotes(body: list[Row]) -> int:
    """How many of the last rows are lone texts that stand apart from the data."""
    end = len(body)
    while end > 1 and len(body[end - 1].filled) == 1 and not body[end - 1].has_numbers:
        end -= 1
    if end == len(body):
        return 0
    is_set_apart = body[end].line - body[end - 1].line > body[1].line - body[0].line
    return len(body) - end if is_set_apart or _FOOTNOTE.fullmatch(body[end].filled[0]) else 0


def _has_a_hash(row: Row) -> bool:
    """Unlike a spreadsheet's #N/A or #DIV/0!, which is a value that went wrong."""
    return row.cells[0].startswith("#") and not re.fullmatch(r"#[A-Z/0]{3,}[!?]?", row.cells[0])


def _holds_units(row: Row, below: Row) -> bool:
    above_numbers = [row.at(at) for at, cell in enumerate(below.cells) if is_number(cell)]
    above_text = [row.at(at) for at, cell in enumerate(below.cells) if cell and not is_number(cell)]
    if row.has_numbers or not any(above_numbers):
        return False
    marked = any(map(_UNIT.fullmatch, row.filled)) or bool(above_text)
    return marked and all(not cell or _UNIT.fullmatch(cell) for cell in above_text)


def _sums_up(last: Row, body: list[Row]) -> bool:
    """A scenario may be called total or average too, so the label alone does not settle it."""
    label = last.filled[0]
    if not _SUMMARY.fullmatch(label):
        return False
    others = [row for row in body[:-1] if not _SUMMARY.fullmatch(row.filled[0])]
    sums = []
    for at in range(len(body[0].cells)):
        cell, above = last.at(at), [row.at(at) for row in others]
        if (not cell and all(above)) or (cell == label and any(map(is_number, above))):
            return True
        if is_number(cell):
            parts = [readings(addend) for addend in above]
            sums.append(
                any(
                    math.isclose(
                        total, sum(by_mark.get(mark, 0) for by_mark in parts), rel_tol=0.001
                    )
                    for mark, total in readings(cell).items()
                )
            )
    return bool(_TOTAL.fullmatch(label) and sums and all(sums))


def _lacks_a_first_heading(headings: list[str], body: list[Row]) -> bool:
    """R's write.table gives its row numbers no heading, not even an empty one."""
    return all(
        len(row.cells) == len(headings) + 1 and row.cells[0].isdigit() and row.cells[-1]
        for row in body
    )
