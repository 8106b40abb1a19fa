"""The commands that read a journal: audit verify, audit explain, report and export."""

import sys
from pathlib import Path

import attrs
import click

from rss import SettingError
from rss_adapters.cli import terminal

_journal_argument = click.argument("journal", type=terminal.FILE)


@click.group()
def audit() -> None:
    """Check or explain the decisions in a journal."""


@audit.command()
@_journal_argument
@terminal.json_option
def verify(journal: Path, as_json: bool) -> None:
    """Recompute every decision from the logged values alone."""
    from rss_adapters.audit.verify import verify

    found = verify(journal)
    if as_json:
        terminal.print_json({"ok": found.ok, **attrs.asdict(found)})
    elif found.ok:
        state = "and the result" if found.finished else "of an unfinished run"
        click.echo(
            f"Verified: {found.evaluations:,} evaluations, {found.decisions:,} decisions {state}."
        )
        if found.unknown_rules:
            click.echo(
                f"For {found.unknown_rules:,} by an unknown policy, only the statistics count."
            )
    for line, problem in found.problems:
        click.echo(f"{journal}, line {line}: {problem}", err=True)
    sys.exit(0 if found.ok else 1)


@audit.command()
@_journal_argument
@click.option("--decision", type=click.IntRange(1), help="From 1. Default: the last acceptance.")
def explain(journal: Path, decision: int | None) -> None:
    """Say why the winner won, and go through one decision."""
    from rss_adapters.audit.explain import explain

    click.echo(explain(journal, decision))


@click.command()
@_journal_argument
@click.option("-o", "--output", type=terminal.FILE, help="Default: beside the journal, as .html.")
def report(journal: Path, output: Path | None) -> None:
    """Write a journal as one self-contained page."""
    click.echo(f"Report: {write_report(journal, output)}")


def write_report(journal: Path, output: Path | None = None) -> Path:
    from rss_adapters.audit.report import report

    page, output = report(journal), output or journal.with_suffix(".html")
    if output.exists() and output.samefile(journal):
        raise SettingError(f"the report would overwrite the journal {journal}")
    output.write_text(page, encoding="utf-8", errors="replace")
    return output


@click.command()
@_journal_argument
@click.option("-o", "--output", type=terminal.FOLDER, default=".", help="The folder to write in.")
def export(journal: Path, output: Path) -> None:
    """Write a journal's evaluations and decisions as CSV."""
    from rss_adapters.audit.export import export

    click.echo(f"Wrote {' and '.join(map(str, export(journal, output)))}")


COMMANDS = [audit, report, export]
