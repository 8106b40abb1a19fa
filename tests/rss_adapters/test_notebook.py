"""A result as a table, and its evaluations as a data frame."""

import copy
import gc
import pickle
import sys
from xml.etree import ElementTree

import attrs
import pandas as pd
import pytest

import rss
from rss_adapters import JournalError, Notice, data_frame, maximize, minimize, select
from rss_adapters.drivers import evidence
from tests.helpers import BOX, bowl

TAG = "<script>&$x$"
RUN = {"budget": 60, "search": "rls"}


def shown(result):
    """The rows by their first cell, and the paragraphs. Unescaped text would not parse."""
    page = ElementTree.fromstring(result._repr_html_())
    rows = [[" / ".join(cell.itertext()) for cell in row] for row in page.iter("tr")]
    return {first: rest for first, *rest in rows}, [paragraph.text for paragraph in page.iter("p")]


@pytest.mark.parametrize(("run", "sign", "aim"), [(minimize, 1, "min"), (maximize, -1, "max")])
def test_the_table_has_the_objective_at_the_start_whatever_the_goal(run, sign, aim, tmp_path):
    for _ in ("new", "from the finished journal"):
        result = run(lambda x, seed: sign * (x @ x), BOX, x0=[3, 4], journal=tmp_path / "j", **RUN)
        rows, _ = shown(result)
        assert rows[f"value / the objective, {aim}imized"][0] == f"{25 * sign} / from the gain"
        assert rows["x1"] == ["4", f"{result.x[1]:.6g}"]
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert (twin, twin._repr_html_()) == (result, result._repr_html_())
    assert result.as_dict().keys() == attrs.fields_dict(rss.Result).keys()


def test_the_table_marks_what_is_inactive_and_keeps_text_as_text():
    space = {
        "rule": rss.Choice(["old", TAG]),
        "depth": rss.Real(0, 1, when="rule == 'old'"),
        "width": rss.Real(0, 1, when="rule != 'old'"),
    }

    def simulate(x, seed):
        return {"cost": 10 * (x["rule"] == "old") + x["width"], TAG: 7}

    result = minimize(simulate, space, x0={"rule": "old", "depth": 0.25}, objective="cost", **RUN)
    rows, lines = shown(result)
    assert (rows["rule"], rows["depth"]) == (["old", TAG], ["0.25", "inactive"])
    assert rows["width"][0] == "inactive"
    assert rows[TAG][1].startswith("7")
    assert result.cautions
    assert lines[1 : 1 + len(result.cautions)] == [f"Caution: {text}" for text in result.cautions]


def test_a_result_without_an_estimate_shows_no_mean():
    rows, lines = shown(minimize(bowl, BOX, confirm=0, **RUN))
    assert list(rows) == ["Parameter", "x0", "x1"]
    assert lines[0].startswith("There is no estimate")


def test_a_selections_table_has_each_difference_from_the_winner():
    result = select(lambda x, seed: x or rss.Failure(TAG), {"far": 4, TAG: 1, "broken": 0})
    rows, lines = shown(result)
    assert list(rows) == ["Scenario", TAG, "far / eliminated", "broken / dropped for failing"]
    assert rows["far / eliminated"][1].startswith("3")
    assert lines[1].startswith("Caution: These scenarios were dropped")
    assert len(data_frame(result)) == result.evaluations


def test_the_frame_holds_what_the_simulator_gave_with_or_without_a_journal(tmp_path):
    calls = []

    def simulate(x, seed, instance):
        calls.append([seed, x["a"], instance])
        return {"cost": x["a"] ** 2, "n": seed % 5} if x["a"] < 3 else rss.Failure("too far")

    options = {"objective": "cost", "instances": ["p", "q"], "failure_value": 99, "x0": {"a": 4}}
    options["patience"] = "off"  # so that every call is an evaluation
    frame = data_frame(minimize(simulate, {"a": (-5, 5)}, **options, **RUN))
    assert frame[["seed", "x.a", "instance"]].to_numpy().tolist() == calls
    failed = frame["x.a"] >= 3
    assert 0 < failed.sum() < len(frame)
    assert frame["value"].isna().equals(failed)
    assert set(frame["error"][failed]) == {"too far"}
    assert (frame["output.n"] == frame["seed"] % 5)[~failed].all()

    path = tmp_path / "run.jsonl"
    result = minimize(simulate, {"a": (-5, 5)}, journal=path, **options, **RUN)
    with pytest.warns(Notice, match="budget"):
        minimize(simulate, {"a": (-5, 5)}, journal=path, **options, **RUN | {"budget": 80})
    pd.testing.assert_frame_equal(
        data_frame(result).drop(columns=["id", "retries", "phase"]), frame
    )
    assert len(data_frame(path)) == 80
    path.unlink()
    minimize(bowl, BOX, journal=path, **RUN)
    with pytest.raises(JournalError, match="no longer holds"):
        data_frame(result)


def test_the_evaluations_go_when_their_result_goes():
    holder = []
    holder.append(minimize(bowl, BOX, observer=holder.count, common_seeds=False, **RUN))
    assert "seed" not in data_frame(holder[0])
    key = id(holder[0])
    assert key in evidence.SOURCES
    del holder
    gc.collect()
    assert key not in evidence.SOURCES


def test_a_frame_that_cannot_be_made_says_why(monkeypatch):
    result = minimize(bowl, BOX, **RUN)
    with pytest.raises(rss.SettingError, match="Give the path of its journal"):
        data_frame(copy.copy(result))
    with pytest.raises(rss.SettingError, match="a result or a journal's path"):
        data_frame(3)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(rss.Error, match=r"reactive-sample-size\[pandas\]"):
        data_frame(result)
