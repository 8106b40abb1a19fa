"""Numbers as people write them: 1,200.5 and 1.200,5, $9.50, 5%, (1.5) and −1.5.

A cell such as 1,200 has two readings. Its column settles which holds, or else the rest of the
table, or else the separator.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rss import SettingError
from rss_adapters.notices import notify

TRAILING_ZERO = re.compile(r"\d+\.\d+0", re.ASCII)

_LONGEST_NUMBER = 400  # characters in a number
_PLAIN_FORMS = str.maketrans(
    "−–‐‑\u00a0\u202f\u2009’０１２３４５６７８９．，－＋％", "----   '0123456789.,-+%"
)
_CURRENCY = r"[A-Z]{0,2}\$|[¢-¥₠-₿￥]|USD|EUR|GBP|CHF|JPY|CNY|INR|kr\.?|zł|Kč"
_AMOUNT = re.compile(
    rf"(?P<before>(?:[-+( ]|{_CURRENCY})*+)"
    r"(?P<digits>[.,]?\d(?:[., ']?\d)*+\.?)(?P<exponent>[eE][-+]?\d+)?"
    rf"(?P<after>(?:[-)% ]|{_CURRENCY})*+)",
    re.ASCII,
)
_SIGNS = {"|": "", "+|": "", "-|": "-", "|-": "-", "(|)": "-"}  # before | after the digits
_ACCOUNTING_ZERO = re.compile(rf"(?:{_CURRENCY}) *-|- *(?:{_CURRENCY})")
_GROUPED_DIGITS = {  # by the decimal mark. India groups as in 12,34,567
    ".": re.compile(r"(\d*|[1-9]\d?(,\d\d)+,\d{3}|[1-9]\d{0,2}([, '])\d{3}(\3\d{3})*)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. '])\d{3}(\2\d{3})*)(,\d+)?"),
}
_SIMPLE = re.compile(
    r"-?(?:0|(?P<thousands>[1-9]\d{0,2})|[1-9]\d{3,17})(?:\.(?P<fraction>\d+))?", re.A
)
_CODE = re.compile(r"0\d+|\d{19,}")  # 007, or too long for a simulator's whole numbers


class _Amount(NamedTuple):
    readings: dict[str, float]  # by the decimal mark that each assumes
    unit: str  # a currency, a percent sign or nothing
    is_plain: bool  # it has no sign or grouping that a program would not write


def readings(cell: str) -> dict[str, float]:
    """Its value with a decimal point and with a decimal comma, as far as it has them."""
    return amount.readings if (amount := _amount(cell)) else {}


def is_number(cell: str) -> bool:
    return _amount(cell) is not None


def typed(
    columns: Mapping[str, list[str]], lines: Sequence[int], title: str, separator: str
) -> dict[str, list[Any]]:
    """The columns with each number and each true or false as one. Other cells stay text."""
    amounts = {
        name: {cell: amount for cell in dict.fromkeys(cells) if (amount := _amount(cell))}
        for name, cells in columns.items()
    }
    shown = {name: _marks_shown(column, separator) for name, column in amounts.items()}
    in_table = {mark: cell for marks in shown.values() for mark, cell in marks.items()}
    result = {}
    for name, cells in columns.items():
        try:
            if separator != ";" and len(in_table) > 1 and "," in shown[name]:
                raise _Doubt(shown[name][","], f"{in_table['.']!r} has a decimal point")
            _require_one_unit(amounts[name])
            values, doubtful = _values(amounts[name], shown[name], in_table, separator)
        except _Doubt as doubt:
            cell, why = doubt.args
            raise SettingError(
                f"line {lines[cells.index(cell)]}: {cell!r} is ambiguous, since {why}. "
                f"Write {name} with plain numbers, like 1200 or 1.5"
            ) from None
        if doubtful:
            notify(f"{title}: in {name}, {doubtful!r} is read as the number {values[doubtful]}.")
        result[name] = [values[cell] if cell in values else _word(cell) for cell in cells]
    return result


class _Doubt(Exception):
    """A cell, and why it cannot be read."""


def _values(
    amounts: dict[str, _Amount],
    in_column: Mapping[str, str],
    in_table: Mapping[str, str],
    separator: str,
) -> tuple[dict[str, float], str | None]:
    """Each cell's value, and the cell whose reading is most worth pointing out."""
    usual = "," if separator == ";" else "."
    values, guessed, unusual = {}, None, None
    has_whole_numbers = any(cell.isdigit() for cell in amounts)
    for cell, amount in amounts.items():
        mark = usual if usual in amount.readings else next(iter(amount.readings))
        if len({*amount.readings.values()}) > 1:
            if len(marks := in_column or in_table) == 1:
                (mark,) = marks
            elif usual not in cell and (marks or separator != ","):
                raise _Doubt(cell, "its mark may separate decimals or thousands")
            # Beside 950, a spreadsheet would write 1.2 and not 1.200.
            if mark not in cell or (not in_column and has_whole_numbers and cell.endswith("0")):
                guessed = guessed or cell
        if mark != usual == "." or not amount.is_plain:
            unusual = unusual or cell
        values[cell] = amount.readings[mark]
    return values, guessed or unusual


def _marks_shown(amounts: dict[str, _Amount], separator: str) -> dict[str, str]:
    """The decimal marks that some cell must have, each with such a cell."""
    marks: dict[str, str] = {}
    for cell, amount in amounts.items():
        if len(amount.readings) == 1:
            marks.setdefault(next(iter(amount.readings)), cell)
        elif not separator and "." in cell and cell[-1] != "0":  # a workbook's own number
            marks.setdefault(".", cell)
    return marks


def _require_one_unit(amounts: dict[str, _Amount]) -> None:
    """Beside 5%, a bare 10 may be 10% or 1,000%. A sum may go without its currency."""
    units = {amount.unit: cell for cell, amount in amounts.items() if any(amount.readings.values())}
    if "%" not in units:
        units.pop("", None)
    if len(units) > 1:
        first, second, *_ = units.values()
        raise _Doubt(second, f"{first!r} has another unit")


def _word(cell: str) -> str | bool:
    return {"true": True, "false": False}.get(cell.lower(), cell)


def _amount(cell: str) -> _Amount | None:
    if len(cell) > _LONGEST_NUMBER:
        return None
    if simple := _SIMPLE.fullmatch(cell):  # most cells are, and this is several times as fast
        if not simple["fraction"]:
            return _Amount(dict.fromkeys(".,", int(cell)), "", True)
        if len(simple["fraction"]) == 3 and simple["thousands"]:
            return _Amount({".": float(cell), ",": int(cell.replace(".", ""))}, "", True)
        return _Amount({".": float(cell)}, "", True)
    text = cell.translate(_PLAIN_FORMS)
    if not (found := _AMOUNT.fullmatch(text)):
        return _Amount({".": 0, ",": 0}, "", False) if _ACCOUNTING_ZERO.fullmatch(text) else None
    digits, exponent = found["digits"], found["exponent"] or ""
    around, units = f"{found['before']}|{found['after']}", []
    if around not in _SIGNS:
        units = re.findall(f"{_CURRENCY}|%", around)
    sign = _SIGNS.get(re.sub(f"{_CURRENCY}|[% ]", "", around) if units else around)
    if sign is None or len(units) > 1 or (not exponent and not units and _CODE.fullmatch(digits)):
        return None
    unit = "".join(units)
    values = {
        mark: _number(sign, digits, mark, exponent, unit == "%")
        for mark, form in _GROUPED_DIGITS.items()
        if form.fullmatch(digits)
    }
    is_plain = text == cell and bool(re.fullmatch(r"[-+]?\d*[.,]?\d*([eE].*)?", cell))
    is_finite = all(abs(value) < math.inf for value in values.values())
    return _Amount(values, unit, is_plain) if values and is_finite else None


def _number(sign: str, digits: str, mark: str, exponent: str, is_percent: bool) -> float:
    whole, point, fraction = digits.partition(mark)
    whole = re.sub(r"\D", "", whole)
    if is_percent:  # moving the point is exact, where dividing by 100 is not
        whole = whole.zfill(2)
        whole, point, fraction = whole[:-2], mark, whole[-2:] + fraction
    return float(f"{sign}{whole}.{fraction}{exponent}") if point or exponent else int(sign + whole)
