"""Imports of optional dependencies, with the install command when one is missing."""

from importlib import import_module
from typing import Any

from rss import Error


class MissingExtraError(Error, ImportError):
    """An optional dependency is not installed."""


def require(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f'this needs {error.name}. Install it with: pip install "reactive-sample-size[{extra}]"'
        ) from error
