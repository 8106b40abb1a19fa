"""`rss serve` lets another program own the loop, over a pipe."""

import sys
from pathlib import Path

import click

from rss_adapters.cli import terminal


@click.command()
@terminal.study_argument
@terminal.journal_option
def serve(study_file: Path, journal: Path | None) -> None:
    """Answer ask and tell commands as JSON lines.

    Commands are read from standard input, and replies are written to standard output.
    """
    from rss_adapters.drivers import stdio
    from rss_adapters.journal.resume import Journal
    from rss_adapters.study import load_study

    study = load_study(study_file, journal=journal)
    with Journal(study.journal, study.machine) as opened:
        stdio.serve(
            opened.machine, sys.stdin.buffer, sys.stdout, opened.hand_out, study.driving.patience
        )
