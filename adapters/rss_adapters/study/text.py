"""Reading a file as editors and spreadsheets really save it."""

import re
from pathlib import Path

from rss import SettingError
from rss_adapters.notices import notify
from rss_adapters.simulators.encoding import WESTERN, code_page, unicode_encoding

_STRAY_BYTES = {0xDC00 + at: bytes([at]).decode(WESTERN, "replace") for at in range(128, 256)}
_FENCED = re.compile(r"(\s*)```\w*(\n.*\n)```\s*", re.DOTALL)  # as copied from a web page


def read_start(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except (OSError, ValueError) as error:
        raise SettingError(f"cannot be read: {getattr(error, 'strerror', error)}") from None


def read_bytes(path: Path, largest: int) -> bytes:
    if len(content := read_start(path, largest + 1)) > largest:
        raise SettingError(f"it is larger than the limit of {largest // 2**20} MB")
    return content


def decoded(content: bytes, title: str) -> str:
    """Text with plain line ends. A guess at the encoding is pointed out."""
    encoding = unicode_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise SettingError(f"it is not valid {encoding} text: save it as UTF-8") from None
        text = _guessed(content, title)
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return fenced[1] + fenced[2] if (fenced := _FENCED.fullmatch(text)) else text


def _guessed(content: bytes, title: str) -> str:
    if encoding := code_page(content):
        text = content.decode(encoding, "replace")
    else:
        text = content.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    notify(
        f"{title} is not UTF-8, so it is read as {encoding or f'a mix of UTF-8 and {WESTERN}'}. "
        f"If text such as {example and example[0]!r} comes out wrong, save it as UTF-8."
    )
    return text
