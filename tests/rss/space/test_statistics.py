"""Text that looks like a statistic over runs is never taken for the mean."""

import shutil

import pytest

import rss
from rss_adapters import Notice, load_study, minimize, select
from rss_adapters.audit.verify import verify
from tests.helpers import DATA, records
from tests.shop import command

STUDY = {"space": {"a": (0, 1), "b": (0, 1)}, "budget": 20, "search": "rls"}
ADVICE = r"looks like a statistic over runs.* mean\("


def road(x, seed):
    return {"wait": 3.0, "max(wait)": 7.0} if "named" in x else {"wait": 3.0}


@pytest.mark.parametrize(
    "text",
    [
        *("max(wait)", "min(wait)", "sum(wait)", "a + max(abs(wait - 1))", "mean(max(wait))"),
        *("MAX(wait)", "std(wait)", "p95(wait)", "quantile(wait, 0.9)", "avg(wait)"),
        *("wait.max()", "np.median(wait)", "P(wait > 3)"),
    ],
)
def test_an_objective_is_refused_with_what_to_write(text):
    with pytest.raises(rss.SettingError, match=ADVICE):
        minimize(road, objective=text, **STUDY)
    with pytest.raises(rss.SettingError, match=ADVICE):
        select(road, [{"a": 0}, {"a": 1}], objective=text)


@pytest.mark.parametrize("text", ["mean(max(wait)) <= 5", "max(wait) <= 5", "std(wait) <= 5"])
def test_a_constraint_is_refused_before_the_first_run(text):
    with pytest.raises(rss.SettingError, match=ADVICE):
        minimize(lambda x, seed: pytest.fail("it ran"), constraints=[text], **STUDY)


def test_what_works_within_one_run_stays():
    assert minimize(road, objective="max(wait, 5)", **STUDY).estimate == 5
    assert minimize(road, objective="wait + 0 * max(a)", **STUDY).estimate == 3
    assert minimize(road, [(1, 1)], objective="wait + sum(x)", budget=20).estimate == 4
    assert minimize(road, {"named": (0, 1)}, objective="max(wait)", budget=20).estimate == 7


def test_a_journal_cannot_change_to_it(tmp_path):
    journal = tmp_path / "run.jsonl"
    minimize(road, objective="wait", journal=journal, **STUDY)
    with pytest.raises(rss.SettingError, match=ADVICE):
        minimize(road, objective="max(wait)", journal=journal, **STUDY | {"budget": 40})


def test_a_journal_of_an_earlier_release_opens_and_goes_on_with_a_note(tmp_path):
    folder = shutil.copytree(DATA / "release-0.2.0", tmp_path / "stored")
    study, journal = folder / "worst-case.toml", folder / "worst-case.jsonl"
    stored = records(journal, "finished")[-1]["result"]
    assert "Finished" in command("status", journal).stdout
    command("report", journal)
    with pytest.warns(Notice, match=ADVICE):
        assert load_study(study).run().estimate == stored["estimate"]
    study.write_text(study.read_text().replace("budget = 30", "budget = 40"))
    with pytest.warns(Notice) as notes:
        assert load_study(study).run().evaluations == 40
    assert any("is about the mean" in str(note.message) for note in notes)
    assert verify(journal).ok
