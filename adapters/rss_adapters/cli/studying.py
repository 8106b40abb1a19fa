"""The commands that run a study file's simulator: init, check, run and select."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from rss import SettingError
from rss_adapters.cli import terminal


@click.command()
@click.argument("target", default=".", type=click.Path(path_type=Path))
def init(target: Path) -> None:
    """Write a working study to edit, in the folder or .toml file TARGET."""
    from importlib.resources import files

    study = target if target.suffix == ".toml" else target / "study.toml"
    sources = {study: "study.toml", study.with_name("simulator.py"): "simulator.py"}
    for path in sources:
        if path.exists():
            raise SettingError(f"{path} already exists, so nothing was written")
    study.parent.mkdir(parents=True, exist_ok=True)
    for path, name in sources.items():
        path.write_bytes((files(__package__) / "template" / name).read_bytes())
    click.echo(
        f"Wrote {' and '.join(map(str, sources))}. Next: rss check {study}, and rss run {study}"
    )


@click.command()
@terminal.study_argument
@terminal.json_option
def check(study_file: Path, as_json: bool) -> None:
    """Spend a few evaluations to see whether the simulator suits pairing."""
    from rss_adapters.cli.checkup import examine
    from rss_adapters.cli.study import load_study

    study = load_study(study_file)
    findings = examine(study.require_simulator(), *study.two_points(), study.seed)
    if as_json:
        terminal.print_json(findings.as_dict())
    else:
        click.echo(str(findings))


def _running(command: Callable[..., None]) -> click.Command:
    for decorate in (
        click.option("--workers", type=click.IntRange(1), help="Evaluations to run at once."),
        click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
        terminal.journal_option,
        terminal.json_option,
        terminal.study_argument,
    ):
        command = decorate(command)
    return click.command()(command)


@_running
def run(study_file: Path, **options: Any) -> None:
    """Optimize a study. Running it again resumes it."""
    _execute(study_file, selecting=False, **options)


@_running
def select(study_file: Path, **options: Any) -> None:
    """Find the best of a study's scenarios. Running it again resumes it."""
    _execute(study_file, selecting=True, **options)


def _execute(
    study_file: Path, selecting: bool, journal: Path | None, as_json: bool, **how: Any
) -> None:
    from rss_adapters.cli.study import load_study
    from rss_adapters.cli.watching import run_watched

    study = load_study(study_file)
    build = study.selection if selecting else study.optimizer
    journal = journal or study.journal
    run_watched(build, study.require_simulator(), journal, as_json, **how)
    click.echo(f"Journal: {journal}", err=as_json)


COMMANDS = [init, check, run, select]
