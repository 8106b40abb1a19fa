"""Finding the value in what a program printed or wrote."""

import io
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
from rss_adapters.simulators import scanning
from rss_adapters.simulators.base import Fault

_TAIL_BYTES = 2**20
_EDGE = 1000  # characters at a window's cut end, where a number may be cut too

_DIGITS = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?"
_NUMBER = re.compile(rf"{_DIGITS}|[-+]?(nan|inf|infinity)", re.I | re.ASCII)
_PRINTED_BY_R = re.compile(r'\[1\] +("?)([^\s"]+)\1')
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
            return _matches(re.compile(self.pattern, re.MULTILINE), file)
        if self.key is not None:
            return _json_fields(self.key, file)
        if not (text := _last_lines(file)):
            raise Fault("the output is empty")
        # An earlier document may be no more than an echo of the input.
        for document, is_at_the_end in scanning.documents(file) if text.endswith("}") else ():
            if is_at_the_end:
                return json_value(document, "the JSON at the end of the output")
        try:
            return parse_number(text[text.rfind("\n") + 1 :], "the last line of the output")
        except Fault as fault:
            raise Fault(f"{fault}{_pattern_hint(text)}") from None


def tail(file: IO[bytes], size: int) -> str:
    """The end of a file as text, in any encoding, with plain line ends and no colours."""
    end = file.seek(0, os.SEEK_END)
    return scanning.text_between(file, max(0, end - size), end)


def _last_lines(file: IO[bytes]) -> str:
    """The output's end without the blanks after it. "…" stands for a start that is left out."""
    if "\n" in (text := tail(file, _TAIL_BYTES).rstrip()):
        return text
    for window in scanning.windows(file):
        text = window.text.rstrip()
        if window.is_first or "\n" in text:
            return text
        if len(text) > _EDGE:  # a shorter one is whole in the next window
            break
    return text and f"…{text}"


def _pattern_hint(output: str) -> str:
    """A pattern for the last number of the output, once it is seen to read that number."""
    text = output[-500:]
    # The digits of a name such as ngspice-39 or h5 are no number.
    if not (numbers := list(re.finditer(rf"(?<![\w.-]){_DIGITS}", text, re.ASCII))):
        return ""
    start, end = numbers[-1].span()
    before = text[text.rfind("\n", 0, start) + 1 : start]
    label = re.split(r"\d[.,;)\]]*", before)[-1].lstrip()[-40:]  # other numbers will vary
    after = re.split(r"\s", text[end:])[0][:10]
    pattern = rf"{_literal(label)}(\S+){_literal(after)}"
    if not label:
        rest = text[end:].partition("\n")[0][:40]
        pattern = rf"([-+]?[\d.]*\d(?:[eE][-+]?\d+)?){_literal(rest)}$"
    with suppress(Fault):
        value = _matches(re.compile(pattern, re.MULTILINE), io.BytesIO(text.encode()))
        if value == parse_number(numbers[-1][0], ""):
            return f". If the value is {numbers[-1][0]:.40}, set pattern = '{pattern}'"
    return ""


def _literal(text: str) -> str:
    """A pattern for this text that fits between TOML's single quotes. Spacing may vary."""
    escaped = re.sub(r"[\\.^$*+?{}\[\]|()]", r"\\\g<0>", text)
    return re.sub(r"['\x00-\x1f\x7f]", ".", re.sub(r"[ \t]+", r"\\s+", escaped))


def parse_number(text: str, source: str) -> float:
    text = text.strip().replace("−", "-")
    if printed := _PRINTED_BY_R.fullmatch(text):
        text = "nan" if printed[2] == "NA" else printed[2]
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
        raise Fault(f"{source} is not a number: {_shown(value)}")
    return float(str(value) if type(value) is int else value)  # a huge integer becomes infinite


def json_value(value: Any, source: str) -> float | Outputs:
    """An object's numbers are named outputs, with null as undefined. The rest are notes."""
    if not isinstance(value, dict):
        return json_number(value, source)
    outputs = {}
    for name, entry in value.items():
        with suppress(Fault):
            outputs[name] = math.nan if entry is None else json_number(entry, source)
    if not outputs:
        raise Fault(f"{source} holds no number: {_shown(value)}")
    return outputs


def _shown(value: Any) -> str:
    try:
        return json.dumps(value)[:200]
    except RecursionError:
        return "it is nested too deeply"


def _matches(pattern: re.Pattern[str], file: IO[bytes]) -> float | Outputs:
    """Each named group gives its own last match, so that a pattern may list lines with |."""
    groups = dict(pattern.groupindex) or {LONE_OUTPUT: pattern.groups}
    last: dict[str, str] = {}
    for window in scanning.windows(file):
        last = _last_matches(pattern, groups, window) | last
        if len(last) == len(groups):
            break
    main = LONE_OUTPUT if LONE_OUTPUT in groups or len(groups) > 1 else next(iter(groups))
    if missing := [name for name in ([main] if main in groups else groups) if name not in last]:
        what = f" for {missing[0]}" if last else ""
        raise Fault(f"the pattern matches nothing{what} in the output, which ends {_end(file)}")
    outputs = {}
    for name, matched in last.items():
        try:
            outputs[name] = parse_number(matched, "what the pattern matched")
        except Fault:
            if name == main or main not in groups:  # beside a value, a group may be mere context
                raise
    return outputs[LONE_OUTPUT] if outputs.keys() == {LONE_OUTPUT} else outputs


def _last_matches(
    pattern: re.Pattern[str], groups: Mapping[str, int], window: scanning.Window
) -> dict[str, str]:
    lowest = 0 if window.is_first else _EDGE
    highest = len(window.text) - (0 if window.is_last else _EDGE)
    last = {}
    for match in pattern.finditer(window.text, min(lowest, 1)):  # so that \A does not match
        if not window.is_last and match.end() - match.start() > scanning.LONGEST_MATCH:
            raise Fault("in so long an output, the pattern may match at most 1 MB at a time")
        for name, group in groups.items():
            if match.start(group) >= lowest and match.end() <= highest:
                last[name] = match
    return {name: _whole_number(match, groups[name]) for name, match in last.items()}


def _whole_number(match: re.Match[str], group: int) -> str:
    text, (start, end) = match.string, match.span(group)
    # A pattern that stops at the comma of 1,5 has found half a number.
    if end == match.end() and "." not in text[start:end]:
        rest = re.match(r",\d+", text[end : end + 30])
        end += rest.end() if rest else 0
    if start == match.start() and "." not in text[start:end]:
        rest = re.search(r"\d+,\Z", text[max(0, start - 30) : start])
        start -= len(rest.group()) if rest else 0
    # One such as [\d.]+ leaves out the sign. A dash within a word or a range is no sign.
    if start == match.start() and re.search(r"(?<![\w-])[-−]\Z", text[max(0, start - 2) : start]):
        start -= text[start:end][:1] not in "+-−"
    return text[start:end]


def _end(file: IO[bytes]) -> str:
    return repr(tail(file, 4000)[-200:])


def _json_fields(keys: str | Sequence[str] | Mapping[str, str], file: IO[bytes]) -> float | Outputs:
    """Each key comes from the last document that has it."""
    named = {keys: keys} if isinstance(keys, str) else _named(keys)
    fields = {}
    for document, _ in scanning.documents(file):
        for key in named.values():
            with suppress(LookupError, TypeError, ValueError):
                fields[key] = _json_field(key, document)
    for key in (key for key in named.values() if key not in fields):
        raise Fault(f"no JSON in the output has the key {key!r}; it ends {_end(file)}")
    if isinstance(keys, str):
        return json_value(fields[keys], f"the key {keys!r}")
    return {
        name: math.nan if fields[key] is None else json_number(fields[key], f"the key {key!r}")
        for name, key in named.items()
    }


def _named(keys: Sequence[str] | Mapping[str, str]) -> Mapping[str, str]:
    """In a list, a key such as queue.wait gives the output queue_wait."""
    return keys if isinstance(keys, Mapping) else {key.replace(".", "_"): key for key in keys}


def _json_field(key: str, document: Any) -> Any:
    if isinstance(document, dict) and key in document:
        return document[key]
    for part in key.split("."):
        document = document[int(part) if isinstance(document, list) else part]
    return document
