"""`rss finish` takes a run to its ending now."""

from pathlib import Path
from typing import Any

import click

from rss_adapters.cli import terminal


@terminal.running
def finish(study_file: Path, **options: Any) -> None:
    """End a stopped run with its final choice and estimate.

    That takes a few more evaluations. In a study without a simulator, `rss ask` hands them out.
    """
    from rss import SettingError
    from rss_adapters.cli.progress import run_study
    from rss_adapters.journal.history import read_history
    from rss_adapters.study import load_study

    study = load_study(study_file, journal=options["journal"])
    journal = study.journal
    if not journal.exists() or not read_history(journal).now.evaluations:
        raise SettingError(f"there is no run to finish, because {journal} holds no evaluation yet")
    if study.has_simulator:
        run_study(study, study.machine, finish=True, **options)
        return
    with terminal.one_step(study_file, journal) as (opened, _):
        opened.machine.finish()
        if opened.machine.done:
            terminal.print_result(opened.machine.result, options["as_json"])
        elif options["as_json"]:
            terminal.print_json({"ok": True})
        else:
            click.echo("The search is over. Go on with `rss ask` until it gives the result.")
