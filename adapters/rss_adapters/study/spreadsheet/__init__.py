"""A table as people save it, as delimited text or as a workbook. See docs/tables.md.

An ordinary file gives what a clean one gives. A doubtful reading gets a note, and only what is
truly ambiguous is refused. `files` finds the cells, with `workbook` and `formats`. `layout` finds
the table among them, without the notes at its `sides` and its `summaries`. `headings` says what
its columns are called, and `numbers` gives their values.
"""

from rss_adapters.study.spreadsheet.cells import Table
from rss_adapters.study.spreadsheet.files import read_table

__all__ = ["Table", "read_table"]
