"""Everything that searches, runs, waits, reads or writes. The names here are the public ones."""

from rss_adapters.api import maximize, minimize, select
from rss_adapters.audit.journal import JournalError
from rss_adapters.audit.resume import Journal
from rss_adapters.drivers.asynchronous import drive_async
from rss_adapters.drivers.loops import ExecutorError, drive
from rss_adapters.notices import Notice
from rss_adapters.search.auto import AutoSearch
from rss_adapters.search.rls import RandomLocalSearch
from rss_adapters.simulators.command import Command
from rss_adapters.simulators.worker import Worker

__all__ = [
    "AutoSearch",
    "Command",
    "ExecutorError",
    "Journal",
    "JournalError",
    "Notice",
    "RandomLocalSearch",
    "Worker",
    "drive",
    "drive_async",
    "maximize",
    "minimize",
    "select",
]
