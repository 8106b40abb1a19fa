import subprocess

import pytest

from rss_adapters import minimize
from rss_adapters.report import files
from tests.helpers import BOX, RSS, bowl, records, rewrite, wait_until

RELOADS = 'http-equiv="refresh"'


@pytest.fixture
def lines(tmp_path):
    minimize(bowl, BOX, budget=30, search="rls", journal=tmp_path / "whole.jsonl")
    return (tmp_path / "whole.jsonl").read_text().splitlines(keepends=True)


def test_the_page_follows_the_run_and_the_command_ends_with_it(lines, tmp_path):
    journal, page = tmp_path / "run.jsonl", tmp_path / "run.html"

    def shows(text):
        return page.exists() and text in page.read_text(encoding="utf-8")

    def append(some):
        with journal.open("a") as file:
            file.writelines(some)

    command = [*RSS, "report", journal, "--watch"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as watcher:
        try:
            assert "Waiting" in watcher.stderr.readline()
            append(lines[:8])
            wait_until(lambda: shows(f"has used {len(records(journal, 'evaluation'))}\n"))
            assert shows(RELOADS)
            append(lines[8:])
            assert watcher.wait(120) == 0
        finally:
            watcher.kill()
    assert shows("The answer, before and after")
    assert not shows(RELOADS)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("by_hand", [False, True])
def test_it_ends_when_the_runs_process_does_unless_that_only_asked(
    by_hand, lines, tmp_path, monkeypatch
):
    monkeypatch.setattr(files, "REFRESH_SECONDS", 0)
    monkeypatch.setattr(files, "REST", 0)
    journal, page, whole = tmp_path / "run.jsonl", tmp_path / "run.html", tmp_path / "whole.jsonl"
    asked = [{"event": "asked", "id": 0}] * by_hand
    rewrite(journal, [*records(whole)[:8], *asked])
    looks = []

    def writer_of(_):
        looks.append(None)
        if len(looks) == 5:
            rewrite(journal, records(whole))
        return len(looks) == 1

    monkeypatch.setattr(files, "writer_of", writer_of)
    states = list(files.watch(journal, page))
    assert states == ["running", "finished" if by_hand else "stopped"]
    assert RELOADS not in page.read_text(encoding="utf-8")


def test_a_reader_of_the_old_page_still_gets_all_of_it(tmp_path):
    files.write_atomically(page := tmp_path / "run.html", "the old page")
    with page.open() as reader:
        files.write_atomically(page, "new")
        assert (reader.read(), page.read_text()) == ("the old page", "new")
