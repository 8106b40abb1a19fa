"""The cells of an .xlsx workbook, as the text that a CSV file would hold."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from typing import Any

import attrs

from rss import SettingError
from rss_adapters.study.spreadsheet.cells import Row, Uncomputed
from rss_adapters.study.spreadsheet.formats import text_of

LARGEST_UNPACKED = 512 * 2**20

# A program that cannot compute formulas asks the next one to. openpyxl assumes that of every file.
_TO_BE_COMPUTED = re.compile(
    rb"""calcPr [^>]*(fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false))"""
)
_ASIAN_DATES = {*range(27, 37), *range(50, 59)}  # built-in formats that openpyxl takes for General


def sheets(content: bytes) -> dict[str, Iterator[Row]]:
    """The rows of each visible sheet."""
    from openpyxl import load_workbook

    with _reading():
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > LARGEST_UNPACKED:
                limit = LARGEST_UNPACKED // 2**20
                raise SettingError(f"unpacked, it is larger than the limit of {limit} MB")
            parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
            is_computed = not any(_TO_BE_COMPUTED.search(archive.read(name)) for name in parts)
        values, formulas = (
            load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
            for computed in (True, False)
        )
        return {
            sheet.title: _Sheet(sheet, formulas[sheet.title], is_computed).rows()
            for sheet in values.worksheets
            if sheet.sheet_state == "visible"
        }


@attrs.frozen(slots=False)
class _Sheet:
    """openpyxl gives either the stored values or the formulas, so a sheet is opened twice."""

    values: Any
    formulas: Any
    is_computed: bool

    def rows(self) -> Iterator[Row]:
        stored = _stored_rows(self.values)
        while True:
            with _reading():
                rows = list(map(self._row, islice(stored, 100)))
            if not rows:
                return
            yield from rows

    def _row(self, cells: list[Any]) -> Row:
        texts = {cell.column: text for cell in cells if (text := self._text(cell)).strip()}
        return Row(cells[0].row, [texts.get(at + 1, "") for at in range(max(texts, default=0))])

    def _text(self, cell: Any) -> str:
        if self._may_lack_a_result(cell) and (cell.row, cell.column) in self._formula_places:
            may_be_true = cell.column in self._columns_with_results
            if cell.data_type == "n" or not may_be_true:
                text = Uncomputed(0)
                text.coordinate = cell.coordinate
                text.may_be_true = may_be_true and cell.value is not None
                return text
        if cell.value is None:
            return ""
        if cell.data_type == "n" and cell.style_array.numFmtId in _ASIAN_DATES:
            from openpyxl.utils.datetime import from_excel

            return text_of(from_excel(cell.value, self.values.parent.epoch), "General")
        return text_of(cell.value, cell.number_format)

    def _may_lack_a_result(self, cell: Any) -> bool:
        """Empty text is a result, and has the type str. XlsxWriter stores 0 for no result."""
        if self.is_computed:
            return cell.value is None and cell.data_type == "n"
        return not cell.value or cell.value == datetime.time()

    @cached_property
    def _formula_places(self) -> set[tuple[int, int]]:
        cells = (cell for row in _stored_rows(self.formulas) for cell in row)
        return {(cell.row, cell.column) for cell in cells if cell.data_type == "f"}

    @cached_property
    def _columns_with_results(self) -> set[int]:
        return {
            cell.column
            for row in _stored_rows(self.values)
            for cell in row
            if (cell.row, cell.column) in self._formula_places and not self._may_lack_a_result(cell)
        }


def _stored_rows(sheet: Any) -> Iterator[list[Any]]:
    """Only the cells that the file has. openpyxl fills in all those before a far one."""
    from openpyxl.cell.read_only import EMPTY_CELL

    sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    for row in filter(None, sheet.iter_rows()):
        yield [cell for cell in row if cell is not EMPTY_CELL]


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
