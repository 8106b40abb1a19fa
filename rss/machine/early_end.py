"""Ending before the budget is spent: on the user's word, or to keep a time limit.

The machine reads no clock. A driver tells it how many evaluations fit, and when the time is up.
Each such call is logged where it happened, so that a replay can make it again.
"""

import math

from rss import checks
from rss.errors import SettingError
from rss.events import Cutoff, Forecast
from rss.machine.ask_tell import Answer, Machine
from rss.machine.outcome import StopReason


class EndsEarly(Machine[Answer]):
    elapsed = 0.0  # the seconds of the time limit that are used, as last told
    expected: int | None = None  # the last forecast
    _cutoff: StopReason | None = None

    def finish(self) -> None:
        """Go to the ending now. Requests that were handed out still count, and the rest lapse."""
        if not self.done and not self._cutoff:
            self._cut_off(Cutoff(StopReason.FINISHED_EARLY, self._first_of_last_unasked(math.inf)))

    def forecast(self, budget: int, elapsed: float) -> None:
        """Plan for the `budget` evaluations in all that the time limit is expected to allow."""
        if self.options.time_limit is None:
            raise SettingError("a forecast is for a run with a time_limit")
        budget = min(checks.whole("budget", budget), self.options.budget or budget)
        if not self.done and not self._cutoff:
            # Withdrawing a request ends the search, so it takes more than an early, rough forecast.
            is_late = checks.non_negative("elapsed", elapsed) > self.options.time_limit / 2
            first = self._first_of_last_unasked(self._too_many_for(budget) if is_late else 0)
            self._follow(Forecast(budget, float(elapsed), first))

    def time_is_up(self, elapsed: float) -> None:
        """End with the values that have been told. Every other request lapses."""
        if not self.done:
            elapsed = checks.non_negative("elapsed", elapsed)
            self._cut_off(Cutoff(StopReason.TIME_LIMIT, min(self._open), elapsed))

    def _plan_for(self, budget: int) -> None:
        self.sampler.allow(budget)

    def _too_many_for(self, budget: int) -> float:
        """How many of the requests in flight must give way to the ending."""
        return 0

    def _budget_to_finish(self) -> int:
        return self.sampler.spent

    def _why_spent(self) -> StopReason:
        is_short = self.expected not in (None, self.options.budget)
        return self._cutoff or (StopReason.TIME_LIMIT if is_short else StopReason.BUDGET)

    def _follow(self, forecast: Forecast) -> None:
        with self.log:
            self.log.emit(forecast)
            self.expected, self.elapsed = forecast.budget, forecast.elapsed
            self._withdraw(forecast.withdrawn_from)
            self._plan_for(forecast.budget)
            self._move_on()

    def _cut_off(self, cutoff: Cutoff) -> None:
        with self.log:
            self.log.emit(cutoff)
            self._cutoff, self.elapsed = StopReason(cutoff.reason), cutoff.elapsed or self.elapsed
            self._withdraw(cutoff.withdrawn_from)
            if self._cutoff is StopReason.TIME_LIMIT:
                self.sampler.close()
            else:
                self._plan_for(self._budget_to_finish())
            self._move_on()

    def _first_of_last_unasked(self, count: float) -> int | None:
        """The first id of the newest `count` requests, short of any that was handed out or told."""
        first = None
        for request in reversed(self._queue):
            if count <= 0 or request.id not in self._open:
                break
            first, count = request.id, count - 1
        return first
