"""What the commands share: options, opening a study, and printing a result."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from rss.estimate.result import BaseResult
    from rss_adapters.drivers.stdio import Served
    from rss_adapters.drivers.supervisor import Supervisor
    from rss_adapters.journal.resume import Journal

_LOCK_SECONDS = 600  # for other `ask` and `tell` processes to finish with the journal

FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object instead of text."
)
study_argument = click.argument("study_file", metavar="STUDY", type=FILE)
journal_argument = click.argument("journal", type=FILE)
journal_option = click.option(
    "--journal",
    type=FILE,
    help="The journal to use. Default: the study's own, normally its path ending in .jsonl.",
)


def running(command: Callable[..., None]) -> click.Command:
    """A command that runs a study's simulator."""
    for decorate in (
        click.option(
            "--workers", type=click.IntRange(1), help="How many evaluations to run at once."
        ),
        click.option(
            "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."
        ),
        click.option(
            "--trust-journal",
            is_flag=True,
            help="Use the journal's values without running any again, even after a change.",
        ),
        journal_option,
        json_option,
        study_argument,
    ):
        command = decorate(command)
    return click.command()(command)


@contextmanager
def one_step(
    study_file: Path, journal: Path | None
) -> Iterator[tuple["Journal[Served]", "Supervisor"]]:
    """For a command that takes one step of a run, and waits for others to finish theirs."""
    from rss_adapters.drivers.stepwise import supervised_step
    from rss_adapters.journal.resume import Journal
    from rss_adapters.study import load_study

    study = load_study(study_file, journal=journal)
    with (
        Journal(study.journal, study.machine, wait=_LOCK_SECONDS, retry=False) as opened,
        supervised_step(opened, study.driving.patience) as supervisor,
    ):
        yield opened, supervisor


def echo(text: str, *, err: bool = False) -> None:
    """Print text that may hold a user's names or errors."""
    from rss.printable import printable

    click.echo(printable(text), err=err)


def print_json(message: dict[str, Any]) -> None:
    click.echo(json.dumps(message, allow_nan=False))


def print_result(result: "BaseResult", as_json: bool) -> None:
    if as_json:
        print_json(result.as_dict())
    else:
        echo(str(result))
