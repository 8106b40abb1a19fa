"""`rss export` writes a journal as CSV."""

from pathlib import Path

import click

from rss_adapters.cli import terminal


@click.command()
@terminal.journal_argument
@click.option("-o", "--output", type=terminal.FOLDER, default=".", help="The folder to write in.")
def export(journal: Path, output: Path) -> None:
    """Write a journal's evaluations and decisions as CSV."""
    from rss_adapters.audit.export import export

    click.echo(f"Wrote {' and '.join(map(str, export(journal, output)))}")
