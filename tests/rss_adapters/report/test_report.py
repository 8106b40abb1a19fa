import csv
import os
import re
import subprocess
from html import escape
from itertools import pairwise

import pytest

import rss
from rss_adapters import minimize, select
from rss_adapters.report import report
from rss_adapters.report.charts import Series, chart
from rss_adapters.report.digest import Thinned
from tests.helpers import bowl, cli, records, rewrite, tool

NAME = "</svg><img src=x onerror=alert(1)>"
MESSAGE = "=cmd|' /C calc'!A0 </td><script>document.title='owned'</script>"

# Runs in a page of its own, since the report allows no script.
PROBE = """<iframe src="run.html" width="960" height="3000" onload="
  const page = this.contentDocument, all = (what) => [...page.querySelectorAll(what)];
  document.body.textContent = [
    'foreign elements: ' + all('script, img, link, [src], [href]').length,
    'drawn: ' + all('svg').filter((svg) => svg.lastChild.getBBox().width > 100).length,
    'too wide: ' + (page.documentElement.scrollWidth > 960),
    page.body.innerText,
  ].join(' / ')"></iframe>"""


@pytest.fixture
def journal(tmp_path):
    def simulate(x, seed):
        return rss.Failure(MESSAGE) if x[NAME] > 3.5 else -bowl([x[NAME]], seed)

    space = {NAME: (-5, 5), "rule": rss.Choice(["=1+1", "@SUM(A1)", "-é"])}
    minimize(simulate, space, budget=300, search="rls", step=1, journal=tmp_path / "run.jsonl")
    return tmp_path / "run.jsonl"


def test_in_a_browser_the_charts_are_drawn_and_users_text_stays_text(journal, tmp_path):
    cli("report", journal, "-o", tmp_path / "run.html")
    (tmp_path / "probe.html").write_text(PROBE)
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"),
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    command = [tool("chromium"), *flags, "--dump-dom", (tmp_path / "probe.html").as_uri()]
    seen = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "foreign elements: 0 / drawn: 4 / too wide: false" in seen
    headings = ("Where the budget went", "How much common random numbers helped")
    for text in (NAME, MESSAGE, "95% confidence interval", *headings):
        assert escape(text, quote=False) in seen


def test_a_run_that_is_still_going_has_a_report_at_every_line(journal):
    lines = records(journal)
    for length in range(3, 20):
        rewrite(journal, lines[:length])
        with journal.open("a") as file:
            file.write('{"event":"evalu')
        assert "The run is not finished" in report(journal)


def test_a_selections_report_names_the_winner(tmp_path):
    select(bowl, {"<b>": [0], "far": [3]}, journal=tmp_path / "run.jsonl")
    assert "Best scenario: &lt;b&gt;" in report(tmp_path / "run.jsonl")


def test_a_report_never_overwrites_its_journal(journal):
    assert "would overwrite" in cli("report", journal, "-o", journal, status=1).stderr


@pytest.mark.parametrize("length", [1, 99, 100, 101, 12_345])
def test_a_chart_keeps_a_bounded_even_sample_with_both_ends(length):
    sample = Thinned(100)
    for item in range(length):
        sample.add(item)
    kept = sample.items()
    assert (kept[0], kept[-1]) == (0, length - 1)
    assert min(length, 50) <= len(kept) <= 102
    assert len({b - a for a, b in pairwise(kept[:-1])}) <= 1


def test_whole_numbers_get_whole_ticks():
    drawn = chart("Pairs", [Series("", [(1, 2), (9, 3)], "red", "dots")], 10)
    assert re.findall(r'"end">(.*?)<', drawn) == ["2", "3"]


def test_the_csv_holds_every_record_and_no_formula(journal, tmp_path):
    cli("export", journal, "-o", tmp_path)
    evaluations, decisions = (
        list(csv.DictReader((tmp_path / name).read_text(encoding="utf-8-sig").splitlines()))
        for name in ("evaluations.csv", "decisions.csv")
    )
    values = [float(row["value"]) if row["value"] else None for row in evaluations]
    assert values == [record["value"] for record in records(journal, "evaluation")]
    assert len(decisions) == len(records(journal, "decision"))
    assert {row["x.rule"] for row in evaluations} == {"'=1+1", "'@SUM(A1)", "'-é"}
    assert {row["error"] for row in evaluations} == {"", f"'{MESSAGE}"}
