"""Cells, rows and tables. A cell is text, as in a CSV file."""

import re
from typing import NamedTuple

import attrs

from rss import SettingError
from rss_adapters.notices import notify
from rss_adapters.study.spreadsheet.numbers import is_number

SAMPLE_ROWS = 200  # the rows from which the layout is judged


class Padded(str):
    """A workbook's number that is shown with more zeros, since 1.10 may be a version."""

    shown: str


class Uncomputed(str):
    """A formula without a result. It passes for 0 until its value is needed."""

    coordinate: str
    may_be_true: bool  # the other formulas of its column have results


def as_shown(cell: str) -> str:
    return cell.shown if isinstance(cell, Padded) else cell


def computed(cells: list[str], title: str) -> list[str]:
    advice = "open the workbook in a spreadsheet program, recalculate it, and save it"
    for cell in (cell for cell in cells if isinstance(cell, Uncomputed)):
        if not cell.may_be_true:
            raise SettingError(f"the formula in {cell.coordinate} has no stored value: {advice}")
    for cell in [cell for cell in cells if isinstance(cell, Uncomputed)][:1]:
        notify(f"{title}: the formula in {cell.coordinate} is read as 0. If it is not, {advice}.")
    return cells


class Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def positions(self) -> set[int]:
        return {at for at, cell in enumerate(self.cells) if cell}

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.cells))

    @property
    def has_a_hash(self) -> bool:
        """Unlike a spreadsheet's #N/A or #DIV/0!, which is a value that went wrong."""
        first = self.cells[0]
        return first.startswith("#") and not re.fullmatch(r"#[A-Z/0]{3,}[!?]?", first)

    @property
    def place(self) -> str:
        return f"line {self.line} ({self.filled[0]!r:.40})"

    def is_apart_from(self, above: "Row") -> bool:
        gap = self.line - above.line - 1
        return gap > 0 and gap > "".join(above.cells).count("\n")  # a cell may take several lines


@attrs.frozen
class Table:
    title: str
    separator: str  # empty for a workbook
    headings: dict[str, int]  # the position of each
    rows: list[Row]
    labels: list[str] | None  # a first column without a heading, if it does more than count

    def column(self, heading: str) -> list[str]:
        position = self.headings[heading]
        return computed([row.at(position) for row in self.rows], self.title)

    @property
    def lines(self) -> list[int]:
        return [row.line for row in self.rows]

    def stray_row(self, line: int) -> str:
        """The likely cause of a fault in this line, if the line seems to hold no data."""
        at = self.lines.index(line)
        row = self.rows[at]
        is_unnamed = at == 0 and not row.cells[0] and self.rows[-1].cells[0]
        if (row.has_numbers and not is_unnamed) or not any(row.has_numbers for row in self.rows):
            return ""
        if at == 0:
            return ". If it is a row of units or of further headings, delete it"
        if row.filled[1:]:
            return ". If another table begins here, move it. If rows are parameters, transpose them"
        return ". If it is a remark, begin it with # and a space"
