"""The commands for a program that owns the loop: serve, ask and tell."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rss import Failure, TellError
from rss_adapters.cli import terminal
from rss_adapters.drivers import stdio
from rss_adapters.protocol import request_message

if TYPE_CHECKING:
    from rss_adapters.audit.resume import Journal

_PATIENCE_SECONDS = 600  # for other `ask` and `tell` processes to finish with the journal


def _open(study_file: Path, journal: Path | None, *, one_step: bool) -> "Journal[stdio.Served]":
    from rss_adapters.audit.resume import Journal
    from rss_adapters.cli.study import load_study

    study = load_study(study_file)
    wait = _PATIENCE_SECONDS if one_step else 0
    return Journal(journal or study.journal, study.machine, wait=wait, retry=not one_step)


@click.command()
@terminal.study_argument
@terminal.journal_option
def serve(study_file: Path, journal: Path | None) -> None:
    """Speak ask and tell as JSON lines on standard input and output."""
    with _open(study_file, journal, one_step=False) as opened:
        stdio.serve(opened.machine, sys.stdin.buffer, sys.stdout)


@click.command()
@terminal.study_argument
@terminal.journal_option
@click.option("--again", is_flag=True, help="Repeat the oldest request that is still out.")
@click.option("--json", is_flag=True, expose_value=False, help="The output is always JSON.")
def ask(study_file: Path, journal: Path | None, again: bool) -> None:
    """Print the next request as JSON or, when the study is done, its result."""
    with _open(study_file, journal, one_step=True) as opened:
        for request in opened.machine.pending:
            if again or not opened.is_handed_out(request.id):
                opened.hand_out(request.id)
                terminal.print_json(request_message(request))
                return
        terminal.print_json(stdio.idle_message(opened.machine))


# Unknown options pass as arguments, so that a negative value is not taken for one.
@click.command(context_settings={"ignore_unknown_options": True})
@terminal.study_argument
@click.argument("request_id", metavar="ID", type=int)
@click.argument("value", required=False)
@terminal.journal_option
@click.option("--error", metavar="MESSAGE", help="Report a failure in place of a value.")
@click.option("--json", is_flag=True, expose_value=False, help="The output is always JSON.")
def tell(
    study_file: Path, request_id: int, value: str | None, journal: Path | None, error: str | None
) -> None:
    """Record the VALUE of request ID."""
    from rss_adapters.simulators.base import Fault
    from rss_adapters.simulators.output import parse_number

    if (value is None) == (error is None):
        raise click.UsageError("give either a VALUE or --error MESSAGE")
    try:
        outcome = Failure(error) if value is None else parse_number(value, "the value")
    except Fault as fault:
        raise TellError(str(fault)) from None
    with _open(study_file, journal, one_step=True) as opened:
        opened.machine.tell(request_id, outcome)
    terminal.print_json({"ok": True})


COMMANDS = [serve, ask, tell]
