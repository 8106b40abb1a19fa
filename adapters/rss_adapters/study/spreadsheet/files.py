"""From a file to its table: the right sheet of a workbook, or the right separator of a text."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice, tee
from pathlib import Path

from rss import SettingError
from rss.machine.outcome import listed
from rss_adapters.notices import notify
from rss_adapters.study.spreadsheet import layout, workbook
from rss_adapters.study.spreadsheet.cells import SAMPLE_ROWS, Row, Table
from rss_adapters.study.spreadsheet.heading_row import among
from rss_adapters.study.text import decoded, read_bytes

MOST_COLUMNS = 2000

_SEPARATORS = ",;\t| "
_STATED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.I)  # Excel's way to name the separator
_PADDING = " \0\u200b\ufeff"


def read_table(path: Path, names: Collection[str], largest: int, most_rows: int) -> Table:
    """`names` are headings that it is expected to have. They help to find it."""
    content = read_bytes(path, largest)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        separator, cells = "", _sheet(content, path.name, names)
    else:
        text = decoded(content, path.name)
        if stated := _STATED.match(text):
            separator, text = stated[1], "\n" + text[stated.end() :]
        else:
            separator = _separator(text, names)
        cells = _split(text, separator)
    rows = list(islice(_tidied(cells), most_rows + SAMPLE_ROWS + 1))
    if len(rows) <= most_rows + SAMPLE_ROWS:
        table = layout.find_table(rows, names, path.name, separator)
        if len(table.rows) <= most_rows:
            return table
    raise SettingError(f"it has more rows than the limit of {most_rows:,}")


def _sheet(content: bytes, title: str, names: Collection[str]) -> Iterator[Row]:
    """The first sheet among those that are most like the table."""
    sheets = {name: tee(rows) for name, rows in workbook.sheets(content).items()}
    samples = {
        name: list(islice(_tidied(rows, None), SAMPLE_ROWS)) for name, (rows, _) in sheets.items()
    }
    ranks = {name: _rank(sample, names) for name, sample in samples.items() if sample}
    if not ranks:
        return iter(())
    chosen, *equals = (name for name in ranks if ranks[name] == max(ranks.values()))
    if len(ranks) > 1:
        others = listed(list(map(repr, equals)))
        advice = f", and not {others}. To read another, move it to the front" if equals else ""
        notify(f"{title}: of its {len(ranks)} sheets, {chosen!r} is read{advice}.")
    return sheets[chosen][1]


def _rank(sample: list[Row], names: Collection[str]) -> tuple[int, ...]:
    """A legend or a form to fill in has the expected headings too, but not the numbers."""
    expected = max(len(among(row.cells, names)) for row in sample)
    with_numbers = sum(row.has_numbers for row in sample)
    return (
        expected,
        with_numbers > 1,
        len(sample) > 2,
        with_numbers > 0,
        *layout.fit(sample, names)[:2],
    )


def _separator(text: str, names: Collection[str]) -> str:
    """The one that gives the best table. `csv.Sniffer` is misled by titles and decimal commas."""
    fits = {}
    for separator in _SEPARATORS:
        sample: list[Row] = []
        if separator == "," or separator in text:
            with suppress(SettingError):  # which is raised again if this separator is the one
                for row in islice(_tidied(_split(text, separator), None), SAMPLE_ROWS):
                    sample.append(row)
        if sample:
            fit = layout.fit(sample, names)
            # A space is part of a cell, unless the headings prove otherwise.
            if separator == "," or (fit.is_a_table and (separator != " " or fit.names > 1)):
                fits[separator] = fit
    return max(fits, key=fits.__getitem__, default=",")


def _split(text: str, separator: str) -> Iterator[Row]:
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise SettingError(
            f"line {line} is not valid CSV: {error}. Is a quotation mark out of place?"
        ) from None


def _tidied(rows: Iterator[Row], widest: int | None = MOST_COLUMNS) -> Iterator[Row]:
    """Those that are not empty, with no padding, and with one form for each accented letter."""
    for line, given in rows:
        for at, cell in enumerate(given[widest:] if widest else (), MOST_COLUMNS + 1):
            if _tidy(cell):
                raise SettingError(
                    f"line {line} has {cell!r:.40} in column {at:,}, beyond the limit of {widest:,}"
                )
        if any(cells := list(map(_tidy, given[:MOST_COLUMNS]))):
            yield Row(line, cells)


def _tidy(cell: str) -> str:
    tidy = unicodedata.normalize("NFC", cell.strip().strip(_PADDING))
    return cell if tidy == cell else tidy  # which keeps the kind of a workbook's cell
