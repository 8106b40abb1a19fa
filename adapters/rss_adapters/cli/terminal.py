"""What the commands share: options, and printing a result."""

import json
from pathlib import Path
from typing import Any

import click

from rss import Result, SelectionResult

FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object only.")
study_argument = click.argument("study_file", metavar="STUDY", type=FILE)
journal_option = click.option("--journal", type=FILE, help="Default: beside the study, as .jsonl.")


def print_json(message: dict[str, Any]) -> None:
    click.echo(json.dumps(message, allow_nan=False))


def print_result(result: Result | SelectionResult, as_json: bool) -> None:
    if as_json:
        print_json(result.as_dict())
    else:
        click.echo(str(result))
