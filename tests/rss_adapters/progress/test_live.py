"""What a run shows in a terminal and in a log."""

import io
import os
import re
import sys
import threading
import warnings

import pytest

import rss
from rss_adapters import Journal, Progress, drive, minimize
from rss_adapters.notices import notify
from rss_adapters.progress import displays
from tests.helpers import BOX, bowl, course, optimizer, wait_until

RUN = {"budget": 40, "search": "rls", "x0": [4, 4]}


@pytest.fixture
def terminal(monkeypatch):
    """A terminal of 50 columns, and a function that gives all that was sent to it."""
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 50))
    os.set_blocking(ours, False)
    monkeypatch.setenv("TERM", "xterm")
    with open(ours, "rb", buffering=0) as screen, open(theirs, "w") as stream:  # noqa: PTH123
        sent = bytearray()
        yield stream, lambda: sent.extend(screen.read() or b"") or sent.decode()


def test_a_terminal_is_redrawn_within_its_width_and_a_note_gets_a_clean_line(terminal, monkeypatch):
    stream, sent = terminal
    monkeypatch.setattr(sys, "stderr", stream)
    calls = []

    def simulate(x, seed):
        calls.append(seed)
        if len(calls) == 21:  # it is drawn while an evaluation runs
            wait_until(lambda: "Running: 20 of 40 evaluations, 1 failed, about" in sent())
            notify("the licence server is back.")
        return rss.Failure("\x1b]0;title\x07" + "界" * 60) if len(calls) == 20 else bowl(x, seed)

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = ours = lambda text, *_: print(f"Note: {text}", file=stream)
        minimize(simulate, BOX, progress=True, patience="off", **RUN)
        assert warnings.showwarning is ours
    wait_until(lambda: "Finished: 40 evaluations, 1 failed" in sent())
    live = sent().partition("Note: the licence server is back.\r\n")[0]
    assert live.endswith("A\r\r\x1b[J")
    assert "Unconfirmed gain over the start" in live
    assert "\x1b]" not in sent()
    lines = re.split(r"\x1b\[\d*[AJK]|[\r\n]", live)
    assert max(len(line) + line.count("界") for line in lines) == 49


def test_a_log_gets_whole_lines_and_the_run_is_the_same(monkeypatch, tmp_path):
    monkeypatch.setattr(displays, "FIRST_LOG_SECONDS", 0.01)
    monkeypatch.setattr(sys, "stderr", log := io.StringIO())

    def simulate(x, seed):
        wait_until(log.getvalue)
        return bowl(x, seed)

    shown = minimize(simulate, BOX, progress=True, journal=tmp_path / "a", **RUN)
    first, *_, last = log.getvalue().splitlines()
    assert first.endswith("0 of 40 evaluations, 0 failed | Best so far, still the start: [4, 4]")
    assert last.startswith("Finished: 40 evaluations, 0 failed | Answer: [")
    assert shown == minimize(simulate, BOX, journal=tmp_path / "b", **RUN)
    # The simulator holds the log, so the records of its fingerprint differ.
    first, second = (
        [record for record in course(tmp_path / name) if record["event"] != "simulator"]
        for name in "ab"
    )
    assert first == second
    assert not [thread for thread in threading.enumerate() if thread.name == "rss progress"]


def test_a_log_of_a_day_long_run_stays_short():
    elapsed, lines = 0, 0
    while elapsed < 24 * 3600:
        elapsed, lines = elapsed + displays.Log(None).pause(elapsed), lines + 1
    assert 144 < lines < 170


def test_a_loop_of_ones_own_is_shown_from_where_its_journal_stands(tmp_path, capsys):
    path = tmp_path / "run.jsonl"
    for steps, shown in [(10, "Stopped: 10 of 200"), (5, "Stopped: 15 of 200")]:
        with Progress(path) as progress, Journal(path, lambda: optimizer(observer=progress)) as run:
            for _ in range(steps):
                request = run.machine.ask()
                run.machine.tell(request, bowl(request.x, request.seed))
        assert shown in capsys.readouterr().err
    with Progress() as progress, Journal(path, lambda: optimizer(observer=progress)) as run:
        drive(run.machine, bowl)  # it has missed the beginning, and counts what it hears
    assert "Finished: 185 evaluations, 0 failed" in capsys.readouterr().err


@pytest.mark.parametrize("is_missing", [True, False])
def test_a_run_outlives_its_standard_error(monkeypatch, is_missing):
    (closed := io.StringIO()).close()
    monkeypatch.setattr(sys, "stderr", None if is_missing else closed)
    assert minimize(bowl, BOX, progress=True, **RUN).evaluations == 40


def test_progress_must_be_true_or_false():
    with pytest.raises(rss.SettingError, match="progress must be true or false"):
        minimize(bowl, BOX, progress=Progress(), **RUN)
