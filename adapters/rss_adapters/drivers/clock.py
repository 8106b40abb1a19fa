"""Keeping a time limit: the driver's clock, which tells the machine how much will still fit."""

import math
import time
from collections import deque
from typing import Any

from rss.machine.early_end import EndsEarly

SAFETY = 0.95  # of the time that is left
FEWEST_TIMED = 20  # recent evaluations that the pace is taken from, once there are enough
RECENT_SHARE = 0.25  # of all evaluations, if that is more
MOST_KEPT_BACK = 0.1  # of the limit, for the slowest run, which all the workers wait for at the end
NEWS = 0.1  # a change by this share of what is left to spend is worth telling
LOG_EVERY = 0.02  # of the limit, so that a run that is killed forgets little of the time used


class Clock:
    def __init__(self, machine: EndsEarly[Any]) -> None:
        self._machine, self._limit = machine, machine.options.time_limit or math.inf
        self._began = time.monotonic() - machine.elapsed
        self._most_at_once = 1
        self._started: dict[int, float] = {}
        self._lengths: deque[float] = deque(maxlen=2 * FEWEST_TIMED)
        self.forget_the_pace()

    @property
    def elapsed(self) -> float:
        return round(time.monotonic() - self._began, 3)

    def forget_the_pace(self) -> None:
        """The pauses of an outage say nothing of the simulator's speed."""
        self._marks = deque([(time.monotonic(), self._machine.evaluations)])
        self._arrivals = 0

    def enforce(self) -> None:
        if (elapsed := self.elapsed) >= self._limit:
            self._machine.time_is_up(elapsed)

    def note_start(self, request_id: int) -> None:
        self._started[request_id] = time.monotonic()

    def note_arrival(self, request_id: object, running: int) -> None:
        """Call it before the value is told, since the machine then plans its next step."""
        machine, marks = self._machine, self._marks
        self._arrivals += 1
        if isinstance(request_id, int) and request_id in self._started:
            self._lengths.append(time.monotonic() - self._started.pop(request_id))
        self._most_at_once = at_once = max(self._most_at_once, running)
        marks.append((time.monotonic(), machine.evaluations + 1))
        # The first runs pay for starting up. Runs that began together may all end together.
        recent = min(self._arrivals / 2, max(FEWEST_TIMED, RECENT_SHARE * self._arrivals))
        while len(marks) - 1 > max(recent, 2 * at_once - 1):
            marks.popleft()
        planned = machine.options.budget if machine.expected is None else machine.expected
        is_awaited = planned is None and len(machine.pending) <= self._arrivals
        if self._arrivals < max(2, min(at_once, machine.options.width)) and not is_awaited:
            return
        budget, elapsed = self._forecast(), self.elapsed
        if (
            planned is None
            or abs(budget - planned) > max(1, NEWS * (planned - machine.evaluations))
            or elapsed - machine.elapsed >= LOG_EVERY * self._limit
        ):
            machine.forecast(budget, elapsed)

    def _forecast(self) -> int:
        (then, before), (now, told) = self._marks[0], self._marks[-1]
        pace = max(1, told - before) / max(now - then, 1e-6)
        left = SAFETY * (self._limit - self.elapsed)
        if self._most_at_once > 1:
            slowest = max(self._lengths, default=0)
            left -= min(slowest, MOST_KEPT_BACK * self._limit)
        budget = told + max(0, int(pace * left))
        return min(budget, self._machine.options.budget or budget)
