"""Instances that are given as a glob."""

import glob
import os
import re
from pathlib import Path
from typing import Any

from rss import SettingError


def expanded(name: str, given: Any, folder: Path = Path()) -> Any:
    """The paths that match, relative to the folder if the glob is. A list stays as it is."""
    if not isinstance(given, str | os.PathLike):
        return given
    if not re.search(r"[*?[]", pattern := os.fspath(given)):
        # A folder, or a file that lists instances, would pass for the only instance.
        raise SettingError(f'{name} must be a list, or a glob like "train/*", not {pattern!r:.200}')
    found = glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    if not found:
        raise SettingError(f"{name}: no file matches {pattern!r} in {folder.resolve()}")
    return sorted(Path(path).as_posix() for path in found)
