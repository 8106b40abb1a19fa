"""The cells of an .xlsx workbook, as the text that a CSV file would hold."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from rss import SettingError
from rss_adapters.study.spreadsheet.layout import Row

LARGEST_UNPACKED = 512 * 2**20


def sheets(content: bytes) -> dict[str, Callable[[], Iterator[Row]]]:
    """For each visible sheet, a function that goes through its rows."""
    from openpyxl import load_workbook

    with _reading():
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > LARGEST_UNPACKED:
                limit = LARGEST_UNPACKED // 2**20
                raise SettingError(f"unpacked, it is larger than the limit of {limit} MB")
        values, formulas = (
            load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
            for computed in (True, False)
        )
        return {
            sheet.title: partial(_rows, sheet, formulas[sheet.title])
            for sheet in values.worksheets
            if sheet.sheet_state == "visible"
        }


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    rows, written = values.iter_rows(), enumerate(formulas.iter_rows(), 1)
    line = 0
    while True:
        with _reading():
            if (cells := next(rows, None)) is None:
                return
            line += 1
            # A formula that gave empty text has the type str. One of type n was never computed.
            empty = [
                at for at, cell in enumerate(cells) if cell.value is None and cell.data_type == "n"
            ]
            same = next(row for at, row in written if at == line) if empty else ()
        for cell in (same[at] for at in empty if same[at].data_type == "f"):
            raise SettingError(
                f"the formula in {cell.coordinate} has no stored value: "
                "open the workbook in a spreadsheet program, and save it"
            )
        yield Row(line, [_text(cell.value) for cell in cells])


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and such, which we do not use
            yield
    except SettingError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in the library
        raise SettingError(
            f"it cannot be read as an .xlsx workbook ({error!s:.100}): save it as .xlsx or as CSV"
        ) from None


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case float():
            return f"{value:.15g}"  # the digits that a spreadsheet shows, without rounding noise
        case datetime.datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)
