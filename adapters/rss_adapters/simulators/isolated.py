"""A Python function in worker processes, where it can be timed out and cannot crash the run."""

import base64
import json
import pickle
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import cloudpickle

from rss import Request, SettingError
from rss_adapters.notices import notify
from rss_adapters.simulators.base import Value
from rss_adapters.simulators.module_state import ModuleState, StateError
from rss_adapters.simulators.pickling import dumps
from rss_adapters.simulators.processes import PathLike
from rss_adapters.simulators.worker import Worker

IMPORT_PATH = "RSS_IMPORT_PATH"  # the environment variable that tells the host where to import from

# -P keeps a user's file named like a library, say queue.py, from breaking the host's own imports.
_HOST = ["{python}", "-P", "-m", "rss_adapters.simulators.host"]


class Isolated(Worker):
    """`target` is the function, or "module:function" to import it from `cwd` or the path."""

    def __init__(
        self,
        target: str | Callable[..., Any],
        *,
        timeout: float | None = None,
        retries: int = 2,
        cwd: PathLike | None = None,
        env: Mapping[str, str] | None = None,
    ) -> None:
        self.pickled = _pickled(target) if callable(target) else b""
        if callable(target):
            source = ["pickle", str(len(self.pickled))]
        elif isinstance(target, str) and re.fullmatch(r"\w[\w.-]*(?<!\.py):[\w.]+", target):
            source = ["import", target]
        else:
            raise SettingError(f'python must look like "module:function", not {target!r:.200}')
        super().__init__([*_HOST, *source], timeout=timeout, retries=retries, cwd=cwd, env=env)
        self.import_path = _import_path()

    def describe(self) -> str:
        return self.arguments[-1]

    def _message(self, request: Request) -> dict[str, Any]:
        # Unlike JSON, this keeps arrays, choices and instances as they are.
        x = base64.b64encode(cloudpickle.dumps((request.x, request.instance))).decode()
        return {"id": request.id, "x": x, "seed": request.seed, "index": request.index}

    def _environment(self) -> Mapping[str, str]:
        # These go before and after the host's own path. On a cluster, the sender's comes last.
        first = [*([] if self.pickled else [str(self.cwd)]), *_import_path()]
        return {**self.env, IMPORT_PATH: json.dumps([first, self.import_path])}

    def _greeting(self) -> bytes:
        return self.pickled

    def _value(self, line: bytes, request: Request) -> Value:
        if line.startswith(b'{"refusal"'):
            raise StateError(json.loads(line)["refusal"])
        return super()._value(line, request)


def _import_path() -> list[str]:
    return [str(Path(entry).resolve()) for entry in sys.path]


def _pickled(function: Callable[..., Any]) -> bytes:
    try:
        content = dumps(function)
    except Exception as error:
        raise SettingError(f"the simulator cannot be sent to another process: {error}") from None
    state = ModuleState(function)
    for note in state.notes:
        notify(note)
    return pickle.dumps((state, content))
