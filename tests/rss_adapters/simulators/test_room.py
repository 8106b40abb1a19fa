"""Output that may be cut is never a value. A size limit and mocks stand in for a full disk."""

import errno
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

import rss
from rss_adapters import Command, minimize
from rss_adapters.simulators import capture
from tests.commands import evaluate, python
from tests.helpers import BOX, records, tool

resource = pytest.importorskip("resource")
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")

# Like C's printf, `put` carries on after a write that fails.
PUT = """
import contextlib, resource
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]), resource.RLIM_INFINITY))
def put(where):
    with contextlib.suppress(OSError):
        where = where if type(where) is int else os.open(where, os.O_WRONLY | os.O_CREAT)
        os.write(where, b'1.0\\n' * 99 + b'1000.5\\n')
"""


@pytest.fixture
def disk(monkeypatch, tmp_path):
    """Every disk is full while the file that this returns exists, and nearly full otherwise."""
    sign, real, usage = tmp_path / "full", tempfile.TemporaryFile, shutil.disk_usage(tmp_path)

    def temporary_file(**options):
        if sign.exists():
            sign.with_name("seen").touch()
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(**options)

    monkeypatch.setattr(tempfile, "TemporaryFile", temporary_file)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=10**6))
    return sign


@needs_linux
@pytest.mark.parametrize(
    ("code", "how"),
    [
        ("put(1)", {}),
        ("put(1)", {"pattern": r"(\S+)\n"}),
        ("put('out')", {"file": "out"}),
        ("put('steps'); print(open('steps').read().split()[-1])", {"scratch": True}),
    ],
)
def test_output_that_meets_a_size_limit_stops_the_run(tmp_path, code, how):
    assert evaluate(python(PUT + code, 404, cwd=tmp_path, **how)).value == 1000.5
    (tmp_path / "out").unlink(missing_ok=True)
    for limit in 396, 398:  # after a whole line, and inside the value
        with pytest.raises(rss.SimulatorError, match=f"stored whole.* limit of {limit} bytes"):
            evaluate(python(PUT + code, limit, cwd=tmp_path, **how))


@needs_linux
def test_cut_errors_matter_only_if_the_program_fails():
    assert evaluate(python(PUT + "put(2); print(5)", 100)).value == 5
    with pytest.raises(rss.SimulatorError, match="limit of 100 bytes"):
        evaluate(python(PUT + "put(2); os._exit(1)", 100))


def test_a_template_that_does_not_fit_stops_the_run(tmp_path, monkeypatch):
    def write_bytes(path, content):
        raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))

    (tmp_path / "deck").write_text("{seed}")
    monkeypatch.setattr(Path, "write_bytes", write_bytes)
    with pytest.raises(rss.SimulatorError, match=r"stored whole: .*quota"):
        evaluate(python("print(1)", templates=["deck"], scratch=True, cwd=tmp_path))


def test_a_full_disk_is_no_value_and_no_failure_and_the_run_resumes(tmp_path, disk):
    code = "if sys.argv[1] == '2' and not os.path.exists('seen'): open('full', 'w'); print(6)\n"
    command = python(code + "else: print(1000)", "{index}", cwd=tmp_path)
    study = {"budget": 12, "search": "rls", "journal": tmp_path / "run.jsonl"}
    with pytest.raises(rss.SimulatorError, match="stored whole: No space left"):
        minimize(command, BOX, **study)
    disk.unlink()
    minimize(command, BOX, trust_journal=True, **study)
    assert [line["value"] for line in records(study["journal"], "evaluation")] == [1000] * 12


@needs_linux
def test_a_disk_that_is_full_for_a_while_is_noticed(tmp_path, disk):
    code = (
        "import time; open('full', 'w')\n"
        "while not os.path.exists('seen'): time.sleep(0.01)\n"
        "os.remove('full'); print(6)"
    )
    with pytest.raises(rss.SimulatorError, match="No space left"):
        evaluate(python(code, cwd=tmp_path, timeout=60))


CUT_ONCE = """
text = ' ' * 4094 + '1000.5'
out = open('out', 'w') if sys.argv[1:] else sys.stdout
out.write(text if os.path.exists('ran') else text[:4096]); out.flush()
open('ran', 'w')
"""


@pytest.mark.parametrize("file", ["out", None])
def test_output_that_ends_with_a_block_is_run_again_or_on_a_tight_disk_refused(
    tmp_path, monkeypatch, request, file
):
    monkeypatch.setattr(capture, "_file_in_memory", lambda: None)
    command = python(CUT_ONCE, *[file] * bool(file), file=file, cwd=tmp_path)
    assert evaluate(command) == (1000.5, 1)  # the second call counts as a retry
    request.getfixturevalue("disk")
    (tmp_path / "ran").unlink()
    with pytest.raises(rss.SimulatorError, match=r"nearly full.* at 4,096 bytes"):
        evaluate(command)


def test_whole_output_may_end_with_a_block():
    code = "open('out', 'w').write('7'.rjust(4096))"
    assert evaluate(python(code, file="out", scratch=True)).value == 7


def test_a_scrap_at_the_end_of_a_log_is_not_joined_to_the_next_value(tmp_path):
    (tmp_path / "log").write_text("1000.5\n10")
    command = python("print(1000.5, file=open('log', 'a'))", file="log", cwd=tmp_path)
    assert evaluate(command).value == 1000.5
    assert (tmp_path / "log").read_text().startswith("1000.5\n10")


# It goes on once the start of its output has left memory.
LONG = """
import time
os.write(1, b'first 1\\n' + b'x' * 9 * 2**20)
while os.fstat(1).st_blocks * 512 > 4 * 2**20: time.sleep(0.01)
print('\\nlast 2')
"""


@needs_linux
def test_long_output_moves_to_disk_whole():
    command = python(LONG, pattern=r"first (?P<a>\d)|last (?P<b>\d)", timeout=60)
    assert evaluate(command).value == {"a": 1, "b": 2}


@needs_linux
def test_a_move_to_disk_that_fails_stops_the_run(monkeypatch):
    def temporary_file(dir=None):  # a small trial still fits
        return Path(os.devnull if dir else "/dev/full").open("wb")

    monkeypatch.setattr(tempfile, "TemporaryFile", temporary_file)
    with pytest.raises(rss.SimulatorError, match="stored whole: No space left"):
        evaluate(python(LONG, timeout=60))


def test_node_loses_nothing_when_it_exits_at_once():
    code = "console.log('1\\n'.repeat(1e6) + 77); process.exit()"
    assert evaluate(Command([tool("node"), "-e", code])).value == 77


def test_a_helper_may_finish_passing_on_the_output():
    code = "print(1, flush=True)\nif not os.fork(): sum(range(2 * 10**6)); print(1000)"
    assert evaluate(python(code)).value == 1000
