"""The page as a reader meets it: in a browser, at any moment of a run, and from any journal."""

import csv
import json
import os
import re
import subprocess
from html import escape, unescape
from itertools import pairwise

import pytest

import rss
from rss_adapters import minimize, select
from rss_adapters.report import figures, report
from rss_adapters.report.charts import Axis
from rss_adapters.report.digest import Thinned
from rss_adapters.report.numbers import figure, number, percent
from tests.helpers import BOX, DATA, bowl, records, rewrite, tool
from tests.shop import command

NAME = "</svg><img src=x onerror=alert(1)>{{7*7}}"
MESSAGE = "=cmd|' /C calc'!A0 </td><script>document.title='owned'</script>"
PARTS = [
    *("1. The question", "2. The answer, before and after", "3. What mattered"),
    *("4. Alternatives", "5. Would more runs help?", "6. The audit"),
]

# Runs in a page of its own, since the report allows no script.
PROBE = """<iframe src="run.html" width="360" height="3000" onload="
  const page = this.contentDocument, all = (what) => [...page.querySelectorAll(what)];
  all('details').forEach((details) => details.open = true);
  document.body.textContent = [
    'foreign elements: ' + all('script, img, link, [src], [href]').length,
    'curves: ' + all('path.mean').filter((path) => path.getBoundingClientRect().width > 100).length,
    'too wide: ' + (page.documentElement.scrollWidth > 360),
    page.body.innerText,
  ].join(' / ')"></iframe>"""


def words(page):
    return " ".join(unescape(re.sub(r"(?s)<style>.*</style>|<[^>]*>", "", page)).split())


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    def simulate(x, seed):
        if x[NAME] > 3.5:
            return rss.Failure(MESSAGE)
        return {"value": bowl([x[NAME]], seed), f"{NAME}!": 1.0}

    space = {NAME: (-5, 5), "rule": rss.Choice(["=1+1", "@SUM(A1)", "-é"])}
    journal = tmp_path_factory.mktemp("page") / "run.jsonl"
    minimize(simulate, space, x0={NAME: -4}, budget=200, search="rls", step=1, journal=journal)
    return records(journal)


@pytest.fixture
def journal(made, tmp_path):
    rewrite(tmp_path / "run.jsonl", made)
    return tmp_path / "run.jsonl"


def test_on_a_phone_the_charts_are_drawn_and_users_text_stays_text(journal, made, tmp_path):
    rewrite(journal, [*made, {"event": "labels", "labels": {"label": NAME, "unit": MESSAGE}}])
    command("report", journal)
    (tmp_path / "probe.html").write_text(PROBE)
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"),
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    browser = [tool("chromium"), *flags, "--dump-dom", (tmp_path / "probe.html").as_uri()]
    seen = subprocess.run(browser, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "foreign elements: 0 / curves: 2 / too wide: false" in seen
    for text in (NAME, MESSAGE, "95% confidence interval", "Where the budget went"):
        assert escape(text, quote=False) in seen
    assert re.findall(r"^\d\. .*", seen, re.M) == PARTS


def test_a_run_that_is_still_going_has_a_report_at_every_line(journal, made):
    for length in [*range(2, 20), len(made) - 1]:
        rewrite(journal, made[:length])
        with journal.open("a") as file:
            file.write('{"event":"evalu')
        assert "The run is not finished" in report(journal)


def test_a_time_limit_and_unknown_events_are_no_obstacle(journal, made):
    header, started, *rest = json.loads(json.dumps(made[:60]))
    started["settings"] |= {"budget": None, "time_limit": 5400}
    rewrite(journal, [header, started, {"event": "from the future", "n": "many"}, *rest])
    assert "with a time limit of 1.5 hours" in words(report(journal))


def test_a_journal_of_the_first_release_has_every_part():
    journal = DATA / "format-1" / "study.jsonl"
    result, found = records(journal, "finished")[-1]["result"], figures(journal)
    assert found["answer"]["objective"]["change"]["value"] == -result["gain"]
    assert max(found["importance"], key=found["importance"].get) == "servers"
    assert re.findall("<h2>(.*)</h2>", report(journal)) == PARTS


def test_instances_and_old_runs_are_named():
    text = words(report(DATA / "format-2" / "study.jsonl"))
    for expected in ("2 problem instances", "the test instances alone", "3 earlier runs"):
        assert expected in text


@pytest.mark.parametrize("scale", [0, 1e-200, 1e300])
def test_values_of_any_size_give_a_page_and_strict_json(scale, tmp_path):
    journal = tmp_path / "run.jsonl"
    minimize(lambda x, s: scale * bowl(x, s), BOX, budget=60, search="rls", journal=journal)
    assert json.loads(command("report", journal, "--json").stdout)["evaluations"] == 60
    assert not re.search(r"\b(nan|inf|None)\b", words(report(journal)))


def test_json_prints_the_figures_and_writes_a_page_only_if_asked(journal, tmp_path):
    assert json.loads(command("report", journal, "--json").stdout) == figures(journal)
    assert not list(tmp_path.glob("*.html"))
    command("report", journal, "--json", "-o", tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text(encoding="utf-8") == report(journal)


@pytest.mark.parametrize(
    ("output", "message"), [("run.jsonl", "would overwrite"), ("no/page.html", "cannot write")]
)
def test_a_page_that_cannot_be_written_leaves_the_journal_alone(output, message, journal, made):
    assert message in command("report", journal, "-o", journal.parent / output, status=1).stderr
    assert records(journal) == made


class TestSelection:
    def test_each_scenario_has_its_difference_from_the_best(self, tmp_path):
        journal = tmp_path / "run.jsonl"
        result = select(bowl, {"far": [3], "<b>": [0], "near": [1.5]}, journal=journal)
        best, *others = figures(journal)["scenarios"]
        assert [row["name"] for row in (best, *others)] == ["<b>", "near", "far"]
        for row in others:
            assert row["difference"]["interval"] == list(result.difference_intervals[row["name"]])
        page = report(journal)
        assert "Best scenario: &lt;b&gt;" in page
        assert "probability of at least 95%" in words(page)

    def test_a_crowd_that_was_cut_short_gets_a_short_page_and_no_probability(self, tmp_path):
        journal, crowd = tmp_path / "run.jsonl", [[at / 100] for at in range(300)]
        result = select(bowl, crowd, n0=3, budget=1000, journal=journal)
        rows, page = figures(journal)["scenarios"], report(journal)
        standing = {row["name"] for row in rows if row["status"] in ("best", "contender")}
        assert (len(rows), standing) == (300, set(result.survivors))
        assert f"{len(standing) - 1} of the 299 others may still be better" in words(page)
        tiers = [row["replications"].bit_length() for row in rows if row["status"] == "contender"]
        assert tiers == sorted(tiers, reverse=True)
        assert "probability of at least" not in words(page)
        assert page.split("<details>")[0].count("<tr>") == 16

    def test_an_unknown_reason_is_shown_as_it_is(self, tmp_path):
        select(bowl, [[0], [3]], journal=(journal := tmp_path / "run.jsonl"))
        lines = records(journal)[:-1]
        rewrite(
            journal, [line | {"reason": "out_voted"} if "rival" in line else line for line in lines]
        )
        assert [row["status"] for row in figures(journal)["scenarios"]] == ["best", "out"]
        assert "Out voted" in report(journal)

    def test_the_first_releases_differences_come_from_its_evaluations(self):
        journal = DATA / "format-1" / "select.jsonl"
        means = records(journal, "finished")[-1]["result"]["means"]
        lean = next(row for row in figures(journal)["scenarios"] if row["name"] == "lean")
        assert lean["difference"]["value"] == pytest.approx(means["lean"] - means["middle"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (number(1234567.8), "1,234,568"),
        (number(-0.000123456), "−0.0001235"),
        (number(-0.0, signed=True), "0"),
        (percent(0.997), "99.7%"),
        (figure({"value": 12.3456, "interval": [11.9, 12.8]}), ("12.35", "11.90 to 12.80")),
        (figure({"value": 570.0, "interval": [570.0, 570.0]}, signed=True), ("+570", "")),
        (
            figure({"value": 0.82, "interval": [0.646, 0.914]}, signed=True, rate=True),
            ("+82 points", "+65 to +91"),
        ),
    ],
)
def test_numbers_have_the_digits_that_they_deserve(text, expected):
    assert text == expected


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
    assert [text for _, text in Axis([2, 3]).ticks] == ["2", "3"]


def test_the_csv_holds_every_record_and_no_formula(journal, tmp_path):
    command("export", journal, "-o", tmp_path)
    evaluations, decisions = (
        list(csv.DictReader((tmp_path / name).read_text(encoding="utf-8-sig").splitlines()))
        for name in ("evaluations.csv", "decisions.csv")
    )
    values = [float(row["value"]) if row["value"] else None for row in evaluations]
    assert values == [record["value"] for record in records(journal, "evaluation")]
    assert len(decisions) == len(records(journal, "decision"))
    assert {row["x.rule"] for row in evaluations} == {"'=1+1", "'@SUM(A1)", "'-é"}
    assert {row["error"] for row in evaluations} == {"", f"'{MESSAGE}"}
