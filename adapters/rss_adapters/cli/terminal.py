"""What the commands share: options, opening a study, and printing a result."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from rss.estimate.result import BaseResult


FILE = click.Path(dir_okay=False, path_type=Path)

folder_option = functools.partial(
    click.option, "-o", "--output", type=click.Path(file_okay=False, path_type=Path)
)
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


def with_the_study(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets the study that its arguments name."""

    @study_argument
    @journal_option
    @functools.wraps(command)
    def loading(study_file: Path, journal: Path | None, **options: Any) -> None:
        from rss_adapters.study import load_study

        command(load_study(study_file, journal=journal), **options)

    return loading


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
