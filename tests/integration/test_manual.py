"""The manual's examples run, and what it says of the code is so."""

import importlib
import json
import re
import shutil
import subprocess
import sys
import typing
from itertools import product

import attrs
import numpy as np
import pytest

import rss
from rss import events
from rss.compare import states
from rss_adapters import drive, load_study
from rss_adapters.cli import main
from tests import forked
from tests.helpers import ROOT, cli, records, tool
from tests.integration import manual

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
RUNNABLE = [page for page in PAGES if {"python", "console"} & dict(manual.blocks(page)).keys()]
PUBLIC_MODULES = [
    *("rss", "rss.events", "rss.extend", "rss_adapters", "rss_adapters.search.foreign"),
    *("rss_adapters.bridges", "rss_adapters.problems.hotel"),
]


def python(script, *arguments, cwd="."):
    if forked.CAN_FORK:
        done = forked.run(arguments, 300, cwd=cwd, script=script)
    else:
        command = [sys.executable, script, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return done.stdout


def mentioned(page):
    """Every word that the page sets as code."""
    spans = re.findall(r"`([^`]+)`", (DOCS / page).read_text(encoding="utf-8"))
    return set(re.findall(r"\w+", " ".join(spans)))


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_a_pages_examples_run_and_print_what_it_shows(page, tmp_path):
    python(manual.__file__, page, cwd=tmp_path)


@pytest.mark.parametrize("example", ["staffing.py", "trio_loop.py", "simpy_loop.py"])
def test_an_example_ends_in_a_gain_with_an_interval(example):
    assert re.search(
        r"Gain over the start: .*95% confidence interval", python(DOCS / "examples" / example)
    )


def test_the_junction_in_sumo_ends_in_a_gain_with_an_interval(tmp_path):
    shutil.copytree(DOCS / "examples" / "junction", tmp_path, dirs_exist_ok=True)
    study = tmp_path / "study.toml"
    text = study.read_text()
    program, *arguments = text.splitlines()[0].removeprefix("# First: ").split()
    subprocess.run([tool(program), *arguments], cwd=tmp_path, check=True)
    study.write_text(re.sub(r"budget = \d+", "budget = 60", text))
    result = json.loads(cli("run", study, "--json").stdout)
    assert result["failures"] == 0
    assert 0 < result["gain_interval"][0] < result["gain"]
    assert result["x"]["main_green"] > result["x"]["side_green"]


def filter_passes(x, seed, filters=1):
    """The share of filters that meet the example's specification, by their transfer function."""
    errors = np.random.default_rng(seed).normal(size=(filters, 3)) * [0.1, 0.1, 0.05] / 3
    parts = np.array([x["millihenries"] * 1e-3, x["nanofarads"] * 1e-9, x["ohms"]]) * (1 + errors)
    coil, capacitor, resistor = parts.T[..., None]
    w = 2 * np.pi * np.array([9500, 10_500, 5000, 20_000])
    gain = 20 * np.log10(resistor / np.hypot(resistor + 30, w * coil - 1 / (w * capacitor)))
    return np.mean((gain[:, :2] >= -3).all(axis=1) & (gain[:, 2:] <= -14).all(axis=1))


def test_the_filter_in_ngspice_gets_three_quarters_of_the_possible_yield(tmp_path):
    """One run is with ngspice, and shows that the formula may stand in for it in the others."""
    tool("ngspice")
    shutil.copytree(DOCS / "examples" / "filter", tmp_path, dirs_exist_ok=True)
    text = (study := tmp_path / "study.toml").read_text()
    result = json.loads(cli("run", study, "--json").stdout)
    assert (result["failures"], result["gain_shown"]) == (0, True)
    runs = records(study.with_suffix(".jsonl"), "evaluation")
    passed = np.array([run["value"] for run in runs])
    chances = np.array([filter_passes(run["x"], 0, 1000) for run in runs])
    for among in (chances < 0.5, chances >= 0.5):
        assert passed[among].mean() == pytest.approx(chances[among].mean(), abs=0.15)

    answers = [result["x"]]
    for seed in range(2, 11):
        study.write_text(text.replace("seed = 1", f"seed = {seed}"))
        drive(optimizer := load_study(study).optimizer(), filter_passes)
        answers.append(optimizer.result.x)
    start, *found = (filter_passes(x, 0, 4000) for x in [result["start"], *answers])
    assert sum(reached - start >= 0.75 * (1 - start) for reached in found) >= 9, found


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / (path or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_state_diagram_has_exactly_the_transitions_of_the_code():
    diagram = dict(manual.blocks(DOCS / "algorithm.md"))["mermaid"]
    verdict = states.Decided(True, rss.Reason.SIGNIFICANT)
    findings = [verdict, *(states.Look(*flags) for flags in product([False, True], repeat=4))]
    transitions = {
        (kind.__name__, type(states.advance(kind(), finding)).__name__)
        for kind in set(typing.get_args(states.State)) - {states.Decided}
        for finding in findings
    }
    assert set(re.findall(r"(\w+) --> (\w+)", diagram)) == transitions


def test_the_reference_has_every_public_name_result_field_and_command():
    names = {name for module in PUBLIC_MODULES for name in importlib.import_module(module).__all__}
    names |= {*attrs.fields_dict(rss.Result), *attrs.fields_dict(rss.SelectionResult)}
    names |= {*rss.Reason, *rss.StopReason, *main.commands}
    assert names - mentioned("reference.md") == set()


def test_the_journals_page_has_every_event_and_field():
    kinds = [getattr(events, name) for name in events.__all__ if name != "Event"]
    names = {name for kind in kinds for name in (kind.name, *attrs.fields_dict(kind))}
    assert names - mentioned("journal.md") == set()
