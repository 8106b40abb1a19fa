"""A file system that cannot lock, for which a patched flock stands in."""

import errno
import os
import subprocess
import sys

import pytest

from rss_adapters import Journal, Notice, minimize
from rss_adapters.audit.verify import verify
from rss_adapters.journal import lock
from rss_adapters.journal.file import JournalError
from rss_adapters.journal.repair import repair
from tests.helpers import BOX, bowl, finish, optimizer

fcntl = pytest.importorskip("fcntl")
pytestmark = pytest.mark.filterwarnings("ignore:.*cannot lock files")


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


def refuse_flock(monkeypatch, code=errno.ENOLCK):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_run_and_a_repair_work_with_one_note(journal, monkeypatch, code):
    refuse_flock(monkeypatch, code)
    with pytest.warns(Notice, match="cannot lock files") as notes:
        assert minimize(bowl, BOX, budget=20, search="rls", journal=journal).evaluations == 20
    assert len(notes) == 1
    assert not repair(journal).problems
    assert not list(journal.parent.glob("*.lease"))


@pytest.mark.parametrize("second_can_lock", [False, True])
def test_a_second_writer_is_kept_out(journal, monkeypatch, second_can_lock):
    refuse_flock(monkeypatch)
    with Journal(journal, optimizer):
        if second_can_lock:
            monkeypatch.undo()
        with pytest.raises(JournalError, match="another process"):
            Journal(journal, optimizer)
    Journal(journal, optimizer).close()


KILLED = """
import errno, fcntl, os, platform, socket, sys
from pathlib import Path
def flock(*_): raise OSError(errno.ENOLCK, "")
fcntl.flock = flock
if sys.argv[2]: platform.node = socket.gethostname = lambda: sys.argv[2]
from rss_adapters.journal import lock
lock.LEASE_SECONDS = 0.5
held = lock.lock(Path(sys.argv[1]), 0)
os.kill(os.getpid(), 9)
"""


@pytest.mark.parametrize("host", ["", "another-node"])
def test_a_killed_writer_is_replaced(journal, monkeypatch, host):
    subprocess.run([sys.executable, "-W", "ignore", "-c", KILLED, journal, host], check=False)
    assert host in journal.with_name("run.jsonl.lease").read_text()
    refuse_flock(monkeypatch)
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.5)
    with Journal(journal, optimizer, wait=60) as opened:
        finish(opened.machine)


@pytest.mark.parametrize("has_begun", [False, True])
def test_a_writer_that_no_lock_kept_out_cannot_mix_its_lines_in(journal, monkeypatch, has_begun):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)  # as when each computer locks for itself
    with Journal(journal, optimizer) as first:
        request = first.machine.ask() if has_begun else None
        with Journal(journal, optimizer) as second:
            finish(second.machine)
        with pytest.raises(JournalError, match="another process has written"):
            first.machine.tell(request or first.machine.ask(), 1.0)
    assert verify(journal).ok
