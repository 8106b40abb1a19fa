"""A simulator with named outputs, and the commands run in this process, to be quick."""

import json

from click.testing import CliRunner

from rss_adapters.audit.explain import explain
from rss_adapters.audit.export import export
from rss_adapters.audit.verify import verify
from rss_adapters.cli import main
from rss_adapters.problems.functions import standard_normal
from rss_adapters.report import report

STOCK = {"stock": (0, 10)}
SERVICE = {"objective": "cost", "constraints": ["mean(short) <= 4"]}  # met from a stock of 6 on


def shop(x, seed, instance=0):
    noise = standard_normal(seed, b"shop")
    return {
        "cost": 2 * x["stock"] + 0.1 * standard_normal(seed, repr(x["stock"]).encode()),
        "short": 10 - x["stock"] + 0.5 * noise + instance,
        "late": noise > 1,
        "wait": 3 + noise if noise > 0 else None,
        "status": "ok",
    }


def command(*arguments, status=0, **options):
    """An exception that would end in a traceback is raised."""
    done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)
    assert done.exit_code == status, done.output
    return done


def reply(*arguments):
    return json.loads(command(*arguments).stdout)


def audit(journal):
    """Every reader takes the journal. Gives the explanation and the page."""
    assert verify(journal).problems == []
    export(journal, journal.parent / "export")
    return explain(journal), report(journal)
