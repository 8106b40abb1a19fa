"""`rss audit` verifies or explains a journal."""

import sys
from pathlib import Path

import click

from rss_adapters.cli import terminal


@click.group()
def audit() -> None:
    """Check or explain the decisions in a journal."""


@audit.command()
@terminal.journal_argument
@terminal.json_option
def verify(journal: Path, as_json: bool) -> None:
    """Recompute every decision from the logged values alone."""
    from rss_adapters.audit.verify import verify

    found = verify(journal)
    if as_json:
        terminal.print_json(found.as_dict())
    elif found.ok:
        state = "and the result" if found.finished else "of an unfinished run"
        click.echo(
            f"Verified: {found.evaluations:,} evaluations, {found.decisions:,} decisions {state}."
        )
        if found.unknown_rules:
            click.echo(
                f"An unknown policy made {found.unknown_rules:,} of the decisions. Their "
                "statistics were checked, but the policy's rule was not."
            )
    for line, problem in found.problems:
        terminal.echo(f"{journal}, line {line}: {problem}", err=True)
    sys.exit(0 if found.ok else 1)


@audit.command()
@terminal.journal_argument
@click.option(
    "--decision",
    type=click.IntRange(1),
    help="The decision to explain, counted from 1. Default: the last acceptance or elimination.",
)
def explain(journal: Path, decision: int | None) -> None:
    """Explain how the result was reached, and show one decision in detail."""
    from rss_adapters.audit.explain import explain

    terminal.echo(explain(journal, decision))
