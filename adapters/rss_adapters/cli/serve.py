"""`rss serve` lets another program own the loop, over a pipe."""

import sys
from pathlib import Path

import click

from rss_adapters.cli import terminal
from rss_adapters.drivers import stdio


@click.command()
@terminal.study_argument
@terminal.journal_option
def serve(study_file: Path, journal: Path | None) -> None:
    """Answer ask and tell commands as JSON lines.

    Commands are read from standard input, and replies are written to standard output.
    """
    with terminal.open_journal(study_file, journal, one_step=False) as opened:
        stdio.serve(opened.machine, sys.stdin.buffer, sys.stdout, opened.hand_out)
