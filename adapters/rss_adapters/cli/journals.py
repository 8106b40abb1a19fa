"""`rss status`, `rss export` and `rss repair` work on a journal, and run nothing."""

from pathlib import Path

import click

from rss_adapters.cli import terminal

_MOST_SHOWN = 20  # damaged lines


@click.command()
@click.argument("path", metavar="STUDY_OR_JOURNAL", type=terminal.FILE)
@terminal.journal_option
@terminal.json_option
def status(path: Path, journal: Path | None, as_json: bool) -> None:
    """Say where a run stands, without disturbing it."""
    from rss import SettingError
    from rss_adapters.journal.writer import writer_of
    from rss_adapters.progress.outside import look_at

    if not writer_of(path) and _is_a_study(path):
        from rss_adapters.study import load_study

        path = journal or load_study(path).journal
    elif journal:
        raise SettingError(f"--journal goes with a study file, but {path} is a journal")
    sighting = look_at(path)
    if as_json:
        terminal.print_json(sighting.as_dict())
    else:
        click.echo(str(sighting))


def _is_a_study(path: Path) -> bool:
    """Either may have any name, but only a journal opens with a brace."""
    with path.open("rb") as file:
        return path.suffix == ".toml" or file.read(1) not in (b"{", b"")


@click.command()
@terminal.journal_argument
@terminal.folder_option(default=".", help="The folder to write in.")
def export(journal: Path, output: Path) -> None:
    """Write a journal's evaluations and decisions as CSV."""
    from rss_adapters.audit.export import export

    click.echo(f"Wrote {' and '.join(map(str, export(journal, output)))}")


@click.command()
@terminal.journal_argument
def repair(journal: Path) -> None:
    """Drop a journal's damaged lines, so that its run can resume with every other value."""
    from rss_adapters.journal.repair import repair

    found = repair(journal)
    if not found.problems:
        click.echo(f"No line of {journal} is damaged or missing, so it is left as it is.")
        return
    for line, problem in found.problems[:_MOST_SHOWN]:
        click.echo(f"Line {line}: {problem}.")
    click.echo(
        f"{journal} is repaired, and keeps {found.evaluations:,} evaluations. The original is now "
        f"{found.original}."
    )
    click.echo(
        "The estimate has to be made again on new seeds. Raise the budget, and resume the run."
        if found.had_ended
        else "Resume the run as usual."
    )
