"""What the commands share: options, the progress bar, and printing a result."""

import json
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from rss import Result, SelectionResult
from rss.events import Evaluation
from rss_adapters import api
from rss_adapters.audit.resume import M
from rss_adapters.drivers.loops import Terminated
from rss_adapters.simulators.base import Simulator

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


def run_watched(
    build: Callable[[], M], simulator: Simulator, journal: Path, as_json: bool, **how: Any
) -> M:
    """Run with a progress bar. If interrupted, print the best so far and exit."""
    from tqdm import tqdm

    started: list[M] = []

    def watch(machine: M) -> None:
        started.append(machine)
        if spent := machine.evaluations:
            state = "is finished" if machine.done else "resumes"
            click.echo(f"The run in {journal} {state}, after {spent:,} evaluations.", err=True)
        total = machine.settings["budget"]
        bar = bars.enter_context(tqdm(total=total, initial=spent, unit=" runs", disable=None))

        def count(event: object) -> None:
            if isinstance(event, Evaluation):
                bar.update()

        machine.listen(count)

    try:
        with ExitStack() as bars:
            return api.run(build, simulator, journal=journal, on_start=watch, **how)
    except (KeyboardInterrupt, Terminated) as interruption:
        if started:
            print_result(started[0].result, as_json)
        click.echo(f"Interrupted. To resume from {journal}, run the same command again.", err=True)
        sys.exit(getattr(interruption, "code", 130))
