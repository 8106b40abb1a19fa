"""Rows that sum up the others. A scenario may be called Average too, so the values settle it."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise

from rss_adapters.notices import notify
from rss_adapters.study.spreadsheet.cells import Row, Uncomputed
from rss_adapters.study.spreadsheet.numbers import is_number, readings

_Statistics = Sequence[Callable[[list[float]], float]]

_MOST = 100  # of the rows with such a label, the last ones that are examined
_TOTAL = "(grand |sub-? ?)?total[es]?|totaal|gesamt|итого|всего|razem|合计|合計|总计|합계"
_SUM = "sums?|summe|summa|somme|somma|suma|soma|σ"
_MEAN = (
    "averages?|avg|means?|mittel(wert)?|(durch)?schnitt|ø|moyenne|promedio|m[eé]dia|gemiddelde"
    "|średnia|среднее|平均[值値]?|평균"
)
_SUM_OR_MEAN = math.fsum, statistics.fmean  # a row of totals often has the mean of a rate
_STATISTICS: dict[str, _Statistics] = {
    f"{_TOTAL}|{_SUM}|{_MEAN}": _SUM_OR_MEAN,
    r"sd|std|st(d|andard)?\.? ?dev(iation)?": (statistics.stdev, statistics.pstdev),
    "var(iance)?": (statistics.variance, statistics.pvariance),
    "count": (len,),
    "min(imum)?": (min,),
    "max(imum)?": (max,),
    "median": (statistics.median,),
}
_LABEL = re.compile(rf"\b({'|'.join(_STATISTICS)})\b", re.I)


def summaries(body: list[Row], title: str) -> list[Row]:
    """Those that are left out. One that may be a summary but is kept gets a note."""
    labels = _labels(body)
    plain = [row for row in body if row.line not in labels]
    found: list[Row] = []
    unsure: list[Row] = []
    for at, row in enumerate(body if plain else ()):
        if not (label := labels.get(row.line)):
            continue
        kinds = next(kinds for words, kinds in _STATISTICS.items() if _is(words, label))
        kept = [other for other in body[:at] if other not in found]
        above = [other for other in kept if other not in unsure]
        last_summary = max((other.line for other in found + unsure), default=0)
        group = [other for other in above if other.line > last_summary]
        is_at_the_foot = row.line > plain[-1].line
        rest = plain if is_at_the_foot or row.line < plain[0].line else []
        is_a_bare_label = is_at_the_foot and label == _first_text(row).rstrip(":.")
        if is_a_bare_label and len(above) > 1 and _lacks_values(row, above):
            found.append(row)
        elif parts := next(
            (rows for rows in (rest, above, group, kept) if _holds(row, kinds, rows)), []
        ):
            unsure = [other for other in unsure if other not in parts]  # they count as data
            # Plans called low, high and average may be 1, 3 and 2. One called max may have it all.
            numbers = list(filter(is_number, row.cells))
            is_no_chance = parts[2:] or (is_at_the_foot and (numbers[1:] or "." in numbers[0]))
            is_sure = _is(_TOTAL, label) or (is_no_chance and kinds is _SUM_OR_MEAN)
            (found if is_sure or (at and row.is_apart_from(body[at - 1])) else unsure).append(row)
        elif is_a_bare_label and kinds is _SUM_OR_MEAN:
            notify(f"{title}: {row.place} is read as data, not as a summary of the others.")
    if len(body) > 2 and not labels and _holds(last := body[-1], _SUM_OR_MEAN, body[:-1]):
        starts_late = min(last.positions) > max(min(row.positions) for row in body[:-1])
        if starts_late and not _first_text(last):  # it lacks the name that the others have
            found.append(last)
        elif len(body) > 3 and sum(map(is_number, last.cells)) > 1:
            unsure.append(last)
    if found or sum(sum(map(is_number, row.cells)) > 1 for row in unsure) > 1:
        return found + unsure  # a summary seldom comes alone
    for row in unsure:
        notify(f"{title}: {row.place} is read as data, but may be a summary of the others.")
    return found


def _labels(body: list[Row]) -> dict[int, str]:
    """By line, the word that names a statistic. Most text that recurs is a parameter's value."""
    texts = {row.line: _first_text(row) for row in body}
    counts = Counter(texts.values())
    in_a_row = {text for text, following in pairwise(texts.values()) if text == following}

    def may_be_one(text: str) -> bool:
        ends_groups = _is(f"{_TOTAL}|{_SUM}|{_MEAN}", text) and text not in in_a_row
        return counts[text] == 1 or ends_groups or text.lower().startswith("sub")

    labels = [
        (line, word[0])
        for line, text in texts.items()
        if (word := _LABEL.search(text)) and may_be_one(text)
    ]
    return dict(labels[-_MOST:])


def _first_text(row: Row) -> str:
    return next((cell for cell in row.cells if any(map(str.isalpha, cell))), "")


def _is(words: str, label: str) -> bool:
    return bool(re.fullmatch(words, label, re.I))


def _holds(row: Row, kinds: _Statistics, parts: list[Row]) -> bool:
    """Whether each of its numbers is such a statistic of the column, as far as it has digits."""
    cells = {at: cell for at, cell in enumerate(row.cells) if is_number(cell)}
    return (
        len(parts) > 1
        and bool(cells)
        and all(
            _is_one_of(kinds, cell, [part.at(at) for part in parts]) for at, cell in cells.items()
        )
    )


def _is_one_of(kinds: _Statistics, cell: str, column: list[str]) -> bool:
    if any(isinstance(each, Uncomputed) for each in (cell, *column)):
        return isinstance(cell, Uncomputed)
    parts = list(map(readings, column))
    for mark, value in readings(cell).items():
        values = [part[mark] for part in parts if mark in part]
        rounding = 0.501 * 10.0 ** int(Decimal(str(value)).as_tuple().exponent) if value % 1 else 0
        with suppress(OverflowError):
            results = [kind(values) for kind in kinds] if values[1:] else []
            if any(math.isclose(value, each, rel_tol=0.001, abs_tol=rounding) for each in results):
                return True
    return False


def _lacks_values(row: Row, above: list[Row]) -> bool:
    """It has no number in a column that otherwise always has one."""
    return any(
        not is_number(row.at(at)) and all(is_number(other.at(at)) for other in above)
        for at in range(len(above[0].cells))
    )
