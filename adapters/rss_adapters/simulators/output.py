"""Finding the value in what a program printed or wrote."""

import codecs
import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import IO, Any

import attrs

from rss import SettingError
from rss.space.goal import LONE_OUTPUT, Outputs
from rss_adapters.simulators.base import Fault

SEARCHED_BYTES = 512 * 2**20  # a pattern or a key is looked for in this much of the output's end
_TAIL_BYTES = 2**20
_MOST_JSON_TRIES = 10_000

_COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|nan|inf|infinity)", re.I | re.ASCII)
_COMMA_NUMBER = re.compile(r"[-+]?[\d.]*\d(,[\d.]+)+(e[-+]?\d+)?", re.I)


@attrs.frozen
class ValueReader:
    """The last non-empty line, the last match of `pattern`, or the JSON field `key`.

    A line that is a JSON object, a pattern's named groups and several keys give named outputs.
    """

    pattern: str | None = None
    key: str | Sequence[str] | Mapping[str, str] | None = None

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.pattern, str | None):
            raise SettingError(f"pattern must be text, not {self.pattern!r}")
        if not isinstance(self.key, str | None):
            paths = list(self.key.values()) if isinstance(self.key, Mapping) else self.key
            if not (isinstance(paths, list | tuple) and {*map(type, paths)} == {str}):
                raise SettingError(f"key must be text, or a list or table of it, not {self.key!r}")
            if len(_named(self.key)) < len(paths):
                raise SettingError("two keys would give one output: name them in a table")
        if self.pattern is not None and self.key is not None:
            raise SettingError("give pattern or key, not both")
        try:
            compiled = re.compile(self.pattern or "")
        except (re.error, RecursionError, OverflowError) as error:
            raise SettingError(f"pattern is not a regular expression: {error}") from None
        if compiled.groups > 1 and not compiled.groupindex:
            raise SettingError("pattern has several groups: mark the number with (?P<value>...)")

    def read(self, file: IO[bytes]) -> float | Outputs:
        if self.pattern is not None:
            return _matches(re.compile(self.pattern, re.MULTILINE), tail(file, SEARCHED_BYTES))
        if self.key is not None:
            return _json_fields(self.key, tail(file, SEARCHED_BYTES))
        text = tail(file, _TAIL_BYTES).rstrip() or tail(file, SEARCHED_BYTES).rstrip()
        if not text:
            raise Fault("the output is empty")
        if text.endswith("}") and (last := _closing_object(text) or _long_closing_object(file)):
            return json_value(last, "the JSON at the end of the output")
        return parse_number(text[text.rfind("\n") + 1 :], "the last line of the output")


def tail(file: IO[bytes], size: int) -> str:
    """The end of a file as text, in any encoding, with plain line ends and no colours."""
    file.seek(0)
    head = file.read(64)
    encoding = "utf-8"
    if head.startswith(codecs.BOM_UTF16_BE):
        encoding = "utf-16-be"
    elif head.startswith(codecs.BOM_UTF16_LE) or (head[1:] and not any(head[1::2])):
        encoding = "utf-16-le"
    file.seek(max(0, file.seek(0, os.SEEK_END) - size) // 2 * 2)
    text = file.read().decode(encoding, "replace").lstrip("\ufeff")
    return _COLOUR.sub("", text).replace("\r\n", "\n").replace("\r", "\n")


def parse_number(text: str, source: str) -> float:
    text = text.strip().replace("−", "-")
    if text.lower() in ("true", "false"):
        return float(text.lower() == "true")
    if _NUMBER.fullmatch(text):
        return float(text.lower().replace("d", "e"))  # Fortran writes 1.5D+03
    if _COMMA_NUMBER.fullmatch(text[:100]):
        raise Fault(
            f"{text[:100]!r} is ambiguous: a comma may mark decimals or thousands. "
            "Print the number with a decimal point and no separators"
        )
    raise Fault(f"{source} is not a number: {text[:200]!r}")


def json_number(value: Any, source: str) -> float:
    if isinstance(value, str):
        return parse_number(value, source)
    if not isinstance(value, int | float):
        raise Fault(f"{source} is not a number: {json.dumps(value)[:200]}")
    return float(str(value) if type(value) is int else value)  # a huge integer becomes infinite


def json_value(value: Any, source: str) -> float | Outputs:
    """An object's numbers are named outputs, with null as undefined. The rest are notes."""
    if not isinstance(value, dict):
        return json_number(value, source)
    outputs = {}
    for name, own in value.items():
        with suppress(Fault):
            outputs[name] = math.nan if own is None else json_number(own, source)
    if not outputs:
        raise Fault(f"{source} holds no number: {json.dumps(value)[:200]}")
    return outputs


def _matches(pattern: re.Pattern[str], text: str) -> float | Outputs:
    """Each named group gives its own last match, so that a pattern may list lines with |."""
    groups = dict(pattern.groupindex) or {LONE_OUTPUT: pattern.groups}
    last = {
        name: match
        for match in pattern.finditer(text)
        for name, group in groups.items()
        if match.start(group) >= 0
    }
    main = LONE_OUTPUT if LONE_OUTPUT in groups or len(groups) > 1 else next(iter(groups))
    if missing := [name for name in ([main] if main in groups else groups) if name not in last]:
        what = f" for {missing[0]}" if last else ""
        raise Fault(f"the pattern matches nothing{what} in the output, which ends {text[-200:]!r}")
    outputs = {}
    for name, match in last.items():
        try:
            outputs[name] = _matched_number(match, groups[name], text)
        except Fault:
            if name == main or main not in groups:  # beside a value, a group may be mere context
                raise
    return outputs[LONE_OUTPUT] if outputs.keys() == {LONE_OUTPUT} else outputs


def _matched_number(match: re.Match[str], group: int, text: str) -> float:
    start, end = match.span(group)
    # A pattern that stops at the comma of 1,5 has found half a number.
    if end == match.end() and "." not in text[start:end]:
        rest = re.match(r",\d+", text[end : end + 30])
        end += rest.end() if rest else 0
    if start == match.start() and "." not in text[start:end]:
        rest = re.search(r"\d+,\Z", text[max(0, start - 30) : start])
        start -= len(rest.group()) if rest else 0
    return parse_number(text[start:end], "what the pattern matched")


def _json_fields(keys: str | Sequence[str] | Mapping[str, str], text: str) -> float | Outputs:
    documents = [document for document, _ in reversed(_documents(text))]
    if isinstance(keys, str):
        return json_value(_json_field(keys, documents, text), f"the key {keys!r}")
    fields = {name: (key, _json_field(key, documents, text)) for name, key in _named(keys).items()}
    return {
        name: math.nan if value is None else json_number(value, f"the key {key!r}")
        for name, (key, value) in fields.items()
    }


def _named(keys: Sequence[str] | Mapping[str, str]) -> Mapping[str, str]:
    """In a list, a key such as queue.wait gives the output queue_wait."""
    return keys if isinstance(keys, Mapping) else {key.replace(".", "_"): key for key in keys}


def _json_field(key: str, documents: list[Any], text: str) -> Any:
    for document in documents:
        if isinstance(document, dict) and key in document:
            return document[key]
        with suppress(LookupError, TypeError, ValueError):
            for part in key.split("."):
                document = document[int(part) if isinstance(document, list) else part]
            return document
    raise Fault(f"no JSON in the output has the key {key!r}; it ends {text[-200:]!r}")


def _closing_object(text: str) -> Any:
    """A document that ends the text. An earlier one may be no more than an echo of the input."""
    return next((document for document, end in _documents(text)[-1:] if end == len(text)), None)


def _long_closing_object(file: IO[bytes]) -> Any:
    return _closing_object(tail(file, SEARCHED_BYTES).rstrip())


def _documents(text: str) -> list[tuple[Any, int]]:
    """The JSON documents that start a line, among whatever else was printed, with their ends."""
    decoder, end = json.JSONDecoder(), 0
    documents = []
    starts = [match.end() - 1 for match in re.finditer(r"^[ \t]*[{\[]", text, re.MULTILINE)]
    # The first is always tried, since one long document may hold all the others.
    for start in starts[:1] + starts[1:][-_MOST_JSON_TRIES:]:
        if start >= end and _JSON_OPENING.match(text, start):
            with suppress(ValueError, RecursionError):
                document, end = decoder.raw_decode(text, start)
                documents.append((document, end))
    return documents


# A failed parse costs a pass over the text, so lines like "[INFO] ..." are not even tried.
_JSON_OPENING = re.compile(r'\{\s*"|\[\s*([{\["]|[-\d.eE+]+\s*,)')
