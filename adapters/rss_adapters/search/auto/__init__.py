"""The default search. docs/search.md explains it."""

from rss_adapters.search.auto.search import AutoSearch

__all__ = ["AutoSearch"]
