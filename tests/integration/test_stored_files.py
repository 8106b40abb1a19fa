"""Studies and journals that earlier releases wrote open whole, and resume.

Never regenerate the files in tests/data/format-* and release-*. A release adds a folder of its own.
"""

import csv
import json
import re
import shutil

import pytest

from rss_adapters import load_study
from tests.helpers import DATA, records, rewrite
from tests.shop import audit, reply
from tests.shop import command as cli

STUDIES = [("run", "study"), ("select", "select")]


@pytest.fixture(params=sorted(DATA.glob("format-*")), ids=lambda folder: folder.name)
def folder(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


@pytest.mark.parametrize(("command", "name"), STUDIES)
def test_a_finished_journal_gives_its_result_and_can_be_audited(command, name, folder):
    journal = folder / f"{name}.jsonl"
    stored, before = records(journal, "finished")[-1]["result"], journal.read_bytes()
    result = reply(command, folder / f"{name}.toml", "--json")
    assert result.items() >= stored.items()
    assert journal.read_bytes() == before
    assert (
        f"Verified: {stored['evaluations']} evaluations" in cli("audit", "verify", journal).stdout
    )
    cli("report", journal)
    cli("export", journal, "-o", folder)
    with (folder / "evaluations.csv").open(encoding="utf-8-sig") as file:
        exported = [float(row["value"]) if row["value"] else None for row in csv.DictReader(file)]
    assert exported == [record["value"] for record in records(journal, "evaluation")]


@pytest.mark.parametrize(("command", "name"), STUDIES)
def test_an_interrupted_journal_resumes_with_every_value_kept(command, name, folder):
    journal = folder / f"{name}.jsonl"
    whole = records(journal)
    kept = whole[: len(whole) * 3 // 4]
    rewrite(journal, kept)
    result = json.loads(cli(command, folder / f"{name}.toml", "--json").stdout)
    assert records(journal)[: len(kept)] == kept
    assert result["evaluations"] == len(records(journal, "evaluation"))
    assert result["x"]["servers"] == 4
    cli("audit", "verify", journal)


def test_a_larger_budget_continues_a_stored_run(folder):
    study = folder / "study.toml"
    study.write_text(re.sub(r"budget = \d+", "budget = 180", study.read_text()))
    done = cli("run", study, "--json")
    assert "All 140 stored values are kept" in done.stderr
    assert json.loads(done.stdout)["evaluations"] == 180
    cli("audit", "verify", folder / "study.jsonl")


class TestFormat2:
    @pytest.fixture
    def folder(self, tmp_path):
        return shutil.copytree(DATA / "format-2", tmp_path / "stored")

    def test_outputs_verdicts_and_instances_are_read_back(self, folder):
        result = load_study(folder / "study.toml").run()
        assert (result.feasibility, result.instances) == ("met", "test")
        assert result.outputs["wait"].interval == result.constraints[0].interval
        assert load_study(folder / "select.toml").run().infeasible == ["few"]
        cli("export", folder / "study.jsonl", "-o", folder)
        with (folder / "evaluations.csv").open(encoding="utf-8-sig") as file:
            rows = [(row["instance"], row["output.wait"]) for row in csv.DictReader(file)]
        logged = records(folder / "study.jsonl", "evaluation")
        assert rows == [(r["instance"], str(r.get("outputs", {}).get("wait", ""))) for r in logged]

    def test_a_new_constraint_is_judged_on_the_stored_outputs(self, folder):
        study = folder / "select.toml"
        study.write_text(study.read_text().replace("<= 2", "<= 1.5"))
        assert reply("select", study, "--json")["name"] == "many"
        audit(folder / "select.jsonl")

    @pytest.mark.parametrize("budget", [40, 60])
    def test_the_value_of_an_outstanding_request_is_accepted(self, folder, budget):
        study, journal = folder / "asked.toml", folder / "asked.jsonl"
        study.write_text(study.read_text().replace("budget = 40", f"budget = {budget}"))
        asked = records(journal, "asked")[-1]
        cli("tell", study, asked["id"], "cost=7", "wait=1")
        told = asked | {"event": "evaluation", "outputs": {"cost": 7, "wait": 1}}
        assert records(journal, "evaluation")[-1].items() >= told.items()
        audit(journal)


@pytest.mark.parametrize("name", ["limits", "skewed", "race", "budget"])
class TestRelease020:
    """Each study has a finished journal, and one that was cut short in the middle of a line."""

    @pytest.fixture
    def folder(self, tmp_path):
        return shutil.copytree(DATA / "release-0.2.0", tmp_path / "stored")

    def test_a_finished_run_is_read_back_and_left_alone(self, name, folder):
        journal = folder / f"{name}.jsonl"
        stored, before = records(journal, "finished")[-1]["result"], journal.read_bytes()
        assert load_study(folder / f"{name}.toml").run().as_dict().items() >= stored.items()
        assert journal.read_bytes() == before
        assert reply("status", journal, "--json")["result"].items() >= stored.items()
        audit(journal)

    def test_a_run_that_was_cut_short_goes_on_with_every_value(self, name, folder):
        journal = folder / f"{name}-cut.jsonl"
        whole_lines = journal.read_bytes().rpartition(b"\n")[0]
        audit(journal)
        result = load_study(folder / f"{name}.toml", journal=journal).run()
        assert journal.read_bytes().startswith(whole_lines)
        assert result.evaluations == len(records(journal, "evaluation"))
        audit(journal)
        stored = records(folder / f"{name}.jsonl", "finished")[-1]["result"]
        if name == "race":  # the winner's failures now leave its constraint open
            assert (result.x, result.feasibility) == (stored["x"], "unclear")
        else:
            assert result.evaluations == stored["evaluations"]
        assert len(records(journal, "started")) == 2  # it goes on in a new leg, under today's rules
