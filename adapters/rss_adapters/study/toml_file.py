"""A TOML file, with hints for the traps that people fall into."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli

from rss import SettingError
from rss_adapters.notices import notify
from rss_adapters.study.text import decoded, read_bytes

LARGEST_FILE = 2**20

_PATH_HINT = "In a path, use / or put the text in single quotes."
_TRAPS = {
    "“”‘’": "Use straight quotes, not curly ones.",
    "\u00a0": "The line has a no-break space: use a plain one.",
    "\\": _PATH_HINT,
}
_PATH_KEYS = {
    *("journal", "scenarios", "warm_start"),
    *("simulator.cwd", "simulator.file", "simulator.templates"),
}
# Comments and the other kinds of text are matched only to be passed over.
_TOML_STRING = re.compile(
    r"""#.*|'''[\s\S]*?'{3,5}|'[^'\n]*'|"{3}(?:[^\\]|\\[\s\S])*?"{3,5}|("(?:[^"\\]|\\.)*")"""
)
_ESCAPE = re.compile(r"\\(?:[tnrbfe][\w.]|x)")
_PATH_LIKE = re.compile(r"[\w.:=~/\\{}*() -]+")
_ROOTED = re.compile(r"(?:^|=)(?:[A-Za-z]:|\.\.?|\{here\}|\{scratch\})\\")
_BARE_FILE_NAME = re.compile(r"[^ ()]+\.[A-Za-z]\w{0,5}")


def read_toml(path: Path) -> dict[str, Any]:
    content = read_bytes(path, LARGEST_FILE)
    if content.startswith(b"PK\x03\x04"):
        raise SettingError("it is a workbook or an archive, but a study is plain text")
    text = decoded(content, path.name)
    try:
        top = tomli.loads(text)
        _check_backslashes(text, top)
    except SettingError:
        raise
    except RecursionError:
        raise SettingError("it is nested too deeply") from None
    except ValueError as error:
        number = getattr(error, "lineno", None)
        line = text.split("\n")[number - 1].strip()[:200] if number else ""
        hints = [hint for marks, hint in _TRAPS.items() if any(mark in line for mark in marks)]
        shown = f": {line}" if line else ""
        raise SettingError(" ".join([f"not valid TOML: {error}{shown}", *hints])) from None
    return top


def _check_backslashes(text: str, top: dict[str, Any]) -> None:
    """In "data\\new.csv" TOML sees a line break. In "print(1)\\nprint(2)" one is meant."""
    paths = {value for key, value in _texts(top, "") if key in _PATH_KEYS}
    for quoted in dict.fromkeys(filter(None, _TOML_STRING.findall(text))):
        written = quoted[1:-1]
        if not (escape := _ESCAPE.search(written.replace("\\\\", "/"))):
            continue
        is_path_like = _PATH_LIKE.fullmatch(written)
        problem = f"in {quoted:.200}, TOML takes {escape[0][:2]} for a special character."
        if tomli.loads(f"text = {quoted}")["text"] in paths or (
            is_path_like and (_ROOTED.search(written) or _BARE_FILE_NAME.fullmatch(written))
        ):
            raise SettingError(f"{problem} {_PATH_HINT}")
        if is_path_like and written.count("(") == 0:
            notify(f"{problem} {_PATH_HINT}")


def _texts(value: object, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item, key)
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _texts(item, f"{key}.{name}" if key else name)
