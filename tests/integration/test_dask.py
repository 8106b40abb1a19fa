import json
import os
import signal
import sys
import time

import pytest
from distributed import Client, LocalCluster

from rss_adapters import minimize
from tests.helpers import BOX, cli, is_running, wait_until


@pytest.fixture(scope="module")
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
def test_a_worker_killed_mid_run_changes_nothing(client):
    def simulate(x, seed):
        time.sleep(0.005)
        return x @ x + seed % 5

    victim = min(client.run(os.getpid).values())

    def kill_once(event):
        if event.name == "evaluation" and event.id == 40:
            os.kill(victim, signal.SIGKILL)

    study = {"budget": 120, "width": 4}
    result = minimize(simulate, BOX, executor=client, observer=kill_once, **study)
    assert not is_running(victim)
    assert result == minimize(simulate, BOX, **study)


@pytest.mark.parametrize("executor", [lambda client: client, Client.get_executor])
def test_no_call_is_answered_from_dasks_cache(client, executor, tmp_path):
    def simulate(x, seed):
        with (tmp_path / "calls").open("a") as calls:
            return calls.write(".")

    runs = [minimize(simulate, BOX, budget=20, executor=executor(client)) for _ in range(2)]
    assert len((tmp_path / "calls").read_text()) == sum(run.evaluations for run in runs) == 40


def test_the_command_runs_on_a_scheduler_and_leaves_no_process_there(client, tmp_path):
    (tmp_path / "model.py").write_text(
        "import os\ndef f(x, seed):\n"
        "    open(f'pid-{os.getpid()}', 'w').close()\n    return x['a'] + seed % 5\n"
    )
    study = tmp_path / "study.toml"
    study.write_text(
        'goal = "minimize"\nbudget = 40\nwidth = 2\n'
        'simulator.python = "model:f"\nparameters.a = { low = 0, high = 1 }\n'
    )
    remote = cli("run", study, "--json", "--scheduler", client.scheduler.address)
    pids = [int(path.name[4:]) for path in tmp_path.glob("pid-*")]
    assert 1 <= len(pids) <= 2
    wait_until(lambda: not any(map(is_running, pids)), 10)
    local = cli("run", study, "--json", "--journal", tmp_path / "local.jsonl")
    assert json.loads(remote.stdout) == json.loads(local.stdout)
