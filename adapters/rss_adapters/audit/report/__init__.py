"""A journal as one self-contained page."""

from rss_adapters.audit.report.page import report

__all__ = ["report"]
