"""A journal as one self-contained page.

The page has no scripts and loads nothing. Users' text is always escaped, and the page stays small
however long the run was.
"""

from rss_adapters.report.page import report

__all__ = ["report"]
