"""Which row holds the headings, and what they are where they take two rows."""

from collections import Counter
from collections.abc import Collection
from itertools import zip_longest

from rss import SettingError
from rss.machine.outcome import listed
from rss_adapters.study.spreadsheet.cells import Row
from rss_adapters.study.spreadsheet.headings import folded
from rss_adapters.study.spreadsheet.numbers import is_number


def heading_row(rows: list[Row], names: Collection[str]) -> int | None:
    """The row with the most expected headings or, failing that, the first that spans the data."""
    data = [row for row in rows[len(rows) // 2 :] if not row.has_a_hash] or rows[-1:]
    counts = Counter(at for row in data for at, cell in enumerate(row.cells) if cell and at)
    usual = [at for at, count in counts.items() if 2 * count > len(data)]
    ranks = {}
    for at, row in enumerate(rows):
        is_above_numbers = at + 1 < len(rows) and rows[at + 1].has_numbers
        found = len(among(row.cells, [*names, "name"] if is_above_numbers or at == 0 else names))
        if row.has_numbers and found < (2 if at else 1):  # a value may happen to be a name
            continue
        is_set_apart = at == 0 or rows[at - 1].line < row.line - 1 or rows[at - 1].has_a_hash
        span = sum(bool(row.at(column)) for column in usual)
        ranks[at] = found, not row.has_numbers, span, is_above_numbers and is_set_apart
    return max(ranks, key=ranks.__getitem__, default=None)


def among(cells: Collection[str], names: Collection[str]) -> set[str]:
    """The names that some of the cells stand for."""
    spellings = {*map(folded, cells)}
    return {name for name in names if folded(name) in spellings}


def require_names_across(rows: list[Row], at: int | None, names: Collection[str]) -> None:
    """`at` is the likeliest row of headings."""
    across = set() if at is None else among(rows[at].cells, names)
    if len(across) == len(names):
        return
    most = max(len(among(row.cells, names)) for row in rows)
    for column in zip_longest(*(row.cells for row in rows), fillvalue=""):
        down = among(column, names)
        is_beside_a_number = any(row.has_numbers and among(row.cells, down) for row in rows[1:])
        if len(down) > most or (len(names) == len(down) and is_beside_a_number):
            raise SettingError(
                f"it has {listed(sorted(down))} down a column, and not in a row of headings. "
                "Transpose it, so that each parameter has a column of its own"
            )


def stacked(rows: list[Row], at: int, names: Collection[str]) -> list[Row]:
    """The row of headings, with the one below or above it if that has headings that it lacks."""
    row, data = rows[at], rows[at + 1 :]
    numeric = {at for other in data for at, cell in enumerate(other.cells) if is_number(cell)}
    inner = {at for at in numeric if at > min(row.positions)}
    lacking = {*names, "name"} - among(row.cells, [*names, "name"])
    repeated = {at for at in inner if row.at(at) == row.at(at - 1)}
    for below in rows[at + 1 : at + 2]:
        adds = among(below.cells, lacking) or below.positions & (inner - row.positions | repeated)
        if adds and numeric and not below.has_numbers and not below.has_a_hash:
            return [row, below]
    for above in rows[max(at - 1, 0) : at]:
        adds = among(above.cells, lacking) or above.positions & numeric - row.positions
        is_a_title = not above.filled[1:] or above.has_numbers or above.has_a_hash
        if adds and not is_a_title and not row.is_apart_from(above):
            return [above, row]
    return [row]


def joined(upper: Row, lower: Row, names: Collection[str]) -> list[str]:
    """The lower heading counts. One that occurs twice gets its group's before it: Night servers."""
    counts = Counter(lower.cells)
    headings, group = [], ""
    for high, low in zip_longest(upper.cells, lower.cells, fillvalue=""):
        group = high or group
        if not low or among([high], [*names, "name"]):
            headings.append(high)
        else:
            both = f"{group} {low}".strip()
            headings.append(both if counts[low] > 1 or among([both], names) else low)
    return headings
