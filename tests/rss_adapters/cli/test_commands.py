"""The real command, as a user runs it."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import attrs
import pytest

import rss
from rss_adapters import minimize
from tests.helpers import RSS, bowl, cli, records
from tests.shop import reply

SMALL = (
    'goal = "minimize"\nbudget = 8\n[search]\nname = "rls"\n[parameters.a]\nlow = -5\nhigh = 5\n'
)


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(SMALL)
    return tmp_path / "study.toml"


def small_result(simulate=bowl):
    return minimize(simulate, {"a": (-5, 5)}, budget=8, search="rls").as_dict()


def with_function(study, body):
    study.with_name("model.py").write_text(f"from random import *\ndef f(x, seed): return {body}")
    study.write_text(SMALL + '[simulator]\npython = "model:f"\n')
    return study


def test_init_writes_a_study_that_runs_from_any_folder_and_is_never_overwritten(tmp_path):
    cli("init", "new", cwd=tmp_path)
    study = tmp_path / "new" / "study.toml"  # the manual's test runs it with its whole budget
    study.write_text(study.read_text().replace("budget = 300", "budget = 60"))
    result = json.loads(cli("run", "new/study.toml", "--json", cwd=tmp_path).stdout)
    assert result.keys() == attrs.fields_dict(rss.Result).keys()
    assert result["gain_shown"]
    assert len(records(tmp_path / "new" / "study.jsonl", "evaluation")) == 60
    assert "is finished" in cli("run", study).stderr
    assert "already exists" in cli("init", tmp_path / "new", status=1).stderr


def test_the_demo_ends_with_an_interval_a_report_and_a_journal_that_verifies(tmp_path):
    shown = cli("demo", "--budget", 400, cwd=tmp_path).stdout
    for words in ("yC = ", "95% confidence interval", "at the flat price (+", "Journal: rss-demo"):
        assert words in shown
    (journal,) = tmp_path.glob("rss-demo/*.jsonl")
    assert "95% confidence interval" in journal.with_suffix(".html").read_text(encoding="utf-8")
    cli("audit", "verify", journal)
    assert json.loads(cli("demo", "--budget", 400, "--json", cwd=tmp_path).stdout)["gain_shown"]


def test_a_terminal_shows_the_progress_and_a_pipe_gets_no_control_codes(study):
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [*RSS, "run", with_function(study, "1")]
    subprocess.run(command, stderr=theirs, check=True, env=os.environ | {"TERM": "xterm"})
    assert b"0 of 8 evaluations" in os.read(ours, 10_000)
    logged = cli("run", study, "--journal", study.with_name("other.jsonl")).stderr
    assert "\x1b" not in logged
    assert "Finished" not in logged


def test_the_help_cuts_no_summary_short():
    assert "..." not in cli("-h").stdout.partition("Commands:")[2]


@pytest.mark.parametrize(
    ("body", "repeats", "uses_seed", "pairs_well"),
    [
        ("x['a'] + Random(seed).random()", True, True, True),
        ("Random(str((x, seed))).random()", True, True, False),
        ("x['a']", True, False, False),
        ("x['a'] + __import__('time').time_ns() % 10**12", False, None, None),
    ],
)
def test_check_tells_simulators_apart(study, body, repeats, uses_seed, pairs_well):
    found = json.loads(cli("check", with_function(study, body), "--json").stdout)
    assert (found["repeats"], found["uses_seed"]) == (repeats, uses_seed)
    assert pairs_well in (None, (found["pairing"] or 0) > 20)


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_broken_simulator_gives_its_own_error(study, command):
    assert "ZeroDivisionError" in cli(command, with_function(study, "1 / 0"), status=1).stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "missing.toml"], "missing.toml: cannot be read"),
        (["run", "study.toml"], "needs a [simulator] table"),
        (["report", "study.toml"], "not an rss journal"),
        (["ask", "study.toml", "--journal", "study.toml"], "not an rss journal"),
        (["tell", "study.toml", 0, "1,5"], "ambiguous"),
        (["tell", "study.toml", 99, 1], "never asked"),
    ],
)
def test_a_mistake_is_one_line_and_a_non_zero_exit(study, arguments, words):
    done = cli(*arguments, status=1, cwd=study.parent)
    assert done.stdout == ""
    assert len(done.stderr.splitlines()) == 1
    assert words in done.stderr


def test_select_takes_scenarios_from_the_study(study):
    with_function(study, "x['a'] + Random(str((x, seed))).random()")
    scenarios = "".join(f'[[scenarios]]\nname = "s{a}"\na = {a}\n' for a in (2, 1, 3))
    study.write_text(f'goal = "minimize"\n[simulator]\npython = "model:f"\n{scenarios}')
    assert "Best scenario: s1 (a = 1)" in cli("select", study).stdout
    cli("audit", "verify", study.with_suffix(".jsonl"))


def test_ask_and_tell_keep_their_state_in_the_journal(study):
    def negative(x, seed):
        return -bowl(x, seed)

    while "done" not in (request := reply("ask", study)):
        cli("tell", study, request["id"], negative(request["x"], request["seed"]))
    assert request["result"] == small_result(negative)


def test_processes_that_ask_at_once_get_different_requests(study):
    with ThreadPoolExecutor(5) as pool:
        replies = [json.loads(d.stdout) for d in pool.map(cli, ["ask"] * 5, [study] * 5)]
    assert sorted(answer.get("id", 99) for answer in replies) == [0, 1, 2, 3, 99]
    assert {"wait": True, "pending": [0, 1, 2, 3]} in replies
    cli("tell", study, 0, "--error", "crashed")
    assert json.loads(cli("ask", study, "--again").stdout)["id"] == 1


def test_serve_answers_every_line_and_survives_bad_ones(study):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*RSS, "serve", study], **pipes) as server:

        def call(command):
            print(command, file=server.stdin, flush=True)
            return json.loads(server.stdout.readline())

        for bad in ("oops", "[]", '{"op": "aks"}', '{"op": "tell", "id": 0, "value": "1"}'):
            assert list(call(bad)) == ["error"]
        assert "longer than the limit" in call("x" * 2**25)["error"]
        while "done" not in (request := call('{"op": "ask"}')):
            told = {"op": "tell", "id": request["id"], "value": bowl(request["x"], request["seed"])}
            assert call(json.dumps(told)) == {"ok": True}
            assert "already told" in call(json.dumps(told))["error"]
        assert "another process" in cli("serve", study, status=1, input="").stderr
    assert (request["result"], server.returncode) == (small_result(), 0)
