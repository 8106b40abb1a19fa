"""`rss reproduce` runs the paper's experiments."""

from pathlib import Path

import click

from rss_adapters.cli import terminal

_PARTS = ("griewank", "rastrigin", "rosenbrock", "hotel")


@click.command()
@click.option(
    "--part",
    "parts",
    type=click.Choice(["functions", *_PARTS]),
    multiple=True,
    help="The experiments to run. You can repeat this option. Default: all of them.",
)
@click.option(
    "--runs",
    type=click.IntRange(2),
    help="Independent runs of each experiment. Default: 100, or 200 for the hotel.",
)
@click.option(
    "--budget",
    type=click.IntRange(50),
    help="Evaluations in each run. Default: 5,000, or 2,000 for the hotel.",
)
@click.option(
    "--workers",
    type=click.IntRange(1),
    help="The number of processes to use. Default: one for each core.",
)
@click.option(
    "-o",
    "--output",
    type=terminal.FOLDER,
    default="rss-reproduce",
    show_default=True,
    help="The folder for the results.",
)
@terminal.json_option
def reproduce(
    parts: tuple[str, ...],
    runs: int | None,
    budget: int | None,
    workers: int | None,
    output: Path,
    as_json: bool,
) -> None:
    """Run the paper's experiments. Repeat the command to resume after an interruption."""
    from rss_adapters.extras import MissingExtraError
    from rss_adapters.notices import notify
    from rss_adapters.problems.paper import plots
    from rss_adapters.problems.paper.reproduce import reproduce, summary, tables

    chosen = {*parts, *(_PARTS[:-1] if "functions" in parts else ())} or _PARTS
    curves = reproduce(list(chosen), output, runs, budget, workers)
    (output / "tables.md").write_text(tables(curves), encoding="utf-8")
    if as_json:
        terminal.print_json(summary(curves))
    else:
        click.echo(tables(curves))
    try:
        plots.write_plots(curves, output)
    except MissingExtraError as error:
        notify(
            f"no plots were drawn: {error}. Then repeat this command, which reuses the "
            "finished runs."
        )
    click.echo(f"The results are in {output}", err=as_json)
