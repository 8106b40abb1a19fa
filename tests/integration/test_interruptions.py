"""Real signals, sent to the real command."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from tests import forked
from tests.helpers import RSS, cli, is_running, records, wait_until
from tests.scripted import words_in

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")

# Logs each call. It hangs, along with a child of its own, once the file `hang` exists.
WORKER = """
import json, os, random, sys, time
for line in sys.stdin:
    request = json.loads(line)
    with open("calls", "a") as calls:
        print(request["id"], file=calls)
    if os.path.exists("hang") and request["id"] >= 30:
        import subprocess
        child = subprocess.Popen(["sleep", "600"], start_new_session=True)
        with open("pids", "a") as pids:
            print(os.getpid(), child.pid, file=pids)
        child.wait()
    time.sleep(0.01 * os.path.exists("slow"))
    value = request["x"]["a"] ** 2 + random.Random(line).gauss(0, 1)
    print(json.dumps({"id": request["id"], "value": value}), flush=True)
"""
STUDY = """goal = "minimize"
budget = 200
width = 2
[simulator]
worker = ["{python}", "-S", "worker.py"]
[parameters]
a = { low = -5, high = 5 }
"""


def study_in(folder, text=STUDY):
    (folder / "worker.py").write_text(WORKER)
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


@pytest.fixture
def study(tmp_path):
    return study_in(tmp_path)


def result_of(study):
    return json.loads(cli("run", study, "--json").stdout)


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    return result_of(study_in(tmp_path_factory.mktemp("whole")))


def test_after_100_kills_the_answer_is_the_same_and_only_work_in_flight_was_repeated(
    tmp_path_factory, tmp_path
):
    text = STUDY.replace("budget = 200", "budget = 1200") + '[search]\nname = "rls"\n'
    expected = result_of(study_in(tmp_path_factory.mktemp("whole"), text))
    study, calls, slow, kills = study_in(tmp_path, text), tmp_path / "calls", tmp_path / "slow", 100
    slow.touch()
    for more_calls in np.random.default_rng(0).integers(1, 6, kills):
        target = len(words_in(calls)) + more_calls
        run = forked.start("run", study, "--workers=2")
        try:
            wait_until(lambda target=target: len(words_in(calls)) >= target)
        finally:
            run.kill()
            run.join()
        assert run.exitcode == -signal.SIGKILL
    slow.unlink()
    assert result_of(study) | {"extra_calls": {}} == expected
    assert 1200 < len(words_in(calls)) <= 1200 + 3 * kills  # two in flight, and one rerun
    assert len(records(study.with_suffix(".jsonl"), "evaluation")) == 1200
    cli("audit", "verify", study.with_suffix(".jsonl"))


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_no_process_and_says_how_to_resume(
    study, number, workers, uninterrupted
):
    hang, pids = study.with_name("hang"), study.with_name("pids")
    hang.touch()
    with subprocess.Popen(
        [*RSS, "run", study, f"--workers={workers}"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a background job's is off
    ) as run:
        wait_until(lambda: len(words_in(pids)) == 2 * workers)
        run.send_signal(number)
        out, err = run.communicate(timeout=60)
    assert run.returncode == 128 + number
    assert "Best point: a = " in out
    assert "run the same command again" in err
    wait_until(lambda: not any(is_running(int(pid)) for pid in words_in(pids)), 10)
    hang.unlink()
    extra_calls = {"cut_short": workers, "journal_check": 1}
    assert result_of(study) == uninterrupted | {"extra_calls": extra_calls}


def test_a_full_disk_stops_the_run_with_a_journal_that_resumes(study, uninterrupted):
    import resource

    def fill_up_at_30_kb():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    journal = study.with_suffix(".jsonl")
    stopped = cli("run", study, status=1, preexec_fn=fill_up_at_30_kb)
    assert "cannot write the journal" in stopped.stderr
    assert 50 < len(records(journal, "evaluation")) < 200
    assert result_of(study) == uninterrupted | {"extra_calls": {"journal_check": 1}}
