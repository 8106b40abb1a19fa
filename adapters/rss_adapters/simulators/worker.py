"""A long-lived program that answers requests as JSON lines. See docs/protocols.md."""

import json
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

from rss import Failure, Request
from rss_adapters.protocol import LONGEST_LINE, request_message
from rss_adapters.simulators.base import Fault, Value
from rss_adapters.simulators.children import Child
from rss_adapters.simulators.output import json_value
from rss_adapters.simulators.processes import Program, with_stderr

_EXIT_SECONDS = 2.0  # to exit by itself once its input is closed
_MOST_UNREAD_CHATTER, _MOST_UNREAD_REPLIES = 1000, 3  # lines held for a worker that floods us


class Worker(Program):
    """Starts one copy of the program for each evaluation that runs at once, and keeps it."""

    def _start_afresh(self) -> None:
        super()._start_afresh()
        self._idle: SimpleQueue[_Copy] = SimpleQueue()
        self._thread = threading.local()

    def attempt(self, request: Request) -> Value:
        # What ended one copy may have ended the idle ones too, so a retry gets a new one.
        after_fault, self._thread.after_fault = getattr(self._thread, "after_fault", False), False
        try:
            while not after_fault and (copy := self._take_idle()):
                if (value := self._ask(copy, request)) is not None:
                    return value
            value = self._ask(self._start(), request)
        except Fault:
            self._thread.after_fault = True
            raise
        assert value is not None
        return value

    def close(self) -> None:
        copies = list(iter(self._take_idle, None))
        try:
            for copy in copies:
                copy.close_input()
            deadline = time.monotonic() + _EXIT_SECONDS
            for copy in copies:
                with suppress(subprocess.TimeoutExpired):
                    copy.process.wait(max(0, deadline - time.monotonic()))
        finally:
            super().close()
        for copy in copies:
            copy.finish()

    def _take_idle(self) -> "_Copy | None":
        with suppress(Empty):
            return self._idle.get_nowait()
        return None

    def _ask(self, copy: "_Copy", request: Request) -> Value | None:
        """None if the copy had ended while it was idle, which is no fault of this request."""
        child, was_idle = copy.child, copy.has_replied
        message = (b"" if was_idle else self._greeting()) + _line(self._message(request))
        try:
            with child.deadline(self.timeout):
                reply = copy.exchange(message, may_chatter=self.timeout is not None)
                if reply is None:
                    with suppress(subprocess.TimeoutExpired):
                        copy.process.wait(_EXIT_SECONDS)
            if reply is not None and not child.timed_out:
                value = self._value(reply, request)
                self._idle.put(copy)
                return value
            child.end()
            child.wait()
            if child.timed_out or not (was_idle and copy.never_read(message)):
                ending = self._ending(child)
                raise Fault(f"the worker {ending} without a reply{copy.stray_output()}")
        except Fault as fault:
            raise Fault(with_stderr(str(fault), copy.discard())) from None
        except BaseException:
            copy.discard()
            raise
        copy.discard()
        return None

    def _greeting(self) -> bytes:
        """What a new copy is sent before its first request."""
        return b""

    def _value(self, line: bytes, request: Request) -> Value:
        if len(line) > LONGEST_LINE:
            raise Fault(
                f"the worker's reply is longer than the limit of {LONGEST_LINE // 2**20} MB"
            )
        text = line.decode(errors="replace").strip()
        try:
            reply = json.loads(text)
        except (ValueError, RecursionError):
            reply = None
        if not isinstance(reply, dict):
            raise Fault(f"the worker's reply is not a JSON object: {text[:200]!r}")
        if reply.get("id") != request.id:
            raise Fault(f"the worker's reply has the wrong id, not {request.id}: {text[:200]!r}")
        if reply.get("error") not in (None, "", False):
            return Failure(str(reply["error"])[-4000:])
        if "value" not in reply:
            raise Fault(f"the worker's reply has neither a value nor an error: {text[:200]!r}")
        if reply["value"] is None:  # how JavaScript writes NaN
            return Failure("the value was null")
        return json_value(reply["value"], "the worker's value")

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

    def __init__(self, child: Child) -> None:
        process = child.process
        assert process.stdin
        self.child, self.process, self._stdin = child, process, process.stdin
        self._lines: SimpleQueue[bytes] = SimpleQueue()
        self._room_for_replies = threading.Semaphore(_MOST_UNREAD_REPLIES)
        self.has_replied = self._delivered = False
        self._stray = b""
        self._stderr: deque[bytes] = deque(maxlen=40)
        self._stderr_reader = threading.Thread(
            target=self._read_stderr, args=(process.stderr,), daemon=True
        )
        self._stderr_reader.start()
        threading.Thread(target=self._read_replies, args=(process.stdout,), daemon=True).start()

    def exchange(self, message: bytes, may_chatter: bool) -> bytes | None:
        """The reply's line, or None if the worker ended first.

        A line that is no JSON object is skipped as a banner before the first reply, and later only
        if it `may_chatter`. It might stand in place of a reply, for which the wait would never end.
        """
        self._delivered = False
        with suppress(OSError):
            if self.has_replied and self.process.poll() is not None:
                return None
            self._stdin.write(message)
            self._stdin.flush()
            self._delivered = True
        if self.has_replied and not self._delivered:
            return None
        while line := self._next_line():
            skippable = may_chatter or not self.has_replied
            if _is_reply(line) or not skippable:
                self._room_for_replies.release()
                self.has_replied, self._stray = True, b""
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

    def never_read(self, message: bytes) -> bool:
        """Whether it ended with the message still in the pipe. Only Linux lets the writer look."""
        if sys.platform == "linux" and self._delivered:
            import fcntl
            import termios

            unread = fcntl.ioctl(self._stdin, termios.FIONREAD, bytes(4))
            return int.from_bytes(unread, sys.byteorder) >= len(message)
        return not self._delivered

    def stray_output(self) -> str:
        line = self._stray.decode(errors="replace").strip()[:200]
        return f" (it printed {line!r}, which is not a JSON object)" if line else ""

    def close_input(self) -> None:
        with suppress(OSError):
            self._stdin.close()

    def discard(self) -> str:
        self.child.end()
        self.child.release()
        return self.finish()

    def finish(self) -> str:
        """The end of its stderr, once it is dead."""
        self.close_input()
        self._stderr_reader.join(_EXIT_SECONDS)
        return b"".join(list(self._stderr)).decode(errors="replace")

    def _read_replies(self, stdout: IO[bytes]) -> None:
        with stdout:
            while line := stdout.readline(LONGEST_LINE + 1):
                line = line if len(line) > LONGEST_LINE else line.lstrip(b"\xef\xbb\xbf \t\r\n")
                if _is_reply(line):
                    if self._room_for_replies.acquire(blocking=False):
                        self._lines.put(line)
                elif line and self._lines.qsize() < _MOST_UNREAD_CHATTER:
                    self._lines.put(line[:1000])
        self._lines.put(b"")

    def _read_stderr(self, stderr: IO[bytes]) -> None:
        with stderr:
            while line := stderr.readline(2000):
                self._stderr.append(line)


def _line(message: dict[str, Any]) -> bytes:
    return json.dumps(message).encode() + b"\n"


def _is_reply(line: bytes) -> bool:
    return line.startswith(b"{") or len(line) > LONGEST_LINE
