"""`rss report` writes a journal as a page."""

from pathlib import Path

import click

from rss import SettingError
from rss_adapters.cli import terminal


@click.command()
@terminal.journal_argument
@click.option(
    "-o",
    "--output",
    type=terminal.FILE,
    help="The file to write. Default: the journal's path, ending in .html.",
)
def report(journal: Path, output: Path | None) -> None:
    """Write a report of a journal as one self-contained HTML page."""
    click.echo(f"Report: {write_report(journal, output)}")


def write_report(journal: Path, output: Path | None = None) -> Path:
    from rss_adapters.report import report

    page, output = report(journal), output or journal.with_suffix(".html")
    if output.exists() and output.samefile(journal):
        raise SettingError(f"the report would overwrite the journal {journal}")
    output.write_text(page, encoding="utf-8", errors="replace")
    return output
