"""The commands that need no study: demo and reproduce."""

from pathlib import Path

import click

import rss
from rss_adapters.cli import terminal
from rss_adapters.cli.auditing import write_report
from rss_adapters.notices import notify

_PARTS = ("griewank", "rastrigin", "rosenbrock", "hotel")


@click.command()
@click.option("--budget", type=click.IntRange(1), default=4000, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True)
@click.option("--search", type=click.Choice(["auto", "rls"]), default="auto", show_default=True)
@click.option("-o", "--output", type=terminal.FOLDER, default="rss-demo", show_default=True)
@terminal.json_option
def demo(budget: int, seed: int, search: str, output: Path, as_json: bool) -> None:
    """Optimize a hotel's prices, against a simulator in a subprocess."""
    from rss_adapters.cli.watching import run_watched
    from rss_adapters.problems.hotel import HotelSimu
    from rss_adapters.search.named import as_search
    from rss_adapters.simulators.worker import Worker

    hotel = HotelSimu()
    space = rss.Space(hotel.space, x0=hotel.flat_price)
    output.mkdir(parents=True, exist_ok=True)
    journal = output / f"hotel-{search}-{budget}-seed{seed}.jsonl"
    click.echo("Maximizing a hotel's revenue over 90 days, from a flat price.", err=as_json)
    result = run_watched(
        lambda: rss.Optimizer(
            space, as_search(search, None), budget=budget, seed=seed, maximize=True
        ),
        Worker(["{python}", "-P", "-m", "rss_adapters.problems.hotel"], timeout=60),
        journal,
        as_json,
    ).result
    if result.estimate is not None and result.gain is not None and not as_json:
        flat = result.estimate - result.gain
        click.echo(
            f"Revenue: {result.estimate:,.0f} against {flat:,.0f} at the flat price "
            f"({result.gain / flat:+.1%})."
        )
    click.echo(f"Log: {journal}\nReport: {write_report(journal)}", err=as_json)


@click.command()
@click.option(
    "--part",
    "parts",
    type=click.Choice(["functions", *_PARTS]),
    multiple=True,
    help="May be repeated. Default: all.",
)
@click.option(
    "--runs", type=click.IntRange(2), help="Default: the paper's 100, or 200 for the hotel."
)
@click.option("--budget", type=click.IntRange(50), help="Default: the paper's 5,000, or 2,000.")
@click.option("--workers", type=click.IntRange(1), help="Default: one for each core.")
@click.option("-o", "--output", type=terminal.FOLDER, default="rss-reproduce", show_default=True)
@terminal.json_option
def reproduce(
    parts: tuple[str, ...],
    runs: int | None,
    budget: int | None,
    workers: int | None,
    output: Path,
    as_json: bool,
) -> None:
    """Run the paper's experiments. Running it again resumes it."""
    from rss_adapters.extras import MissingExtraError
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
        notify(f"no plots were drawn: {error}. Then run this again, and no run is repeated.")
    click.echo(f"The results are in {output}", err=as_json)


COMMANDS = [demo, reproduce]
