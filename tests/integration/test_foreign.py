"""The simulators in other languages, built and run as their study files say."""

import json
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from rss_adapters import Command, Worker
from tests.helpers import ROOT, cli, tool


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "adapters" / "foreign", tmp_path / "foreign"))


def optimized(study):
    result = json.loads(cli("run", study, "--json").stdout)
    assert result["gain_shown"]
    assert result["failures"] == 0
    return result


def test_c():
    subprocess.run(
        [tool("cc"), "-Wall", "-Werror", "-o", "inventory", "inventory.c", "-lm"], check=True
    )
    assert optimized("inventory.toml")["x"]["reorder_at"] < 150


def test_java():
    subprocess.run([tool("javac"), "Maintenance.java"], check=True)
    # Renewal theory puts the optimum at 38.2.
    assert optimized("maintenance.toml")["x"]["replace_at"] == pytest.approx(38.2, abs=6)


def test_javascript_gives_one_answer_whoever_owns_the_loop():
    study = Path("queue.toml")  # each run starts Node.js, so it gets fewer
    study.write_text(study.read_text().replace("budget = 200", "budget = 60"))
    rss = Path(sysconfig.get_path("scripts"), "rss")
    served = subprocess.check_output([tool("node"), "client.js", "queue.toml", rss], timeout=120)
    Path("queue.jsonl").unlink()
    assert optimized("queue.toml") == json.loads(served)


def test_javascript_gives_one_value_as_a_command_and_as_a_worker():
    x = {"servers": 3, "rate": 0.7, "rule": "lifo"}
    options = [part for name in [*x, "seed"] for part in (f"--{name}", f"{{{name}}}")]
    with Worker([tool("node"), "queue.js", "--worker"]) as worker:
        assert worker(x, 7) == Command(["node", "queue.js", *options])(x, 7) > 0
