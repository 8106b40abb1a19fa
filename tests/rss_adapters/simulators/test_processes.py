"""Nothing outlives a run, and a program is asked to stop before it is killed."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from functools import partial
from multiprocessing import get_context

import psutil
import pytest

import rss
from rss_adapters import Command, Worker
from rss_adapters.drivers.loops import turn
from rss_adapters.simulators import trees
from tests.helpers import is_running, wait_until
from tests.scripted import Scripted, words_in

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")

REQUEST = rss.Request(0, [0.0], 1, 0)
# Like a launcher of jobs. It takes a moment to cancel its job, and then prints a number.
LAUNCHER = """
trap 'sleep 0.1 && echo cancelled >> log; echo "{\\"id\\": 0, \\"value\\": 1}"; exit 0' TERM
sleep 600 & echo $$ $! >> pids; wait
"""


def all_have_ended(folder):
    return not any(is_running(int(pid)) for pid in words_in(folder / "pids"))


def launcher(kind, folder, **settings):
    (folder / "launch.sh").write_text(LAUNCHER)
    return kind(["sh", "launch.sh"], cwd=folder, **settings)


@pytest.mark.parametrize("kind", [Command, Worker])
def test_a_program_that_times_out_may_clean_up_but_its_last_words_are_no_value(kind, tmp_path):
    with launcher(kind, tmp_path, timeout=1, retries=0) as program:
        assert "timed out" in program.evaluate(REQUEST).value.message
        assert words_in(tmp_path / "log") == ["cancelled"]
        assert all_have_ended(tmp_path)


def test_a_program_that_will_not_stop_is_killed(tmp_path, monkeypatch):
    monkeypatch.setattr(trees, "GRACE_SECONDS", 0.2)
    script = "trap '' TERM; env -i sleep 600 & echo $$ $! > pids; wait"
    with Command(["sh", "-c", script], cwd=tmp_path, timeout=1, retries=0) as command:
        assert "timed out" in command.evaluate(REQUEST).value.message
        assert len(words_in(tmp_path / "pids")) == 2
        assert all_have_ended(tmp_path)


def test_what_a_successful_command_leaves_behind_ends_with_it_or_with_the_run(tmp_path):
    code = (
        "import subprocess as s; start = lambda apart: s.Popen(['sleep', '600'], "
        "start_new_session=apart).pid; print(start(0), start(1), file=open('pids', 'w')); print(1)"
    )
    before = set(psutil.Process().children())
    with Command(["{python}", "-S", "-c", code], cwd=tmp_path) as command:
        assert command.evaluate(REQUEST).value == 1
        assert not is_running(int(words_in(tmp_path / "pids")[0]))
    assert all_have_ended(tmp_path)
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize(
    ("kind", "pool", "workers"),
    [
        (Command, nullcontext, 1),
        (Worker, nullcontext, 2),
        (Command, partial(ThreadPoolExecutor, 2), 4),
        (Command, partial(ProcessPoolExecutor, 2, get_context("fork")), 4),
        (Worker, partial(ProcessPoolExecutor, 2, get_context("fork")), 4),
    ],
)
def test_a_run_that_ends_early_ends_its_programs_and_starts_no_more(kind, pool, workers, tmp_path):
    at_once = min(workers, 2)
    machine = Scripted([REQUEST] * 4, over=lambda: len(words_in(tmp_path / "pids")) >= 2 * at_once)
    with pool() as executor:
        turn(machine, launcher(kind, tmp_path), executor=executor, workers=workers)
        assert all_have_ended(tmp_path)
    assert words_in(tmp_path / "log") == ["cancelled"] * at_once
    assert len(words_in(tmp_path / "pids")) == 2 * at_once
    assert machine.told == []


def test_closing_from_another_thread_does_not_lead_to_a_retry(tmp_path):
    command = launcher(Command, tmp_path)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(command.evaluate, REQUEST)
        wait_until(lambda: words_in(tmp_path / "pids"))
        command.close()
        with pytest.raises(rss.SimulatorError, match="stopped"):
            running.result(60)
    assert len(words_in(tmp_path / "pids")) == 2


KILLED_RUN = """
import concurrent.futures, multiprocessing, os, sys, time, rss_adapters
kind, how = sys.argv[1:]
settings = {"scratch": True} if kind == "Command" else {}
program = getattr(rss_adapters, kind)(["sh", "{here}/launch.sh", "{here}"], **settings)
pool = concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("fork"))
rss_adapters.select(program, [[0], [1]], width=4, workers=4 if how == "pool" else 2,
                    executor=pool if how == "pool" else None)
"""


@pytest.mark.parametrize("arguments", ["Command own", "Worker own", "Command pool"])
def test_after_kill_9_no_program_and_no_scratch_folder_is_left(arguments, tmp_path):
    script = launcher(Command, tmp_path).cwd / "launch.sh"
    script.write_text(f'mkdir -p a/b; chmod 500 a; cd "$1"\n{script.read_text()}')
    (temporary := tmp_path / "temporary").mkdir()
    command = [sys.executable, "-c", KILLED_RUN, *arguments.split()]
    env = {**os.environ, "TMPDIR": str(temporary)}
    with subprocess.Popen(command, cwd=tmp_path, env=env, start_new_session=True) as run:
        try:
            wait_until(lambda: len(words_in(tmp_path / "pids")) == 4)
            family = psutil.Process(run.pid).children(recursive=True)
            ours = [
                process.pid for process in family if os.getpgid(process.pid) != run.pid
            ]  # not the pool
            assert len(list(temporary.iterdir())) == 2 * arguments.startswith("Command")
            run.kill()
            wait_until(lambda: all_have_ended(tmp_path) and not any(map(is_running, ours)), 30)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
    assert words_in(tmp_path / "log") == ["cancelled"] * 2
    assert len(words_in(tmp_path / "pids")) == 4
    assert list(temporary.iterdir()) == []


def test_one_guardian_serves_every_evaluation_and_is_replaced_if_it_dies():
    before = set(psutil.Process().children())
    with Command(["echo", "1"]) as command:
        assert [command({}, seed) for seed in range(5)] == [1] * 5
        (guardian,) = set(psutil.Process().children()) - before
        guardian.kill()
        os.waitid(os.P_PID, guardian.pid, os.WEXITED | os.WNOWAIT)  # its threads have ended too
        assert command({}, 1) == 1
        (successor,) = set(psutil.Process().children()) - before
        assert successor != guardian


def test_a_program_that_is_dropped_without_closing_leaves_nothing():
    code = 'import os, time; print(\'{"id": 0, "value": %d}\' % os.getpid()); time.sleep(600)'
    script = f"import rss_adapters as r; print(r.Worker(['{{python}}', '-uSc', {code!r}])([], 1))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert not is_running(int(float(done.stdout)))


def test_ctrl_c_ends_the_program_of_an_evaluation_by_hand(tmp_path):
    def interrupt():
        wait_until(lambda: words_in(tmp_path / "pids"))
        signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)

    previous = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        threading.Thread(target=interrupt).start()
        with pytest.raises(KeyboardInterrupt), launcher(Command, tmp_path) as command:
            command({}, 1)
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert words_in(tmp_path / "log") == ["cancelled"]
    assert all_have_ended(tmp_path)
