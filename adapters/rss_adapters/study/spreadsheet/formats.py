"""A workbook's value as text, by its number format (ECMA-376, part 1, 18.8.31).

A time, a date or a code is what the sheet shows. An amount keeps all its digits, and gets no unit.
"""

import datetime
import operator
import re
from functools import lru_cache

from rss_adapters.study.spreadsheet.cells import Padded
from rss_adapters.study.spreadsheet.numbers import is_number

Moment = datetime.datetime | datetime.time | datetime.timedelta

_TOKEN = re.compile(
    r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|am/pm|a/p|(?<=s)\.0+|(?<=s\])\.0+|([ymdhs])\1*|.', re.I
)
_CONDITION = re.compile(r"\[(<=?|>=?|=|<>) *(-?\d+\.?\d*)\]")
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "=": "eq", "<>": "ne"}
_DIGITS = {"0": "0", "#": "", "?": "", "general": "0"}  # what each shows where there is no digit
_FIELD = re.compile(r"\[?[ymdhs]+\]?")
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]")
_SECONDS = {"h": 3600, "m": 60, "s": 1}
_MONTHS = "January February March April May June July August September October November December"
_DAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
# What these show depends on the reader's region, or on a language or calendar other than English.
_REGIONAL = re.compile(
    r"^(mm-dd-yy|m/d/yy h:mm|general)$|\[\$-(f[48]00|x-sys)|\[\$-(?!\w*09\]|en).*(mmm|ddd)", re.I
)
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def text_of(value: object, number_format: str) -> str:
    if isinstance(value, Moment):
        return _moment(value, number_format)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    # The digits that a spreadsheet works with, without rounding noise.
    plain = f"{value:.15g}" if isinstance(value, float) else str(value)
    if number_format == "General":
        return plain
    return _code(plain, number_format) or _padded(plain, _section(value, number_format))


@lru_cache
def _sections(number_format: str) -> list[list[str]]:
    """The tokens for positive numbers, and then for negative ones and zero if those differ."""
    sections: list[list[str]] = [[]]
    for token in (found[0] for found in _TOKEN.finditer(number_format)):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token if token.startswith(('"', "\\", "[$")) else token.lower())
    return [section for section in sections if section != ["@"]] or [["general"]]


def _section(number: float, number_format: str) -> list[str]:
    sections = _sections(number_format)
    conditions = [_CONDITION.search("".join(section)) for section in sections]
    if not any(conditions):
        at = 1 if number < 0 else 2 if number == 0 else 0
        return sections[at if at < len(sections) else 0]
    for section, found in zip(sections, conditions, strict=True):
        if not found or getattr(operator, _COMPARISONS[found[1]])(number, float(found[2])):
            return section
    return ["general"]


def _literal(token: str) -> str:
    """Colours, conditions and filling show nothing. [$€-407] shows its currency."""
    if token[0] == "[":
        return token[2:-1].partition("-")[0] if token[1:2] == "$" else ""
    return "" if token[0] in "_*@" else token[1:] if token[0] == "\\" else token.strip('"')


def _code(plain: str, number_format: str) -> str | None:
    """A whole number that is shown as 00501, 555-0100, P7 or Yes."""
    if not plain.isdigit():
        return None
    tokens = _section(int(plain), number_format)
    places = [at for at, token in enumerate(tokens) if token in _DIGITS]
    parts = list(map(_literal, tokens))
    if not places:
        is_a_word = not _DIGITS.keys() & {*_section(1, number_format)}  # unlike a dash for zero
        return "".join(parts).strip() if is_a_word else None
    if {*tokens} & {*".,%/e"} or any(re.match(r"\[\$[^-]", token) for token in tokens):
        return None
    digits = plain
    for at in reversed(places):
        count = len(digits) if at == places[0] else 1
        parts[at], digits = digits[-count:] or _DIGITS[tokens[at]], digits[:-count]
    start = "".join(parts[: places[-1] + 1]).strip()
    is_an_amount = (start.isdigit() or is_number(start)) and "".join(
        parts[places[0] : places[-1] + 1]
    ).isdigit()
    is_padded = tokens.count("0") > 1 and not "".join(parts[places[-1] + 1 :]).strip()  # no unit
    return None if (is_an_amount and not is_padded) or not start else "".join(parts).strip()


def _padded(plain: str, tokens: list[str]) -> str:
    form, number = re.fullmatch(r"0\.(0+)", "".join(tokens)), re.fullmatch(r"\d+\.?(\d*)", plain)
    if not form or not number or len(number[1]) >= len(form[1]):
        return plain
    cell = Padded(plain)
    cell.shown = f"{plain.partition('.')[0]}.{number[1].ljust(len(form[1]), '0')}"
    return cell


def _moment(value: Moment, number_format: str) -> str:
    tokens = _sections(number_format.replace("mmss.0", "mm:ss.0"))[0]  # openpyxl's misprint
    if _REGIONAL.search(number_format) or {*tokens} & {*"egb"}:
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_DAY_ZERO, value)
    span = value if isinstance(value, datetime.timedelta) else value - _DAY_ZERO
    fields = [token for token in tokens if _FIELD.fullmatch(token)]
    if len(fields) == 1 and _ELAPSED.fullmatch(fields[0]):  # so many hours is an amount
        return f"{span.total_seconds() / _SECONDS[fields[0][1]]:.15g}"
    # Seconds are rounded to the places that are shown. Anything longer is cut off.
    places = max((len(token) - 1 for token in tokens if token.startswith(".0")), default=0)
    step = datetime.timedelta(seconds=10 ** -min(places, 6))
    length = (abs(span) + step / 2) // step * step
    is_negative = span < datetime.timedelta(0)
    is_a_date = isinstance(value, datetime.datetime)
    moment = _DAY_ZERO + (-length if is_negative and is_a_date else length)
    shown = "".join(_field(tokens, at, moment, length) for at in range(len(tokens))).strip()
    return f"-{shown}" if is_negative and not is_a_date else shown


def _field(
    tokens: list[str], at: int, moment: datetime.datetime, length: datetime.timedelta
) -> str:
    token = tokens[at]
    if elapsed := _ELAPSED.fullmatch(token):
        return f"{int(length.total_seconds()) // _SECONDS[token[1]]:0{len(elapsed[1])}}"
    if token.startswith(".0"):
        return f".{moment.microsecond:06}"[: len(token)]
    if token in ("am/pm", "a/p"):
        return token.upper().split("/")[moment.hour >= 12]
    if token[0] == "y":
        return str(moment.year)[0 if token[2:] else -2 :]
    if token[0] in "md" and token[2:]:
        month, day = _MONTHS.split()[moment.month - 1], _DAYS.split()[moment.weekday()]
        return (month if token[0] == "m" else day)[: {3: 3, 5: 1}.get(len(token))]
    # An m is a minute after hours or before seconds, and a month anywhere else.
    before, after = (
        "".join(token.strip("[]")[0] for token in part if _FIELD.fullmatch(token))
        for part in (tokens[:at], tokens[at + 1 :])
    )
    numbers = {
        "d": moment.day if length.days else 0,
        "h": (moment.hour - 1) % 12 + 1 if {*tokens} & {"am/pm", "a/p"} else moment.hour,
        "m": moment.minute if before.endswith("h") or after.startswith("s") else moment.month,
        "s": moment.second,
    }
    return f"{numbers[token[0]]:0{len(token[:2])}}" if token[0] in numbers else _literal(token)
