"""`rss demo` and `rss reproduce` run the problems that come with the package."""

from pathlib import Path

import click

from rss_adapters.cli import terminal
from rss_adapters.cli.report import write_report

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
@terminal.folder_option(default="rss-reproduce", help="The folder for the results.")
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


@click.command()
@click.option(
    "--budget",
    type=click.IntRange(1),
    default=4000,
    help="The most evaluations to spend.",
)
@click.option("--seed", type=click.IntRange(0), default=1, help="The run's seed.")
@click.option(
    "--search",
    type=click.Choice(["auto", "bayesian", "evolution", "rls"]),
    default="auto",
    help="The method that proposes the points.",
)
@terminal.folder_option(default="rss-demo", help="The folder for the journal and the report.")
@terminal.json_option
def demo(budget: int, seed: int, search: str, output: Path, as_json: bool) -> None:
    """Optimize a hotel's prices, as an example of a whole run."""
    import rss
    from rss_adapters.cli.progress import run_watched
    from rss_adapters.drivers.options import Driving
    from rss_adapters.problems.hotel import HotelSimu
    from rss_adapters.search.named import as_search
    from rss_adapters.simulators.worker import Worker

    hotel = HotelSimu()
    space = rss.Space(hotel.space, x0=hotel.flat_price)
    output.mkdir(parents=True, exist_ok=True)
    journal = output / f"hotel-{search}-{budget}-seed{seed}.jsonl"
    click.echo(
        "Maximizing a hotel's revenue over 90 days, starting from a flat price.", err=as_json
    )
    result = run_watched(
        lambda: rss.Optimizer(
            space,
            as_search(search, None),
            budget=budget,
            seed=seed,
            maximize=True,
            label="revenue over 90 days",
        ),
        Worker(["{python}", "-P", "-m", "rss_adapters.problems.hotel"], timeout=60),
        Driving(journal=journal),
        as_json,
    ).result
    if result.estimate is not None and result.gain is not None and not as_json:
        flat = result.estimate - result.gain
        click.echo(
            f"The estimated revenue is {result.estimate:,.0f}, compared with {flat:,.0f} "
            f"at the flat price ({result.gain / flat:+.1%})."
        )
    click.echo(f"Journal: {journal}\nReport: {write_report(journal)}", err=as_json)
