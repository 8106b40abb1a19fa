"""`rss check` tries a study's simulator and constraints."""

from pathlib import Path

import click

from rss_adapters.cli import terminal


@click.command()
@terminal.study_argument
@terminal.json_option
def check(study_file: Path, as_json: bool) -> None:
    """Test how a simulator uses its seed, and measure its noise."""
    from rss_adapters.study import load_study
    from rss_adapters.study.checkup import examine, time_needed

    study = load_study(study_file)
    machine = study.machine()
    findings = examine(study.require_simulator(), *study.two_points(), machine)
    if as_json:
        budget = machine.settings.budget
        whole = {"budget_seconds": budget and budget * findings.seconds}
        terminal.print_json(findings.as_dict() | whole | {"cautions": study.cautions()})
    else:
        duration = time_needed(findings.seconds, machine.settings)
        terminal.echo("\n".join([str(findings), duration, *study.cautions()]))
