"""The worker's side of the JSON-lines protocol, for a simulator written in Python."""

import base64
import importlib
import json
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rss import Failure, Request
from rss_adapters.simulators.function import Function, raised


def answer_requests(load: Callable[[], Callable[..., Any]], *, pickled_x: bool = False) -> None:
    """Serve the function that `load` returns, until standard input ends."""
    # The protocol keeps the real streams. What the simulator prints, even from C, goes to stderr.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    simulator = Function(load())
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


def _load(kind: str, source: str) -> Any:
    if kind == "pickle":
        return pickle.loads(Path(source).read_bytes())
    module, _, name = source.partition(":")
    found: Any = importlib.import_module(module)
    for part in name.split("."):
        found = getattr(found, part)
    return found


if __name__ == "__main__":
    sys.path[:] = json.loads(os.environ["RSS_IMPORT_PATH"])
    answer_requests(lambda: _load(*sys.argv[1:]), pickled_x=True)
