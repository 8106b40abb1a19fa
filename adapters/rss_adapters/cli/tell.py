"""`rss tell` records one value."""

from pathlib import Path

import click

from rss import Failure, TellError
from rss_adapters.cli import terminal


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
    with terminal.open_journal(study_file, journal, one_step=True) as opened:
        opened.machine.tell(request_id, outcome)
    terminal.print_json({"ok": True})
