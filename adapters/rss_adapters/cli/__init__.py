"""The `rss` command, with a file for each family of subcommands.

A subcommand imports what it needs when it runs, even the core, so that help is quick. A mistake of
the user's ends in one message and never in a traceback. With `--json`, standard output holds one
object only.
"""

import sys
import warnings
from typing import Any

import click

from rss_adapters.cli import audit, examples, journals, report, running, starting, stepping


class _Commands(click.Group):
    def add_command(self, cmd: click.Command, name: str | None = None) -> None:
        """Its summary is its whole first sentence, which click would cut to fit one line."""
        cmd.short_help = cmd.get_short_help_str(limit=1000)
        super().add_command(cmd, name)

    def invoke(self, ctx: click.Context) -> Any:
        """Every mistake of the user's ends here, as one message."""
        from rss import Error
        from rss.printable import printable
        from rss_adapters.notices import Notice

        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings(action="always", category=Notice):
            warnings.showwarning = lambda text, *_, **__: click.echo(f"Note: {text}", err=True)
            try:
                return super().invoke(ctx)
            except Error as error:
                raise click.ClickException(str(error)) from None
            except BrokenPipeError:
                raise  # click ends quietly on it
            except OSError as error:
                where = f": {error.filename}" if error.filename else ""
                raise click.ClickException(printable(f"{error.strerror or error}{where}")) from None


@click.group(
    "rss",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(package_name="reactive-sample-size", prog_name="rss")
def main() -> None:
    """Optimize a slow, noisy simulator with only as many replications as the evidence needs."""


for _command in (
    *(starting.init, starting.check, running.run, running.select, running.finish),
    *(stepping.serve, stepping.ask, stepping.tell, examples.demo, examples.reproduce),
    *(journals.status, journals.export, journals.repair, audit.audit, report.report),
):
    main.add_command(_command)
