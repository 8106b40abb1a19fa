"""`rss status` says where a run stands."""

from pathlib import Path

import click

from rss_adapters.cli import terminal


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
