"""Notes beside a table, which an empty column sets apart from it."""

from collections.abc import Collection
from itertools import groupby

from rss_adapters.notices import notify
from rss_adapters.study.spreadsheet.cells import SAMPLE_ROWS, Row
from rss_adapters.study.spreadsheet.heading_row import among, heading_row
from rss_adapters.study.spreadsheet.numbers import is_number


def without_sides(rows: list[Row], names: Collection[str], title: str) -> list[Row]:
    sample = rows[:SAMPLE_ROWS]
    used = sorted({at for row in sample for at in row.positions})
    runs = groupby(enumerate(used), lambda pair: pair[1] - pair[0])
    spans = [{at for _, at in run} for _, run in runs]
    if len(spans) < 2:
        return rows
    blocks = [_only(sample, span) for span in spans]
    main = max(blocks, key=lambda block: _weight(block, names))
    table = main[heading_row(main, names) or 0 :]
    aside: set[int] = set()
    for span, block in zip(spans, blocks, strict=True):
        if block is not main and not _continues(table, block, names):
            notify(f"{title}: the cells beside the table, from {block[0].place}, are not read.")
            aside |= span
        elif not among(block[0].cells, names) and block is not main:
            notify(f"{title}: the cells from {block[0].place} are read as part of the table.")
    return _only(rows, {*range(max(len(row.cells) for row in rows))} - aside) if aside else rows


def _only(rows: list[Row], positions: set[int]) -> list[Row]:
    kept = (
        Row(row.line, [cell if at in positions else "" for at, cell in enumerate(row.cells)])
        for row in rows
    )
    return [row for row in kept if any(row.cells)]


def _weight(block: list[Row], names: Collection[str]) -> tuple[int, int]:
    headings = block[heading_row(block, names) or 0].cells
    return len(among(headings, [*names, "name"])), sum(len(row.filled) for row in block)


def _continues(table: list[Row], block: list[Row], names: Collection[str]) -> bool:
    """An empty column may also be there for looks, as between the inputs and the outputs."""
    rows = [row for row in block if row.line >= table[0].line]
    if not rows or rows[0].line != table[0].line:
        return False
    headings, *body = rows
    if among(headings.cells, names) - among(table[0].cells, names):
        return True
    lines = {row.line for row in table}
    return (
        not headings.has_numbers
        and not {*headings.filled} & {*table[0].filled}
        and all(row.positions <= headings.positions for row in body)
        and all(row.line in lines or all(map(is_number, row.filled)) for row in body)
        and 2 * len(body) >= sum(row.has_numbers for row in table)
    )
