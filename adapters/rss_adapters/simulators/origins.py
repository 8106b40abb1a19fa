"""Whose code a module or a function is."""

import functools
import os
import site
import sys
import sysconfig
from enum import IntEnum
from pathlib import Path

import rss

RSS_PACKAGES = ("rss", "rss_adapters")


class Origin(IntEnum):
    RUNTIME = 0  # Python or rss
    INSTALLED = 1
    UNCLEAR = 2  # compiled, without a file, or among another environment's packages
    USER = 3


def origin(module: str | None, file: str | None = None) -> Origin:
    """A function's `file` counts for more than its module, which a wrapper borrows."""
    package, loaded = (module or "").partition(".")[0], sys.modules.get(module or "")
    if package in RSS_PACKAGES or package in sys.builtin_module_names:
        return Origin.RUNTIME
    if (file or getattr(loaded, "__file__", None) or "").startswith(_library_prefixes()):
        return Origin.RUNTIME if package in sys.stdlib_module_names else Origin.INSTALLED
    names = getattr(loaded, "__dict__", {})
    place = file or names.get("__file__") or next(iter(names.get("__path__") or ()), None)
    if not place or place.endswith((".so", ".pyd")):
        return Origin.UNCLEAR
    is_in_packages = {"site-packages", "dist-packages"} & set(Path(place).parts)
    return Origin.UNCLEAR if is_in_packages else Origin.USER


@functools.cache
def _library_prefixes() -> tuple[str, ...]:
    folders = {sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()}
    if sys.prefix != sys.base_prefix:
        folders.discard(sys.prefix)  # Windows lists it, and it may be the user's project
    return "<frozen", *(f"{folder}{os.sep}" for folder in [*folders, Path(rss.__file__).parent])
