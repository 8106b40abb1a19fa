"""A Python function in worker processes, where it can be timed out and cannot crash the run."""

import base64
import json
import os
import re
import sys
import tempfile
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import cloudpickle

from rss import Request, SettingError
from rss_adapters.simulators.processes import PathLike
from rss_adapters.simulators.worker import Worker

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
        if callable(target):
            source = ["pickle", self._pickled(target)]
        elif isinstance(target, str) and re.fullmatch(r"\w[\w.-]*(?<!\.py):[\w.]+", target):
            source = ["import", target]
        else:
            raise SettingError(f'python must look like "module:function", not {target!r:.200}')
        super().__init__([*_HOST, *source], timeout=timeout, retries=retries, cwd=cwd, env=env)
        path = [str(Path(entry).resolve()) for entry in sys.path]
        self.env["RSS_IMPORT_PATH"] = json.dumps(
            path if callable(target) else [str(self.cwd), *path]
        )

    def describe(self) -> str:
        return self.arguments[-1]

    def _message(self, request: Request) -> dict[str, Any]:
        # Unlike JSON, this keeps arrays, choices and instances as they are.
        x = base64.b64encode(cloudpickle.dumps((request.x, request.instance))).decode()
        return {"id": request.id, "x": x, "seed": request.seed, "index": request.index}

    def _pickled(self, function: Callable[..., Any]) -> str:
        try:
            content = cloudpickle.dumps(function)
        except Exception as error:
            raise SettingError(
                f"the simulator cannot be sent to another process: {error}"
            ) from None
        descriptor, name = tempfile.mkstemp(prefix="rss-", suffix=".pickle")
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
        weakref.finalize(self, Path(name).unlink, missing_ok=True)
        return name
