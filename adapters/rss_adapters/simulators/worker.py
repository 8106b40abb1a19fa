"""A long-lived program that answers requests as JSON lines. See docs/protocols.md."""

import json
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from rss import Failure, Request
from rss_adapters.protocol import LONGEST_LINE, request_message
from rss_adapters.simulators.base import Fault, Value
from rss_adapters.simulators.output import json_value
from rss_adapters.simulators.processes import Process, Program, with_stderr

_GRACE_SECONDS = 2.0  # to exit by itself once its input is closed


class Worker(Program):
    """Starts one copy of the program for each evaluation that runs at once, and keeps it."""

    def _start_afresh(self) -> None:
        super()._start_afresh()
        self._idle: SimpleQueue[_Copy] = SimpleQueue()

    def attempt(self, request: Request) -> Value:
        try:
            copy = self._idle.get_nowait()
        except Empty:
            copy = self._start()
        message = self._message(request)
        try:
            with self._deadline(copy.process) as expired:
                reply = copy.exchange(message, may_chatter=self.timeout is not None)
                if reply is None:
                    with suppress(subprocess.TimeoutExpired):
                        copy.process.wait(_GRACE_SECONDS)
                    self._kill(copy.process)
                    copy.process.wait()
                    ending = self._ending(copy.process, expired.is_set())
                    raise Fault(f"the worker {ending} without a reply{copy.stray_output()}")
                value = _value(reply, request.id)
        except Fault as fault:
            self._release(copy.process)
            raise Fault(with_stderr(str(fault), copy.finish())) from None
        self._idle.put(copy)
        return value

    def close(self) -> None:
        copies = [self._idle.get() for _ in range(self._idle.qsize())]
        for copy in copies:
            copy.close_input()
        for copy in copies:
            with suppress(subprocess.TimeoutExpired):
                copy.process.wait(_GRACE_SECONDS)
        super().close()
        for copy in copies:
            copy.finish()

    def _message(self, request: Request) -> dict[str, Any]:
        return request_message(request)

    def _start(self) -> "_Copy":
        arguments = [
            part.replace("{python}", sys.executable).replace("{here}", str(self.cwd))
            for part in self.arguments
        ]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        return _Copy(self._spawn(arguments, None, **pipes))


class _Copy:
    """One running copy of the worker. Threads drain its output, so that it never blocks on it."""

    def __init__(self, process: Process) -> None:
        assert process.stdin
        self.process, self._stdin = process, process.stdin
        self._lines: SimpleQueue[bytes] = SimpleQueue()
        self._has_replied = False
        self._stray = b""
        self._stderr: deque[bytes] = deque(maxlen=40)
        self._stderr_reader = threading.Thread(
            target=self._read_stderr, args=(process.stderr,), daemon=True
        )
        self._stderr_reader.start()
        threading.Thread(target=self._read_replies, args=(process.stdout,), daemon=True).start()

    def exchange(self, message: dict[str, Any], may_chatter: bool) -> bytes | None:
        """The reply's line, or None if the worker ended first.

        A line that is no JSON object is skipped as a banner before the first reply, and later only
        if it `may_chatter`. It might stand in place of a reply, for which the wait would never end.
        """
        with suppress(OSError):
            self._stdin.write(json.dumps(message).encode() + b"\n")
            self._stdin.flush()
        while line := self._next_line():
            skippable = may_chatter or not self._has_replied
            if line.startswith(b"{") or len(line) > LONGEST_LINE or not skippable:
                self._has_replied, self._stray = True, b""
                return line
            self._stray = line
        return None

    def _next_line(self) -> bytes:
        while True:
            ended = self.process.poll() is not None  # a grandchild may still hold the pipe open
            with suppress(Empty):
                return self._lines.get(timeout=0.2)
            if ended:
                return b""

    def stray_output(self) -> str:
        line = self._stray.decode(errors="replace").strip()[:200]
        return f" (it printed {line!r}, which is not a JSON object)" if line else ""

    def close_input(self) -> None:
        with suppress(OSError):
            self._stdin.close()

    def finish(self) -> str:
        """The end of its stderr, once it is dead."""
        self.close_input()
        self._stderr_reader.join(_GRACE_SECONDS)
        return b"".join(list(self._stderr)).decode(errors="replace")

    def _read_replies(self, stdout: IO[bytes]) -> None:
        with stdout:
            while line := stdout.readline(LONGEST_LINE + 1):
                line = line if len(line) > LONGEST_LINE else line.lstrip(b"\xef\xbb\xbf \t\r\n")
                if line:
                    self._lines.put(line)
        self._lines.put(b"")

    def _read_stderr(self, stderr: IO[bytes]) -> None:
        with stderr:
            while line := stderr.readline(2000):
                self._stderr.append(line)


def _value(line: bytes, request_id: int) -> Value:
    if len(line) > LONGEST_LINE:
        raise Fault(f"the worker's reply is longer than the limit of {LONGEST_LINE // 2**20} MB")
    text = line.decode(errors="replace").strip()
    try:
        reply = json.loads(text)
    except (ValueError, RecursionError):
        reply = None
    if not isinstance(reply, dict):
        raise Fault(f"the worker's reply is not a JSON object: {text[:200]!r}")
    if reply.get("id") != request_id:
        raise Fault(f"the worker's reply has the wrong id, not {request_id}: {text[:200]!r}")
    if reply.get("error") not in (None, "", False):
        return Failure(str(reply["error"])[-4000:])
    if "value" not in reply:
        raise Fault(f"the worker's reply has neither a value nor an error: {text[:200]!r}")
    if reply["value"] is None:  # how JavaScript writes NaN
        return Failure("the value was null")
    return json_value(reply["value"], "the worker's value")
