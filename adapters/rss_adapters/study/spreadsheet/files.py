"""From a file to its table: the right sheet of a workbook, or the right separator of a text."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from rss import SettingError
from rss_adapters.notices import notify
from rss_adapters.study.spreadsheet import layout, workbook
from rss_adapters.study.spreadsheet.layout import Row, Table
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
    rows = list(islice(_tidied(cells), most_rows + layout.SAMPLE_ROWS + 1))
    if len(rows) <= most_rows + layout.SAMPLE_ROWS:
        table = layout.find_table(rows, names, path.name, separator)
        if len(table.rows) <= most_rows:
            return table
    raise SettingError(f"it has more rows than the limit of {most_rows:,}")


def _sheet(content: bytes, title: str, names: Collection[str]) -> Iterator[Row]:
    """The first sheet among those that have the most of the expected headings."""
    sheets = workbook.sheets(content)
    samples = {
        name: list(islice(_tidied(rows()), layout.SAMPLE_ROWS)) for name, rows in sheets.items()
    }
    fits = {name: layout.fit(sample, names) for name, sample in samples.items() if sample}
    if not fits:
        return iter(())
    chosen = max(fits, key=lambda name: fits[name][:2])
    if len(fits) > 1:
        notify(f"{title}: of its {len(fits)} sheets, {chosen!r} is read.")
    return sheets[chosen]()


def _separator(text: str, names: Collection[str]) -> str:
    """The one that gives the best table. `csv.Sniffer` is misled by titles and decimal commas."""
    fits = {}
    for separator in _SEPARATORS:
        sample: list[Row] = []
        if separator == "," or separator in text:
            with suppress(SettingError):  # which is raised again if this separator is the one
                for row in islice(_tidied(_split(text, separator), None), layout.SAMPLE_ROWS):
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
        if widest and any(given[widest:]):
            raise SettingError(f"line {line} has more columns than the limit of {widest:,}")
        cells = [
            unicodedata.normalize("NFC", cell.strip().strip(_PADDING))
            for cell in given[:MOST_COLUMNS]
        ]
        if any(cells):
            yield Row(line, cells)
