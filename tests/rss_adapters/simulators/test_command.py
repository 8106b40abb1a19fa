import json
import math
import os

import pytest

import rss
from rss_adapters import Command, minimize
from tests.commands import evaluate, python
from tests.helpers import BOX, is_running, wait_until


def test_values_arrive_exactly_and_as_plain_arguments(tmp_path):
    text = "a b; $(touch owned) `x` \"q\" 'r' {seed} é *"
    x = {"real": 0.1 + 0.2, "whole": 2**53, "text": text, "flag": True}
    code = "import json; json.dump(sys.argv[1:], open('seen', 'w')); print(0)"
    arguments = "{real}", "n={whole}", "{text}", "{flag}", "{seed}/{index}", "{{seed}}"
    assert evaluate(python(code, *arguments, cwd=tmp_path), x).value == 0
    seen = json.loads((tmp_path / "seen").read_text())
    assert seen == ["0.30000000000000004", f"n={2**53}", text, "true", "7/3", "{seed}"]
    assert [path.name for path in tmp_path.iterdir()] == ["seen"]


@pytest.mark.parametrize("how", [{}, {"pattern": r"^(2\.5)$"}])
def test_100_mb_of_output_does_no_harm(how):
    code = "for out in sys.stdout, sys.stderr: out.write(('x' * 99 + '\\n') * 10**6)\nprint(2.5)"
    assert evaluate(python(code, **how)).value == 2.5


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("print(1); sys.exit(3)", "exited with code 3"),
        ("os.kill(os.getpid(), 9)", "killed by signal 9"),
        ("print('garbage')", "not a number: 'garbage'"),
    ],
)
def test_a_fault_is_retried_and_then_is_a_failure_with_the_tail_of_stderr(code, words):
    failure, retries = evaluate(python(f"os.write(2, b'last words')\n{code}"))
    assert retries == 2
    assert words in failure.message
    assert failure.message.endswith("last words")


def test_a_retry_that_works_is_counted_and_is_no_failure(tmp_path):
    code = "if os.path.exists('tried'): os.remove('tried'); print(1)\nelse: open('tried', 'w')"
    result = minimize(python(code, cwd=tmp_path), BOX, budget=5, search="rls")
    assert (result.evaluations, result.retries, result.failures) == (5, 5, 0)


def test_a_timeout_ends_even_a_grandchild_that_left_the_process_group(tmp_path):
    code = (
        "import time\n"
        "if not os.fork():\n"
        "    os.setsid()\n"
        "    if os.fork(): os._exit(0)\n"
        "    open('pid', 'w').write(str(os.getpid()))\n"
        "time.sleep(600)"
    )
    failure, _ = evaluate(python(code, timeout=2, retries=0, cwd=tmp_path))
    assert "timed out after 2 s" in failure.message
    wait_until(lambda: not is_running(int((tmp_path / "pid").read_text())), 10)


def test_copies_that_run_at_once_each_have_an_empty_scratch_folder():
    code = "n = len(os.listdir()); open('out.txt', 'w').write(str(n + float(sys.argv[1])))"
    command = python(code, "{x0}", file="out.txt", scratch=True)
    events = []
    minimize(command, BOX, budget=24, width=4, workers=4, observer=events.append)
    assert [e.value - e.x[0] for e in events if e.name == "evaluation"] == [0] * 24


def test_copies_that_would_share_a_file_are_refused():
    with pytest.raises(rss.SettingError, match="scratch"):
        minimize(python("", file="out.txt"), BOX, budget=9, width=2, workers=2)


def test_an_old_file_is_not_taken_for_the_new_one(tmp_path):
    (tmp_path / "out.txt").write_text("1")
    assert math.isnan(python("", file="out.txt", cwd=tmp_path)({}, 1))


@pytest.mark.parametrize(
    "code",
    [
        "os.utime('out.txt')",
        "text = open('out.txt').read() if os.listdir() else ''; open('out.txt', 'w').write(text)",
        "open('out.txt', 'a').write('starting\\n')",
    ],
)
def test_nor_is_one_that_was_touched_copied_or_added_to(tmp_path, code):
    (tmp_path / "out.txt").write_text("cost 1\n")
    command = python(code, file="out.txt", pattern=r"cost (\d)", cwd=tmp_path)
    assert isinstance(evaluate(command).value, rss.Failure)
    assert [path.name for path in tmp_path.iterdir()] == ["out.txt"]
    assert (tmp_path / "out.txt").read_text().startswith("cost 1\n")


@pytest.mark.parametrize(
    ("code", "is_new"), [("", False), ("open('out.txt', 'w').write('1')", True)]
)
def test_a_file_that_we_may_not_move_is_judged_by_its_time(tmp_path, code, is_new):
    (tmp_path / "out.txt").write_text("1")
    os.utime(tmp_path / "out.txt", (9, 9))
    (tmp_path / "out.txt.rss-old").mkdir()  # stands in for a lack of rights, which root never has
    assert (evaluate(python(code, file="out.txt", cwd=tmp_path)).value == 1) == is_new


@pytest.mark.parametrize(
    ("mode", "runs", "left"), [("w", 6, "2\n"), ("a", 5, "1\n12\n12\n12\n2\n")]
)
def test_a_value_that_repeats_is_still_read_and_a_log_is_kept(tmp_path, mode, runs, left):
    code = f"open('runs', 'a').write('.'); print(sys.argv[1], file=open('out.txt', {mode!r}))"
    with python(code, "{x0}", file="out.txt", cwd=tmp_path, retries=0) as command:
        assert [command([x], 1) for x in (1, 12, 12, 12, 2)] == [1, 12, 12, 12, 2]
    assert (tmp_path / "out.txt").read_text() == left
    assert len((tmp_path / "runs").read_text()) == runs


def test_control_codes_in_stderr_do_not_reach_the_message():
    code = r"sys.exit('\x1b[2Jno\x07 licence\x1b]0;title\x9b')"
    message = evaluate(python(code, retries=0)).value.message
    assert message.endswith(r"ends: no\x07 licence\x1b]0;title\x9b")


def test_mistakes_in_the_command_are_errors_and_not_failures():
    with pytest.raises(rss.SettingError, match="list of arguments"):
        Command("node model.js")
    with pytest.raises(rss.SettingError, match="Did you mean 'rate'"):
        evaluate(python("", "{rat}"), {"rate": 1})
    with pytest.raises(rss.SimulatorError, match="cannot start 'no-such-program'"):
        evaluate(Command(["no-such-program"]))
    with pytest.raises(rss.SimulatorError, match=r"'a\\x00b'\]: embedded null byte$"):
        evaluate(python("", "{rule}"), {"rule": "a\0b"})


def test_only_a_bare_name_is_pointed_to_the_file_beside_the_study(tmp_path):
    (tmp_path / "model").write_text("not executable")
    with pytest.raises(rss.SimulatorError, match=r'write "\./model"'):
        evaluate(Command(["model"], cwd=tmp_path))
    with pytest.raises(rss.SimulatorError) as refusal:
        evaluate(Command([str(tmp_path / "model")], cwd=tmp_path))
    assert "write" not in str(refusal.value)


@pytest.mark.parametrize(("argument", "how"), [("{scratch}/deck", {}), ("deck", {"scratch": True})])
def test_a_template_is_filled_in_and_otherwise_copied_byte_for_byte(tmp_path, argument, how):
    deck = b'\xef\xbb\xbf{"a": {a}}\r\ncaf\xe9 {seed} {{a}}\n'
    (tmp_path / "deck").write_bytes(deck)
    code = "import shutil; shutil.copy(*sys.argv[1:]); print(0)"
    command = python(code, argument, "{here}/seen", templates=["deck"], cwd=tmp_path, **how)
    assert evaluate(command, {"a": 0.5}).value == 0
    assert (tmp_path / "seen").read_bytes() == b'\xef\xbb\xbf{"a": 0.5}\r\ncaf\xe9 7 {a}\n'
    assert (tmp_path / "deck").read_bytes() == deck


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"templates": "deck"}, "must be a list of files"),
        ({"templates": ["gone"]}, "cannot read the template .*gone"),
        ({"templates": ["binary"]}, "must be text"),
        ({"templates": ["deck", "./deck"]}, "two templates are called deck"),
        ({"templates": ["deck"], "scratch": False}, "give it {scratch}/deck"),
        ({"templates": ["deck"]}, "deck has the unknown placeholder {rat}. Did you mean 'rate'"),
    ],
)
def test_a_template_that_cannot_work_is_refused_by_name(tmp_path, settings, words):
    (tmp_path / "deck").write_text("{rat}")
    (tmp_path / "binary").write_bytes(b"ELF\1\0\0\0{rate}")
    with pytest.raises(rss.SettingError, match=words):
        evaluate(python("print(0)", cwd=tmp_path, **{"scratch": True, **settings}), {"rate": 1})


def test_an_exit_code_beside_a_value_points_to_exit_codes():
    solver = Command(["{python}", "-c", "print('steps: 7'); exit(20)"], pattern=r"steps: (\d+)")
    assert "list it in exit_codes" in solver.evaluate(rss.Request(0, [], 1, 0)).value.message
