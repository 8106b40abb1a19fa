import pytest

import rss
from rss_adapters import Worker
from rss_adapters.simulators.isolated import Isolated
from tests.helpers import is_running

# Does what x["do"] says, and otherwise answers with its process id.
PROGRAM = """
import json, os, sys, time
print("Model 1.0 starting", flush=True)
for line in sys.stdin:
    request = json.loads(line)
    reply = {"id": request["id"], "value": os.getpid()}
    print("last words", file=sys.stderr, flush=True)
    exec(request["x"]["do"])
    print(json.dumps(reply), flush=True)
"""


@pytest.fixture
def worker():
    with Worker(["{python}", "-S", "-c", PROGRAM], timeout=3, retries=1) as running:
        yield running


def do(worker, code=""):
    return worker.evaluate(rss.Request(5, {"do": code}, 7, 3))


def test_one_process_answers_every_request_and_ends_with_the_run(worker):
    pid = do(worker).value
    assert do(worker, "print('progress'); sys.stderr.write('x' * 10**7)") == (pid, 0)
    assert do(worker, "reply['value'] = request['seed'] * 10 + request['index']").value == 73
    worker.close()
    assert not is_running(int(pid))


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("time.sleep(600)", "timed out after 3 s"),
        ("os._exit(4)", "exited with code 4"),
        ("reply['id'] = 6", "wrong id"),
        ("print('{oops')", "not a JSON object"),
        ("reply['value'] = '1,5'", "ambiguous"),
        ("del reply['value']", "neither a value nor an error"),
        ("reply['pad'] = 'x' * 2**25", "longer than the limit"),
    ],
)
def test_a_fault_is_retried_on_a_new_process_and_then_is_a_failure(worker, code, words):
    first = do(worker).value
    failure, retries = do(worker, code)
    assert retries == 1
    assert words in failure.message
    assert "last words" in failure.message
    assert not is_running(int(first))
    assert do(worker).value != first


def test_an_error_reply_is_a_failure_with_no_retry_and_no_restart(worker):
    pid = do(worker).value
    assert do(worker, "reply = {'id': 5, 'error': 'unstable'}") == (rss.Failure("unstable"), 0)
    assert do(worker).value == pid


def test_without_a_timeout_garbage_in_place_of_a_reply_does_not_hang():
    with Worker(["{python}", "-S", "-c", PROGRAM], retries=0) as worker:
        do(worker)
        assert "not a JSON object" in do(worker, "reply = 1.5").value.message


def test_a_python_function_may_print_raise_and_crash(tmp_path):
    (tmp_path / "model.py").write_text(
        "import os\ndef f(x, seed):\n    print('{chatter')\n    return eval(x['do'])\n"
    )
    with Isolated("model:f", cwd=tmp_path, retries=0) as function:
        assert "ZeroDivisionError" in do(function, "1 / 0").value.message
        assert "exited with code 9" in do(function, "os._exit(9)").value.message
        assert do(function, "seed").value == 7
