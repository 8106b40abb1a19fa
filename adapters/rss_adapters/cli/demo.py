"""`rss demo` optimizes the hotel."""

from pathlib import Path

import click

from rss_adapters.cli import terminal
from rss_adapters.cli.report import write_report


@click.command()
@click.option(
    "--budget",
    type=click.IntRange(1),
    default=4000,
    show_default=True,
    help="The most evaluations to spend.",
)
@click.option(
    "--seed", type=click.IntRange(0), default=1, show_default=True, help="The run's seed."
)
@click.option(
    "--search",
    type=click.Choice(["auto", "bayesian", "evolution", "rls"]),
    default="auto",
    show_default=True,
    help="The method that proposes the points.",
)
@click.option(
    "-o",
    "--output",
    type=terminal.FOLDER,
    default="rss-demo",
    show_default=True,
    help="The folder for the journal and the report.",
)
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
