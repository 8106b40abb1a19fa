"""A CSV file with a row of headings, as a spreadsheet saves it."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from rss import SettingError, checks
from rss_adapters.study.text import LARGEST_FILE, read_text

_INTEGER = re.compile(r"[-+]?(0|[1-9]\d{0,17})", re.ASCII)
_REAL = re.compile(r"[-+]?((\d+\.\d*|\.\d+)(e[-+]?\d+)?|\d+e[-+]?\d+)", re.ASCII | re.I)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(e[-+]?\d+)?", re.ASCII | re.I)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., \u00a0\u202f']\d{3})+([.,]\d+)?", re.ASCII)


def read_table(
    path: Path, *, largest: int = LARGEST_FILE, blanks: bool = False
) -> list[dict[str, Any]]:
    """A dict for each row.

    With `blanks`, an empty cell is None, a column may mix text and numbers, and a first column
    without a heading is skipped, since pandas and R write their row labels there.
    """
    return _rows(read_text(path, "Windows-1252", largest), blanks)


def _rows(text: str, blanks: bool) -> list[dict[str, Any]]:
    stated = re.match(r'"?sep=(.)"?\n', text, re.I)
    header = re.sub(r'"[^"]*"', "", text.lstrip().partition("\n")[0])
    delimiter = stated[1] if stated else max(",;\t", key=header.count)
    body = io.StringIO("\n" + text[stated.end() :] if stated else text)
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise SettingError(f"line {reader.line_num} is not valid CSV: {error}") from None
    lines = [(number, cells) for number, cells in lines if any(cells)]
    if not lines:
        raise SettingError("it is empty")
    names = ["name" if name.lower() == "name" else name for name in lines[0][1]]
    if twice := {name for name in names if name and names.count(name) > 1}:
        raise SettingError(f"two columns are called {min(twice)!r}")
    if any(_INTEGER.fullmatch(name) or _REAL.fullmatch(name) for name in names):
        raise SettingError("its first row must name the parameters")
    if blanks and not names[0]:
        names, lines = names[1:], [(number, cells[1:]) for number, cells in lines]
    rows = {}
    for number, cells in lines[1:]:
        with checks.about(f"line {number}"):
            rows[number] = _row(names, cells, delimiter == ";", blanks)
    if not blanks:
        _refuse_text_among_numbers(rows)
    return list(rows.values())


def _refuse_text_among_numbers(rows: dict[int, dict[str, Any]]) -> None:
    """Such a cell is most often a slip, or a spreadsheet's #DIV/0!."""
    numeric = {
        name for row in rows.values() for name, value in row.items() if type(value) in (int, float)
    }
    for number, row in rows.items():
        for name, value in row.items():
            if name in numeric and isinstance(value, str):
                raise SettingError(
                    f"line {number}: {name} is {value!r}, but a number on other lines. "
                    "To mix text and numbers, use [[scenarios]] tables"
                )


def _row(names: list[str], cells: list[str], decimal_comma: bool, blanks: bool) -> dict[str, Any]:
    row: dict[str, Any] = {}
    if blanks and any(names[len(cells) :]):
        raise SettingError(f"it has no cell for {names[len(cells)]}, not even an empty one")
    for position in range(max(len(names), len(cells))):
        name, cell = (part[position] if position < len(part) else "" for part in (names, cells))
        if cell and not name:
            raise SettingError(f"{cell!r} has no heading: the first row must name every column")
        if name and blanks and not cell:
            row[name] = None
            continue
        if name and not cell and name != "name":
            raise SettingError(f"there is no value for {name}")
        if cell:
            row[name] = cell if name == "name" else _value(cell, decimal_comma)
    return row


def _value(cell: str, decimal_comma: bool) -> Any:
    """Spreadsheets separate with ; exactly where a comma marks decimals."""
    if _DECIMAL_COMMA.fullmatch(cell) and decimal_comma:
        return float(cell.replace(",", "."))
    is_real = _REAL.fullmatch(cell)
    if _DECIMAL_COMMA.fullmatch(cell) or (
        _GROUPED.fullmatch(cell) and (decimal_comma or not is_real)
    ):
        raise SettingError(f"{cell!r} is ambiguous: write it with no thousands separator, like 1.5")
    if cell.upper() in ("TRUE", "FALSE"):
        return cell.upper() == "TRUE"
    return int(cell) if _INTEGER.fullmatch(cell) else float(cell) if is_real else cell
