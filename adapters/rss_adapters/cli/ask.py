"""`rss ask` hands out one request."""

from pathlib import Path

import click

from rss_adapters.cli import terminal


@click.command()
@terminal.study_argument
@terminal.journal_option
@click.option("--again", is_flag=True, help="Repeat the oldest request that has no value yet.")
@click.option("--json", is_flag=True, expose_value=False, help="The output is always JSON.")
def ask(study_file: Path, journal: Path | None, again: bool) -> None:
    """Print the next request as JSON or, when the study is done, its result."""
    from rss_adapters.drivers.stdio import idle_message
    from rss_adapters.protocol import request_message

    with terminal.one_step(study_file, journal) as (opened, supervisor):
        request = next(iter(supervisor.running), None) if again else None
        if request := request or supervisor.ask():
            if opened.machine.is_open(request.id):
                opened.hand_out(request)
            terminal.print_json(request_message(request))
        else:
            terminal.print_json(idle_message(opened.machine, supervisor))
