"""Placeholders, and the input files in which they are filled in."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import attrs

from rss import SettingError, checks
from rss.plain import by_name
from rss_adapters.notices import notify
from rss_adapters.simulators.encoding import WESTERN, code_page, unicode_encoding
from rss_adapters.simulators.processes import PathLike

# {name} is filled in, and {{name}} stands for the text {name}. Other braces are left alone.
_PLACEHOLDER = re.compile(r"\{\{([^{}]+)\}\}|\{([^{}]+)\}")
_LIKE_A_NAME = re.compile(r"\s*[^\W\d][\w.-]*(:\S*)?\s*")
_SPICE_DEFINITIONS = re.compile(r"^[ \t]*\.(?:param|subckt)\b.*(?:\n\+.*)*", re.I | re.M)


class Written(float):
    """A table's number that a command gets as it was written, since 1.10 may be a version."""

    text: str

    def __new__(cls, text: str) -> Self:
        number = super().__new__(cls, text)
        number.text = text
        return number

    def __getnewargs__(self) -> tuple[Any]:
        return (self.text,)


@attrs.frozen
class Template:
    """A file that is written again in its own encoding, with its line ends and stray bytes."""

    path: Path
    text: str
    encoding: str

    def filled(self, values: Mapping[str, Any]) -> bytes:
        try:
            return fill(self.text, values).encode(self.encoding, "surrogateescape")
        except UnicodeEncodeError as error:
            raise SettingError(
                f"the template {self.path} seems to be in {self.encoding}, which has no "
                f"{error.object[error.start]!r}: save it as UTF-8"
            ) from None


def read_templates(paths: Sequence[PathLike], folder: Path) -> dict[str, Template]:
    """By file name."""
    listed = isinstance(paths, list | tuple)
    if not listed or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise SettingError(f"templates must be a list of files, not {paths!r:.200}")
    templates = {}
    for path in (folder / path for path in paths):
        if path.name in templates:
            raise SettingError(f"two templates are called {path.name}")
        templates[path.name] = _read(path)
    return templates


def _read(path: Path) -> Template:
    try:
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise SettingError(f"cannot read the template {path}: {reason}") from None
    encoding = unicode_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = "\0"
        if encoding == "utf-8":
            encoding = _lossless(content, code_page(content) or encoding)
            text = content.decode(encoding, "surrogateescape")
            notify(f"{path.name} is not valid UTF-8. Text values go into it as {encoding}.")
    if "\0" in text:
        raise SettingError(f"the template {path} must be text, but it has a NUL or is binary")
    return Template(path, text, encoding)


def _lossless(content: bytes, encoding: str) -> str:
    """Some code pages have two codes for a character, and would write the other one."""
    again = content.decode(encoding, "surrogateescape").encode(encoding, "surrogateescape")
    return encoding if again == content else WESTERN


def values_of(x: Any) -> dict[str, Any]:
    """A point's values, by the names of their placeholders."""
    given = x.items() if isinstance(x, Mapping) else ()
    return by_name(x) | {name: value.text for name, value in given if isinstance(value, Written)}


def fill(text: str, values: Mapping[str, Any]) -> str:
    def replace(found: re.Match[str]) -> str:
        if found[1]:
            return f"{{{found[1]}}}"
        value = values.get(found[2], found[0])
        return str(value).lower() if isinstance(value, bool) else str(value)

    return _PLACEHOLDER.sub(replace, text)


class Placeholders:
    """The names between braces in some texts, which are given by their titles."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self.names: set[str] = set()
        self.after_a_dollar: set[str] = set()
        self.needed: dict[str, str] = {}  # those that only rss could fill, and where each is
        # A shell fills ${HOME}, and SPICE fills {r1} if a line such as `.param r1=5` defines it.
        definitions = " ".join(_SPICE_DEFINITIONS.findall("\n".join(texts.values()))).lower()
        defined = set(re.findall(r"\b(\w+)\s*=", definitions))
        for title, text in texts.items():
            for found in (found for found in _PLACEHOLDER.finditer(text) if found[2]):
                self.names.add(name := found[2])
                if text.endswith("$", 0, found.start()):
                    self.after_a_dollar.add(name)
                elif _LIKE_A_NAME.fullmatch(name) and {*name.lower().strip().split("-")} - defined:
                    self.needed.setdefault(name, title)

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def require_known(self, known: Collection[str]) -> None:
        for name in sorted(self.needed.keys() - known):
            raise SettingError(
                f"{self.needed[name]} has the unknown placeholder {{{name}}}. "
                f"{checks.suggestion(name, known)} "
                f"If the braces are for the program itself, write {{{{{name}}}}}."
            )
