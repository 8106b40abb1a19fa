"""The worker's side of the JSON-lines protocol, for a simulator written in Python."""

import base64
import io
import json
import os
import pickle
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from rss import Failure, Request
from rss_adapters.simulators.function import Function, raised
from rss_adapters.simulators.isolated import IMPORT_PATH
from rss_adapters.simulators.module_state import StateError
from rss_adapters.simulators.pickling import find


def answer_requests(load: Callable[[], Callable[..., Any]], *, pickled_x: bool = False) -> None:
    """Serve the function that `load` returns, until standard input ends."""
    # The protocol keeps the real streams. What the simulator prints, even from C, goes to stderr.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # on Windows, a pipe gets a legacy code page
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)
    try:
        simulator = Function(load())
    except StateError as error:
        print(json.dumps({"refusal": str(error)}), file=replies, flush=True)
        return
    for line in filter(bytes.strip, requests):
        reply: dict[str, Any] = {"id": None}
        try:
            message = json.loads(line)
            reply["id"] = message["id"]
            x, instance = message["x"], message.get("instance")
            if pickled_x:
                x, instance = pickle.loads(base64.b64decode(x))
            index = message.get("index", 0)
            request = Request(message["id"], x, message["seed"], index, None, instance)
            value = simulator.evaluate(request).value
        except (ValueError, LookupError, TypeError) as error:
            value = Failure(f"bad request ({raised(error).message})")
        reply |= {"error": value.message} if isinstance(value, Failure) else {"value": value}
        print(json.dumps(reply), file=replies, flush=True)


def _read_exactly(size: int) -> bytes:
    """Without a buffer, which would swallow the first request."""
    content = bytearray()
    while len(content) < size and (part := os.read(0, min(size - len(content), 2**20))):
        content += part
    return bytes(content)


def _unpickled(content: bytes) -> Any:
    state, function = pickle.loads(content)
    state.restore()
    return pickle.loads(function)


if __name__ == "__main__":
    first, last = json.loads(os.environ[IMPORT_PATH])
    sys.path[:] = dict.fromkeys([*first, *sys.path, *last])
    kind, source = sys.argv[1:]
    if kind == "pickle":
        answer_requests(partial(_unpickled, _read_exactly(int(source))), pickled_x=True)
    else:
        answer_requests(partial(find, *source.split(":")), pickled_x=True)
