"""The observer that shows a run as it goes."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from time import monotonic, thread_time
from typing import Any, Self

from rss.events import Evaluation, Event, ExtraCalls, Finished, Started
from rss_adapters.journal.file import journal_path
from rss_adapters.journal.history import read_history
from rss_adapters.journal.state import RunState
from rss_adapters.progress.displays import Display, display_for
from rss_adapters.progress.status import Pace, State, Status

DRAWING_SHARE = 0.01  # of one processor, at most

# A full disk or a closed pipe ends the display, and not the run. Without a console, stderr is None.
_CANNOT_SHOW = (OSError, ValueError, AttributeError)


class Progress:
    """An observer that shows the answer so far, its gain, the failures and the time left.

    Use it in a `with` block. A resumed run does not repeat its earlier events, so give its
    `journal`. With `leave`, the last state stays on show when the run ends.
    """

    def __init__(
        self, journal: str | os.PathLike[str] | None = None, *, leave: bool = True
    ) -> None:
        self._run, self._leave = RunState(), leave
        self._lock = threading.Lock()  # between the run's thread and the one that draws
        self._writing = threading.RLock()
        self._showing: ExitStack | None = None
        self._last_state: State = "stopped"
        self._heard = self._failed = 0  # evaluations since the display opened
        if journal is not None and (path := Path(journal_path("journal", journal))).exists():
            read_history(path, self._run)

    def __enter__(self) -> Self:
        if self._run.result is None:
            self._open()
        return self

    def __exit__(self, *exception: object) -> None:
        self._close()

    def __call__(self, event: Event) -> None:
        if not isinstance(event, ExtraCalls):  # which may come after the end
            self._open()
        with self._lock:
            if self._run.last_leg or isinstance(event, Started):
                self._run.add(0, event)
            if isinstance(event, Evaluation):
                self._heard, self._heard_at = self._heard + 1, monotonic()
                self._failed += event.error is not None
        if isinstance(event, Finished):
            self._last_state = "finished"
            self._close()

    def _lines(self, state: State, pace: Pace | None = None) -> list[str]:
        if self._run.last_leg is None:  # it has missed the settings, and can only count
            return Status(state=state, evaluations=self._heard, failures=self._failed).lines()
        return Status.of(self._run, state, pace).lines()

    def _open(self) -> None:
        if self._showing is None:
            self._heard = self._failed = 0
            self._last_state = "stopped"
            self._began = self._heard_at = monotonic()
            self._showing, display = ExitStack(), display_for(sys.stderr)
            self._showing.callback(self._end, display)
            self._showing.enter_context(self._making_way_for_warnings(display))
            self._showing.enter_context(self._drawing(display))

    def _close(self) -> None:
        showing, self._showing = self._showing, None
        if showing is not None:
            showing.close()

    def _end(self, display: Display) -> None:
        with suppress(*_CANNOT_SHOW):
            if self._leave:
                display.leave(self._lines(self._last_state))
            else:
                display.clear()

    @contextmanager
    def _drawing(self, display: Display) -> Iterator[None]:
        """In a thread, so that the display is current all through a slow evaluation."""
        closing = threading.Event()

        def draw() -> None:
            pause = display.pause(0)
            with suppress(*_CANNOT_SHOW):
                while not closing.wait(pause):
                    before = thread_time()
                    self._draw(display)
                    cost = thread_time() - before
                    pause = max(display.pause(monotonic() - self._began), cost / DRAWING_SHARE)

        thread = threading.Thread(target=draw, name="rss progress", daemon=True)
        thread.start()
        try:
            yield
        finally:
            closing.set()
            thread.join()

    def _draw(self, display: Display) -> None:
        with self._lock:
            pace = Pace(self._heard, self._heard_at - self._began, monotonic() - self._heard_at)
            lines = self._lines("running", pace)
        with self._writing:  # a terminal that is slow or paused must not hold up the run
            display.show(lines)

    @contextmanager
    def _making_way_for_warnings(self, display: Display) -> Iterator[None]:
        show_warning = warnings.showwarning

        def show_cleanly(*arguments: Any, **options: Any) -> None:
            if os.getpid() != process:  # a forked worker has our locks, but not our thread
                return show_warning(*arguments, **options)
            with self._writing:
                with suppress(*_CANNOT_SHOW):
                    display.clear()
                return show_warning(*arguments, **options)

        process, warnings.showwarning = os.getpid(), show_cleanly
        try:
            yield
        finally:
            if warnings.showwarning is show_cleanly:
                warnings.showwarning = show_warning
