"""The objective's name and unit reach the report, and never touch the run."""

import pytest

import rss
from rss_adapters import Notice, load_study, minimize, select
from rss_adapters.audit.verify import verify
from rss_adapters.report import figures
from tests.helpers import BOX, bowl, optimizer, records, rewrite

STUDY = """goal = "minimize"
budget = 20
{top}
[parameters]
a = {{ low = 0, high = 1 }}
{bottom}
"""


def named(journal):
    return [figures(journal)["question"][key] for key in ("name", "unit")]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length", [15, None], ids=["interrupted", "finished"])
def test_they_may_change_without_a_new_leg_or_another_answer(length, tmp_path):
    options = {"budget": 30, "search": "rls", "journal": (journal := tmp_path / "run.jsonl")}
    first = minimize(bowl, BOX, unit="USD", **options)
    rewrite(journal, records(journal)[:length])
    assert minimize(bowl, BOX, label="cost", unit="EUR", **options) == first
    assert len(records(journal, "started")) == 1
    assert named(journal) == ["cost", "EUR"]
    assert verify(journal).problems == []
    assert records(journal, "started")[0]["settings"].keys() == optimizer().settings.keys()


def test_a_selection_takes_them(tmp_path):
    select(bowl, [[0], [3]], label="wait", unit="s", journal=tmp_path / "run.jsonl")
    assert named(tmp_path / "run.jsonl") == ["wait", "s"]


def test_a_study_takes_them_and_may_still_have_a_parameter_called_unit(tmp_path):
    (path := tmp_path / "study.toml").write_text(STUDY.format(top='unit = "kg"', bottom=""))
    assert load_study(path).machine().options.labels == {"unit": "kg"}
    path.write_text(STUDY.format(top="", bottom='unit = "kg"'))
    with pytest.warns(Notice, match="passed to the simulator"):
        assert load_study(path).machine().ask().x["unit"] == "kg"


def test_they_must_be_text():
    with pytest.raises(rss.SettingError, match="unit must be text"):
        minimize(bowl, BOX, budget=20, unit=5)
