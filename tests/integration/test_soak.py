"""Outages, kills, hangs and uneven run times all at once, against real processes."""

import json
import os
import random
import sys

import pytest

from tests import forked
from tests.helpers import cli, is_running, records, wait_until
from tests.scripted import words_in

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")

# The environment lists what befalls each call. A bad point fails whatever the weather.
SIMULATOR = """
import json, os, random, sys, time

def simulate(a, seed):
    log = os.open(os.environ["CALLS"], os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    os.write(log, b"%9d\\n" % os.getpid())
    call = os.lseek(log, 0, os.SEEK_CUR) // 10
    os.close(log)
    if weather := json.loads(os.environ.get("WEATHER", "{}")):
        time.sleep(random.Random(call).expovariate(100))
        if call in weather["down"]:
            sys.exit("licence server unreachable")
        if call in weather["killed"]:
            os.kill(os.getpid(), 9)
        if call in weather["hung"]:
            import subprocess
            child = subprocess.Popen(["sleep", "600"], start_new_session=True)
            with open(os.environ["CALLS"] + ".children", "a") as children:
                print(child.pid, file=children)
            child.wait()
    draws = random.Random(f"{a!r} {seed}")
    if a > 2 and draws.random() < 0.5:
        sys.exit("the solver diverged")
    return (a - 1) ** 2 + draws.gauss(0, 1)

if sys.argv[1:]:
    print(simulate(float(sys.argv[1]), int(sys.argv[2])))
else:
    for request in map(json.loads, sys.stdin):
        value = simulate(request["x"]["a"], request["seed"])
        print(json.dumps({"id": request["id"], "value": value}), flush=True)
"""
STUDY = """goal = "minimize"
budget = 150
width = 6
patience = "10m"
parameters.a = { low = -5, high = 5, start = -4 }
[simulator]
timeout = 2
retries = 0
"""
KINDS = {
    "command": 'command = ["{python}", "-S", "{here}/sim.py", "{a}", "{seed}"]\nscratch = true',
    "worker": 'worker = ["{python}", "-S", "sim.py"]',
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_rough_week_ends_with_the_undisturbed_answer_and_leaves_nothing_behind(tmp_path, kind):
    study, calls, scratch = tmp_path / "study.toml", tmp_path / "calls", tmp_path / "scratch"
    study.write_text(STUDY + KINDS[kind])
    (tmp_path / "sim.py").write_text(SIMULATOR)
    scratch.mkdir()
    env = os.environ | {"CALLS": str(tmp_path / "calm"), "TMPDIR": str(scratch)}
    calm = cli("run", study, "--json", "--journal", tmp_path / "calm.jsonl", env=env).stdout
    assert json.loads(calm)["failures"]

    draws = random.Random(kind)
    starts = [draws.randrange(low, low + 30) for low in (20, 80, 140)]
    weather = {
        "down": [call for start in starts for call in range(start, start + 12)],
        "killed": draws.sample(range(15, 180), 6),
        "hung": draws.sample(range(15, 180), 4),
    }
    env |= {"CALLS": str(calls), "WEATHER": json.dumps(weather)}
    for target in sorted([starts[1] + 6, weather["hung"][0], *draws.sample(range(15, 150), 2)]):
        run = forked.start("run", study, "--workers=4", env=env)
        try:
            wait_until(
                lambda t=target, run=run: len(words_in(calls)) >= t or not run.is_alive(), 120
            )
        finally:
            run.kill()
            run.join()
        assert run.exitcode in (-9, 0)
    rough = cli("run", study, "--json", "--workers=3", env=env).stdout

    assert json.loads(rough) | {"extra_calls": {}} == json.loads(calm) | {"extra_calls": {}}
    assert len(words_in(calls)) > max(weather["down"])
    assert len(records(study.with_suffix(".jsonl"), "started")) == 1
    cli("audit", "verify", study.with_suffix(".jsonl"))
    children = words_in(tmp_path / "calls.children")
    assert children
    wait_until(lambda: not any(is_running(int(pid)) for pid in words_in(calls) + children), 30)
    wait_until(lambda: not list(scratch.iterdir()), 30)
