"""Reading a file as editors and spreadsheets really save it."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from rss import SettingError
from rss_adapters.notices import notify

LARGEST_FILE = 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TRAPS = {
    "“”‘’": "Use straight quotes, not curly ones.",
    "\u00a0": "The line has a no-break space: use a plain one.",
    "\\": "In a path, use / or put the text in single quotes.",
}


def read_text(path: Path, fallback: str | None = None, largest: int = LARGEST_FILE) -> str:
    """Text with plain line ends. `fallback` is the encoding to assume if it is not Unicode."""
    try:
        with path.open("rb") as file:
            content = file.read(largest + 1)
    except (OSError, ValueError) as error:
        raise SettingError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(content) > largest:
        raise SettingError(f"it is larger than the limit of {largest // 2**20} MB")
    if content.startswith(b"PK\x03\x04"):
        raise SettingError("it is a workbook or an archive: save it as plain text or CSV")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if fallback is None or encoding != "utf-8":
            line = content.count(b"\n", 0, error.start) + 1
            raise SettingError(f"line {line} is not {encoding} text: save it as UTF-8") from None
        notify(
            f"{path.name} is not UTF-8, so it is read as {fallback}. "
            "If its text comes out wrong, save it as UTF-8."
        )
        text = content.decode(fallback, "replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise SettingError("it is nested too deeply") from None
    except ValueError as error:
        number = str(error).rpartition("line ")[2].partition(",")[0]
        line = text.split("\n")[int(number) - 1].strip()[:200] if number.isdigit() else ""
        hints = [hint for marks, hint in _TRAPS.items() if any(mark in line for mark in marks)]
        shown = f": {line}" if line else ""
        raise SettingError(" ".join([f"not valid TOML: {error}{shown}", *hints])) from None
