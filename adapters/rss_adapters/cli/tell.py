"""`rss tell` records one value."""

import json
from pathlib import Path

import click

from rss import Failure, TellError
from rss_adapters.cli import terminal


# Unknown options pass as arguments, so that a negative value is not taken for one.
@click.command(context_settings={"ignore_unknown_options": True})
@terminal.study_argument
@click.argument("request_id", metavar="ID", type=int)
@click.argument("words", metavar="[VALUE]...", nargs=-1)
@terminal.journal_option
@click.option("--error", metavar="MESSAGE", help="Report a failure in place of a value.")
@click.option("--json", is_flag=True, expose_value=False, help="The output is always JSON.")
def tell(
    study_file: Path,
    request_id: int,
    words: tuple[str, ...],
    journal: Path | None,
    error: str | None,
) -> None:
    """Record the VALUE of request ID: a number, a JSON object, or several NAME=NUMBER."""
    from rss_adapters.simulators.base import Fault

    if bool(words) == (error is not None):
        raise click.UsageError("give either a VALUE or --error MESSAGE")
    try:
        outcome = _parsed(words) if words else Failure(error)
    except Fault as fault:
        raise TellError(str(fault)) from None
    with terminal.open_journal(study_file, journal, one_step=True) as opened:
        opened.machine.tell(request_id, outcome)
    terminal.print_json({"ok": True})


def _parsed(words: tuple[str, ...]) -> float | dict[str, float]:
    from rss_adapters.simulators.output import json_value, parse_number

    text = " ".join(words)
    if text.lstrip().startswith("{"):
        try:
            return json_value(json.loads(text), "the value")
        except (ValueError, RecursionError) as error:
            raise TellError(f"the value is not JSON: {error}") from None
    if all("=" in word for word in words):
        pairs = (word.rpartition("=") for word in words)
        return {name: parse_number(number, name) for name, _, number in pairs}
    return parse_number(text, "the value")
