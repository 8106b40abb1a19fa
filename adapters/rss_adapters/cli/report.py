"""`rss report` writes a journal as a page, or prints the page's figures."""

from pathlib import Path

import click

from rss_adapters.cli import terminal

_STATES = {
    "waiting": "Waiting for a run to begin in {journal}. Press Ctrl-C to stop.",
    "running": "Open {output} in a browser. It is kept current until the run ends.",
    "stopped": "The run stopped before it was finished.",
    "finished": "The run is finished.",
}


@click.command()
@terminal.journal_argument
@click.option(
    "-o",
    "--output",
    type=terminal.FILE,
    help="The file to write. Default: the journal's path, ending in .html.",
)
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print the page's figures as one JSON object. A page is then written only with -o.",
)
@click.option("--watch", is_flag=True, help="Keep the page current until the run ends.")
def report(journal: Path, output: Path | None, as_json: bool, watch: bool) -> None:
    """Write a report of a journal as one self-contained HTML page."""
    from rss_adapters.report import figures, files, page

    if as_json and watch:
        raise click.UsageError("--watch keeps a page current, and cannot be used with --json.")
    if as_json:
        found = figures(journal)
        if output:
            files.write_atomically(_page_path(journal, output), page.render(found))
        terminal.print_json(found)
    elif watch:
        output = _page_path(journal, output)
        for state in files.watch(journal, output):
            click.echo(_STATES[state].format(journal=journal, output=output), err=True)
        click.echo(f"Report: {output}")
    else:
        click.echo(f"Report: {write_report(journal, output)}")


def write_report(journal: Path, output: Path | None = None) -> Path:
    from rss_adapters.report import files, report

    page, output = report(journal), _page_path(journal, output)
    files.write_atomically(output, page)
    return output


def _page_path(journal: Path, output: Path | None) -> Path:
    output = output or journal.with_suffix(".html")
    both_exist = output.exists() and journal.exists()
    if output.samefile(journal) if both_exist else output.resolve() == journal.resolve():
        raise click.ClickException(f"the report would overwrite the journal {journal}")
    return output
