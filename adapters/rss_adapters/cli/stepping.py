"""`rss ask`, `rss tell` and `rss serve` let another program turn the loop."""

import json
import math
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from rss_adapters.cli import terminal

if TYPE_CHECKING:
    from rss_adapters.drivers.stdio import Served
    from rss_adapters.drivers.supervisor import Supervisor
    from rss_adapters.journal.resume import Journal
    from rss_adapters.study import Study

_LOCK_SECONDS = 600  # for other `ask` and `tell` processes to finish with the journal
_always_json = click.option(
    "--json", is_flag=True, expose_value=False, help="The output is always JSON."
)


@contextmanager
def one_step(study: "Study") -> Iterator[tuple["Journal[Served]", "Supervisor"]]:
    """For a command that takes one step of a run, and waits for others to finish theirs."""
    from rss_adapters.drivers.stepwise import supervised_step
    from rss_adapters.journal.resume import Journal

    with (
        Journal(study.journal, study.machine, wait=_LOCK_SECONDS, retry=False) as opened,
        supervised_step(opened, study.driving.patience) as supervisor,
    ):
        yield opened, supervisor


@click.command()
@terminal.with_the_study
def serve(study: "Study") -> None:
    """Answer ask and tell commands as JSON lines.

    Commands are read from standard input, and replies are written to standard output.
    """
    from rss_adapters.drivers import stdio
    from rss_adapters.journal.resume import Journal

    with Journal(study.journal, study.machine) as opened:
        stdio.serve(
            opened.machine, sys.stdin.buffer, sys.stdout, opened.hand_out, study.driving.patience
        )


@click.command()
@terminal.with_the_study
@click.option("--again", is_flag=True, help="Repeat the oldest request that has no value yet.")
@_always_json
def ask(study: "Study", again: bool) -> None:
    """Print the next request as JSON or, when the study is done, its result."""
    from rss_adapters.drivers.stdio import reply_to_ask

    with one_step(study) as (opened, supervisor):
        terminal.print_json(reply_to_ask(opened.machine, supervisor, opened.hand_out, again=again))


# Unknown options pass as arguments, so that a negative value is not taken for one.
@click.command(context_settings={"ignore_unknown_options": True})
@terminal.with_the_study
@click.argument("request_id", metavar="ID", type=int)
@click.argument("words", metavar="[VALUE]...", nargs=-1)
@click.option("--error", metavar="MESSAGE", help="Report a failure in place of a value.")
@_always_json
def tell(study: "Study", request_id: int, words: tuple[str, ...], error: str | None) -> None:
    """Record the VALUE of request ID: a number, a JSON object, or several NAME=NUMBER."""
    from rss import Failure, TellError
    from rss_adapters.simulators.base import Fault

    if bool(words) == (error is not None):
        raise click.UsageError("give either a VALUE or --error MESSAGE")
    try:
        outcome = _parsed(words) if words else Failure(error)
    except Fault as fault:
        raise TellError(str(fault)) from None
    with one_step(study) as (opened, supervisor):
        if not isinstance(outcome, Failure):
            _require_names(opened.machine, request_id, outcome)
        supervisor.tell(request_id, outcome)
    terminal.print_json({"ok": True})


def _require_names(machine: "Served", request_id: int, told: float | dict[str, float]) -> None:
    """A slip of the hand must not be logged for good as a failure of the point."""
    from rss.plain import plain

    table = machine.sampler.table
    named = table.named(told) if isinstance(told, dict) or math.isfinite(told) else None
    for request in machine.pending:
        if named and request.id == request_id:
            table.goal.require_names(plain(request.x), named, "The value has")


def _parsed(words: tuple[str, ...]) -> float | dict[str, float]:
    from rss_adapters.simulators.base import Fault
    from rss_adapters.simulators.output import json_value, parse_number

    text = " ".join(words)
    if text.lstrip().startswith("{"):
        try:
            return json_value(json.loads(text), "the value")
        except (ValueError, RecursionError) as error:
            raise Fault(f"the value is not JSON: {error}") from None
    if "=" not in text:
        return parse_number(text, "the value")
    outputs = {}
    for pair in re.split(r"[\s,;]+(?=[^\s,;=]+\s*=)", text.strip()):
        if pair.count("=") != 1:
            raise Fault(f"write each output as NAME=NUMBER, unlike {pair!r:.200}")
        name, _, number = (part.strip() for part in pair.partition("="))
        if not name or name in outputs:
            raise Fault(f"each output needs a name of its own, unlike {pair!r:.200}")
        undefined = number.lower() in ("null", "none", "na")
        outputs[name] = math.nan if undefined else parse_number(number, name)
    return outputs
