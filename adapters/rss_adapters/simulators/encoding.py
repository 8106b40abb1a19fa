"""Which encoding a file is in: the one that it marks, or else the likeliest."""

import codecs
import math
import re
from contextlib import suppress

from rss_adapters.simulators.spelling import SPELLINGS, oddity

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
WESTERN = "Windows-1252"
# What other code pages look like when they are taken for the Western one.
_GARBLED = re.compile(r"\ufffd|[^\x00-\x7f]{4}|[^\W\d][£¥¹³¼¾¿§¨ª¯¸ƒˆ‡‰ŸŒ][^\W\d]")
_BESIDE_A_STRAY = re.compile(r"[^\0-\x7f\ufffd]\ufffd|\ufffd[^\0-\x7f\ufffd]")
_SAMPLE = 4000  # characters


def unicode_encoding(content: bytes) -> str:
    """UTF-8, unless the first bytes show a wider form. Decoding keeps a byte-order mark."""
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[0:64:2], content[1:64:2]
    for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 0 not in others:
            return name
    return "utf-8"


def code_page(content: bytes) -> str | None:
    """A guess for what is not valid UTF-8. None if it is UTF-8 apart from stray bytes."""
    as_utf8 = content.decode(errors="replace")
    strays = as_utf8.count("\ufffd")
    by_chance = len(_BESIDE_A_STRAY.findall(as_utf8))  # as in Thai, where many pairs of bytes pass
    if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) >= 2 * strays + 3 * by_chance:
        return None
    # A few accents are too little for a detector, and most such files are Western.
    if not _GARBLED.search(content.decode(WESTERN, "replace")):
        return WESTERN
    from charset_normalizer import from_bytes

    telling = b"\n".join(line for line in content.splitlines() if not line.isascii())
    texts = {}
    for page in SPELLINGS:
        with suppress(UnicodeError):
            texts[page] = telling.decode(page)[:_SAMPLE]
    # The detector is made for pages of text. On a table's few words it needs the spelling too.
    detected = {
        codecs.lookup(name).name: match.coherence - match.chaos
        for match in from_bytes(telling, cp_isolation=list(texts), threshold=math.inf)
        for name in match.could_be_from_charset
    }
    return max(
        texts,
        key=lambda page: detected.get(codecs.lookup(page).name, -1) - oddity(texts[page], page),
    )
