"""Going through a program's output, in any encoding, without holding all of it in memory."""

import io
import json
import os
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any, NamedTuple

from rss.printable import COLOUR
from rss_adapters.simulators.base import Fault
from rss_adapters.simulators.encoding import unicode_encoding

SEARCHED_BYTES = 512 * 2**20  # a pattern is looked for in this much of the output's end
WINDOW = 8 * 2**20
LONGEST_MATCH = 2**20  # windows overlap by twice this

# A failed parse is slow, so lines like "[INFO] ..." are not even tried.
_JSON_OPENING = re.compile(r'[ \t\ufeff]*(?=\{\s*("|$)|\[\s*([{\["]|[-\d.eE+]+\s*,|$))')
# What is left where the parser gives up on a cut document: nothing, or a part of a word or string.
_CUT_SHORT = re.compile(r'\s*|[\w.+-]+|"(?:[^"\\\n]|\\.?)*+')


class Window(NamedTuple):
    text: str
    is_first: bool
    is_last: bool


def windows(file: IO[bytes]) -> Iterator[Window]:
    """Overlapping parts of the output, from its end backwards."""
    end = size = file.seek(0, os.SEEK_END)
    while True:
        start = max(0, end - WINDOW)
        yield Window(text_between(file, start, end), start == 0, end == size)
        if start <= max(0, size - SEARCHED_BYTES):
            return
        end = start + 2 * LONGEST_MATCH


def text_between(file: IO[bytes], start: int, end: int) -> str:
    """With plain line ends and no colours."""
    encoding = _encoding(file)
    content = file.read(end - file.seek(start // 4 * 4))
    text = content.decode(encoding, "replace").lstrip("\ufeff")
    return COLOUR.sub("", text).replace("\r\n", "\n").replace("\r", "\n")


def documents(file: IO[bytes]) -> Iterator[tuple[Any, bool]]:
    """Each JSON document that starts a line, and whether the output ends with it."""
    encoding = _encoding(file)
    file.seek(0)  # from anywhere else, a part of a document could pass for a whole one
    stream = io.TextIOWrapper(file, encoding, "replace")
    try:
        lines, held = _Lines(stream), None
        for line in lines:
            if held and line.strip():
                yield held[0], False
                held = None
            if opening := _JSON_OPENING.match(line):
                held = _document(line[opening.end() :], lines)
        if held:
            yield held[0], True
    finally:
        if not file.closed:
            stream.detach()  # or it would close the file


class _Lines:
    """Lines that can be put back. A very long one is cut short, unless it may be JSON."""

    def __init__(self, stream: IO[str]) -> None:
        self._stream, self.put_back = stream, deque[str]()
        self.are_in_a_document = False

    def __iter__(self) -> "_Lines":
        return self

    def have_ended(self) -> bool:
        if (line := next(self, None)) is not None:
            self.put_back.appendleft(line)
        return line is None

    def __next__(self) -> str:
        if self.put_back:
            return self.put_back.popleft()
        if not (line := self._stream.readline(LONGEST_MATCH)):
            raise StopIteration
        if line[-1] != "\n":
            if self.are_in_a_document or _JSON_OPENING.match(line):
                line += self._stream.readline()
            else:
                while self._stream.readline(LONGEST_MATCH)[-1:] not in ("", "\n"):
                    pass
        return COLOUR.sub("", line) if "\x1b" in line else line


def _document(first: str, lines: _Lines) -> tuple[Any] | None:
    """Takes ever more lines while the JSON runs on, and puts back those that it did not need."""
    text, taken = first, 1
    while True:
        try:
            document, end = json.JSONDecoder().raw_decode(text)
        except json.JSONDecodeError as error:
            lines.are_in_a_document = not text[error.pos :].strip()
            more = list(islice(lines, taken)) if lines.are_in_a_document else []
            lines.are_in_a_document = False
            if more:
                text, taken = "".join([text, *more]), 2 * taken
                continue
            if _CUT_SHORT.fullmatch(text, error.pos) and lines.have_ended():
                raise Fault(f"the output ends in the middle of JSON: {text[-200:]!r}") from None
            lines.put_back.extendleft(reversed(io.StringIO(text[len(first) :]).readlines()))
            return None
        except (ValueError, RecursionError):
            return None
        if rest := io.StringIO(text[end:]).readlines():
            rest[0] = rest[0].strip() and "…"  # what follows a document starts no other
        lines.put_back.extendleft(reversed(rest))
        return (document,)


def _encoding(file: IO[bytes]) -> str:
    file.seek(0)
    return unicode_encoding(file.read(64))
