import importlib
import json
import os
import signal
import subprocess
import sys
import time

import dask
import pytest
from distributed import Client, LocalCluster, get_worker

import rss
from rss_adapters import Command, ExecutorError, Notice, minimize
from rss_adapters.drivers import cluster as driver
from rss_adapters.drivers.loops import turn
from tests.helpers import BOX, RSS, cli, is_running, wait_until
from tests.scripted import Scripted, words_in

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
REQUEST = rss.Request(0, [0.0], 1, 0)
STUDY = 'goal = "minimize"\nbudget = 40\nwidth = 2\nparameters.a = { low = 0, high = 1 }\n'


@pytest.fixture(scope="module")
def client():
    # Dask gives up on a task at its first lost worker, and waits for a slow one to come back.
    settings = {"scheduler.allowed-failures": 0, "deploy.lost-worker-timeout": "1h"}
    with (
        dask.config.set({f"distributed.{name}": value for name, value in settings.items()}),
        LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def one_worker(client):
    """It may die, and then the other one takes over."""
    client.wait_for_workers(2)
    return client.get_executor(workers=[min(client.nthreads())], allow_other_workers=True)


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

    # Dask forgets a value once nobody waits for it, so the same request is out four times at once.
    turn(Scripted([REQUEST] * 4), simulate, executor=executor(client))
    assert (tmp_path / "calls").read_text() == "...."


def test_named_outputs_give_the_local_answer(client):
    def simulate(x, seed):
        return {"cost": x @ x + seed % 5, "wait": x[0] + seed % 3, "rare": seed % 2 or None}

    study = {"budget": 60, "width": 4, "objective": "cost", "constraints": ["mean(wait) >= 1"]}
    remote = minimize(simulate, BOX, executor=client, **study)
    assert set(remote.outputs) == {"cost", "wait", "rare"}
    assert remote == minimize(simulate, BOX, **study)


def test_only_the_point_that_kills_its_worker_is_blamed(client, tmp_path):
    def simulate(x, seed):
        is_first = not (tmp_path / x).exists()
        (tmp_path / x).touch()
        if x == "crashes":
            while not (tmp_path / "healthy").exists():
                time.sleep(0.01)
            with (tmp_path / "crashed").open("a") as crashed:
                print(os.getpid(), file=crashed)
            os._exit(3)
        if is_first:
            time.sleep(60)
        return len(get_worker().address) > 0  # which fails anywhere but in the worker itself

    executor, workers = one_worker(client), set(client.run(os.getpid).values())
    machine = Scripted([rss.Request(0, x, 1, 0, x) for x in ("healthy", "crashes")])
    turn(machine, simulate, executor=executor)
    values = {request.x: value for request, value in machine.told}
    assert values["healthy"] == 1
    assert "exited with code 3" in values["crashes"].message
    assert len(words_in(tmp_path / "crashed")) == 2
    assert len(workers.intersection(map(int, words_in(tmp_path / "crashed")))) == 1


def test_a_result_that_is_lost_before_it_is_fetched_is_computed_again(client, tmp_path):
    def simulate(x, seed):
        with (tmp_path / "calls").open("a") as calls:
            calls.write(".")
        count = (tmp_path / "calls").stat().st_size
        if count == 1:
            get_worker().handlers["get_data"] = lambda *_, **__: os._exit(1)
        return os._exit(1) if count == 2 else count

    client.wait_for_workers(2)
    deadline = time.monotonic() + 120
    machine = Scripted([REQUEST], over=lambda: time.monotonic() > deadline)
    turn(machine, simulate, executor=client)
    assert machine.told == [(REQUEST, 3)]


def test_an_empty_cluster_is_reported_and_a_closed_one_is_an_error(monkeypatch):
    def categories(warnings):
        return [warning.category for warning in warnings]

    monkeypatch.setattr(driver, "CHECK_SECONDS", 0.1)
    with (
        LocalCluster(n_workers=0, **LOOPBACK) as empty,
        Client(empty, set_as_default=False) as idle,
    ):
        # The client is closed as soon as the user has been told.
        machine = Scripted([REQUEST], over=lambda: Notice in categories(notices) and idle.close())
        with (
            pytest.warns(Notice, match="has no workers") as notices,
            pytest.raises(ExecutorError, match=r"Dask.* closed"),
        ):
            turn(machine, lambda x, seed: 1, executor=idle)
        with pytest.raises(ExecutorError, match="closed"):
            turn(Scripted([REQUEST]), lambda x, seed: 1, executor=idle)


@pytest.mark.filterwarnings("ignore::rss_adapters.Notice")
def test_a_modules_state_reaches_the_cluster(client, tmp_path, monkeypatch):
    (tmp_path / "depot.py").write_text("DEMAND = 10\ndef f(x, seed): return DEMAND\n")
    monkeypatch.syspath_prepend(tmp_path)
    client.wait_for_workers(2)
    client.run(lambda: sys.path.append(str(tmp_path)))
    depot = importlib.import_module("depot")
    for depot.DEMAND in (70, 10):
        turn(machine := Scripted([REQUEST] * 4), depot.f, executor=client)
        assert [value for _, value in machine.told] == [depot.DEMAND] * 4


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
def test_programs_on_the_cluster_end_with_the_run_even_if_it_is_killed(client, tmp_path):
    hang, pids = ["sh", "-c", "echo $$ >> pids; exec sleep 600"], tmp_path / "pids"
    machine = Scripted([REQUEST] * 2, over=lambda: len(words_in(pids)) == 2)
    turn(machine, Command(hang, cwd=tmp_path), executor=client)
    assert not any(is_running(int(pid)) for pid in words_in(pids))

    (study := tmp_path / "study.toml").write_text(f"{STUDY}simulator.command = {json.dumps(hang)}")
    with subprocess.Popen([*RSS, "run", study, "--scheduler", client.scheduler.address]) as run:
        wait_until(lambda: len(words_in(pids)) >= 4)
        run.kill()
    wait_until(lambda: not any(is_running(int(pid)) for pid in words_in(pids)), 60)


def test_the_command_runs_on_a_scheduler_and_leaves_no_process_there(client, tmp_path):
    (library := tmp_path / "library").mkdir()  # on the cluster's import path, and not on ours
    (library / "site_data.py").touch()
    client.run(lambda: sys.path.append(str(library)))
    (tmp_path / "model.py").write_text(
        "import os, site_data\ndef f(x, seed):\n"
        "    open(f'pid-{os.getpid()}', 'w').close()\n    return x['a'] + seed % 5\n"
    )
    study = tmp_path / "study.toml"
    study.write_text(STUDY + 'simulator.python = "model:f"')
    remote = cli("run", study, "--json", "--scheduler", client.scheduler.address)
    pids = [int(path.name[4:]) for path in tmp_path.glob("pid-*")]
    assert 1 <= len(pids) <= 4
    wait_until(lambda: not any(map(is_running, pids)), 10)
    (tmp_path / "site_data.py").touch()
    local = cli("run", study, "--json", "--journal", tmp_path / "local.jsonl")
    assert json.loads(remote.stdout) == json.loads(local.stdout)
