"""`rss init` writes a study to start from, and `rss check` tries its simulator."""

from pathlib import Path

import click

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
            raise click.ClickException(f"{path} already exists, so nothing was written")
    study.parent.mkdir(parents=True, exist_ok=True)
    for path, name in sources.items():
        path.write_bytes((files(__package__) / "template" / name).read_bytes())
    click.echo(
        f"Wrote {' and '.join(map(str, sources))}.\n"
        f"Test the simulator with `rss check {study}`, then optimize with `rss run {study}`."
    )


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
        budget = machine.options.budget
        whole = {"budget_seconds": budget and budget * findings.seconds}
        terminal.print_json(findings.as_dict() | whole | {"cautions": machine.notes()})
    else:
        duration = time_needed(findings.seconds, machine.options)
        terminal.echo("\n".join([str(findings), duration, *machine.notes()]))
