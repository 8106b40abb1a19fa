"""What many tests share."""

import itertools
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import rss
from rss_adapters import RandomLocalSearch
from rss_adapters.problems.functions import standard_normal
from tests import forked

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
RSS = [sys.executable, "-m", "rss_adapters"]
BOX = [(-5, 5)] * 2


def bowl(x, seed):
    """A quadratic that is lowest at 0, with noise that pairing does not cancel."""
    x = np.array(list(x.values()) if isinstance(x, dict) else x, dtype=float)
    return float(10 + x @ x + standard_normal(seed, x.tobytes()))


def optimizer(space=BOX, search=None, **settings):
    return rss.Optimizer(space, search or RandomLocalSearch(), **{"budget": 200, **settings})


def finish(machine, simulate=bowl):
    """Answer a machine to its end, and return the requests that it made."""
    requests = []
    while request := machine.ask():
        requests.append(request)
        machine.tell(request, simulate(request.x, request.seed))
    assert machine.done
    return requests


def decide(challenger, incumbent, policy=None, **settings):
    """Compare two points whose values are given as a list each."""
    comparison = rss.Comparison(challenger, incumbent, policy, **settings)
    while request := comparison.ask():
        comparison.tell(request, request.x[request.index])
    return comparison.decision


def cli(*arguments, status=0, **options):
    """Run the real command. However it ends, it must not end in a traceback."""
    if forked.CAN_FORK and options.keys() <= {"cwd", "env"}:
        done = forked.run(arguments, timeout=240, **options)
    else:
        command = [*RSS, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def records(journal, event=None):
    """A journal's records, read as strict JSON by nothing of ours."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    lines = Path(journal).read_text().splitlines()
    parsed = [json.loads(line, parse_constant=refuse) for line in lines]
    return [record for record in parsed if event in (None, record["event"])]


def course(journal):
    """The records, without the count of extra calls and the line numbers that it moves."""
    kept = [record for record in records(journal) if record["event"] != "extra_calls"]
    del kept[-1]["result"]["extra_calls"]
    return [record | {"serial": 0, "crc": 0} for record in kept]


def rewrite(journal, changed):
    Path(journal).write_text("".join(json.dumps(record) + "\n" for record in changed))


def tool(name):
    """The path of a program. Without it the test is skipped, or in CI fails."""
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def usually(rate, *, unlike):
    """Runs `check(seed)` for 0, 1, 2 and so on. It has to pass for this share of the seeds.

    By Wald's sequential test, a check that does is failed at most once in 2,000 times, whatever
    noise the processor draws. One that passes for only the share `unlike` is failed 19 times in
    20. Set `rate` below the measured one.
    """

    def run(check):
        doubt, seeds = 1.0, itertools.count()
        while doubt > 1 / 20:
            try:
                check(next(seeds))
                doubt *= unlike / rate
            except AssertionError:
                if (doubt := doubt * (1 - unlike) / (1 - rate)) >= 2000:
                    raise

    return run
