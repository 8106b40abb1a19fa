"""Instances that are given as a glob."""

import glob
import os
from pathlib import Path
from typing import Any

from rss import SettingError


def expanded(name: str, given: Any, folder: Path = Path()) -> Any:
    """The paths that match, relative to the folder if the glob is. A list stays as it is."""
    if not isinstance(given, str | os.PathLike):
        return given
    found = glob.glob(os.fspath(given), root_dir=folder, recursive=True)  # noqa: PTH207
    if not found:
        raise SettingError(f"{name}: no file matches {os.fspath(given)!r} in {folder.resolve()}")
    return sorted(Path(path).as_posix() for path in found)
