"""`rss init` writes a study to start from."""

from pathlib import Path

import click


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
