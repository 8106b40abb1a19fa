"""`rss run`, `rss select` and `rss finish` take a study to its end."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from rss_adapters.cli import terminal
from rss_adapters.cli.stepping import one_step

if TYPE_CHECKING:
    from rss_adapters.study import Study


def _running(command: Callable[..., None]) -> click.Command:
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
        terminal.json_option,
        terminal.with_the_study,
    ):
        command = decorate(command)
    return click.command()(command)


@_running
def run(study: "Study", **options: Any) -> None:
    """Optimize a study's parameters. Repeat the command to resume after an interruption."""
    _run(study, study.optimizer, **options)


@_running
def select(study: "Study", **options: Any) -> None:
    """Find a study's best scenario by ranking and selection.

    Repeat the command to resume after an interruption.
    """
    _run(study, study.selection, **options)


@_running
def finish(study: "Study", **options: Any) -> None:
    """End a stopped run with its final choice and estimate.

    That takes a few more evaluations. In a study without a simulator, `rss ask` hands them out.
    """
    from rss_adapters.journal.history import read_history

    if not (journal := study.journal).exists() or not read_history(journal).now.evaluations:
        raise click.ClickException(
            f"there is no run to finish, because {journal} holds no evaluation yet"
        )
    if study.has_simulator:
        _run(study, study.machine, finish=True, **options)
        return
    with one_step(study) as (opened, _):
        opened.machine.finish()
        if opened.machine.done:
            terminal.print_result(opened.machine.result, options["as_json"])
        elif options["as_json"]:
            terminal.print_json({"ok": True})
        else:
            click.echo("The search is over. Go on with `rss ask` until it gives the result.")


def _run(
    study: "Study", build: Any, workers: int | None, trust_journal: bool, **options: Any
) -> None:
    import attrs

    from rss_adapters.cli.progress import run_watched

    trust = trust_journal or study.driving.trust_journal
    how = attrs.evolve(study.driving, workers=workers, trust_journal=trust)
    run_watched(build, study.require_simulator(), how, **options)
    click.echo(f"Journal: {study.journal}", err=options["as_json"])
