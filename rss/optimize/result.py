"""What an optimization ends with."""

from collections.abc import Collection
from typing import Any, NamedTuple, Self

import attrs

from rss.estimate.findings import as_interval
from rss.estimate.html_table import Cell, Row, as_html, figure
from rss.estimate.result import BaseResult
from rss.machine.outcome import estimate_in_words, left_out_in_words, point_in_words
from rss.plain import by_name, plain_with
from rss.printable import printable
from rss.space.goal import LONE_OUTPUT

_UNEQUAL_SEEDS = (
    "The gain is measured on the seeds that both points ran on, so it need not equal the "
    "difference between their means."
)


class Question(NamedTuple):
    """What the before-and-after table needs to know of the settings."""

    sign: float | None = None  # 1 if more is better, and −1 if less is
    objective: str | None = None
    inactive_at_start: Collection[str] = ()


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Result(BaseResult):
    """The answer, and what it is worth on seeds that played no part in finding it."""

    estimate: float | None
    interval: tuple[float, float] | None = attrs.field(converter=as_interval)  # 95%
    replications: int  # the values behind the estimate
    failed_replications: int
    start: Any
    gain: float | None  # over the start; positive is better, whatever the goal
    gain_interval: tuple[float, float] | None = attrs.field(converter=as_interval)
    gain_shown: bool
    search_estimate: float | None  # from the seeds that picked x, and so optimistic
    left_out: int | None = None  # the fresh runs that gave the estimate no value
    gain_left_out: int | None = None  # and the pairs that gave the gain none
    inactive: list[str] = attrs.Factory(list)  # the parameters of x whose `when` does not hold

    _question = Question()  # not a finding, and so no field: it is neither logged nor compared

    def answering(self, question: Question) -> Self:
        object.__setattr__(self, "_question", question)
        return self

    def __str__(self) -> str:
        x = {k: v for k, v in self.x.items() if k not in self.inactive} if self.inactive else self.x
        lines = [f"{self._title()}: {point_in_words(x)}"]
        if self.estimate is not None:
            estimate = estimate_in_words(self.estimate, self.interval)
            basis = f"{self.replications} fresh replications{left_out_in_words(self.left_out)}"
            lines.append(f"Estimated mean: {estimate}, from {basis}.")
        lines += [self._gain_in_words(), *self._reservations(), *self._closing()]
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        """The start beside the answer, for a notebook."""
        columns, in_the_table = ("Start", self._title()), self._outputs_in_words()
        means = "Mean on fresh seeds"
        remarks = [_UNEQUAL_SEEDS] if self.outputs and self.gain else []
        remarks += self._reservations()
        return as_html(
            [self._gain_in_words()],
            [((means, *columns), self._means()), (("Parameter", *columns), self._parameters())],
            [*remarks, *(line for line in self._closing() if line not in in_the_table)],
        )

    def _title(self) -> str:
        return "Nearest point" if self.feasibility == "missed" else "Best point"

    def _means(self) -> list[Row]:
        """The objective, and then the other outputs."""
        if self.estimate is None:
            return []
        sign, objective, _ = self._question
        objective = objective or (
            next(iter(self.outputs)) if len(self.outputs) == 1 else LONE_OUTPUT
        )
        cells = {
            name: (
                figure(output.start_estimate, output.start_interval),
                figure(output.estimate, output.interval),
            )
            for name, output in self.outputs.items()
        }
        start = figure(None)
        if sign and self.gain is not None:
            text, _ = figure(self.estimate - sign * self.gain, self.interval)  # to the same digits
            start = Cell(text, "from the gain")
        of_objective = cells.pop(objective, (start, figure(self.estimate, self.interval)))
        aim = "the objective" + (f", {'maximized' if sign > 0 else 'minimized'}" if sign else "")
        return [
            (Cell(objective, aim), *of_objective),
            *((Cell(name), *pair) for name, pair in cells.items()),
        ]

    def _parameters(self) -> list[Row]:
        start = _cells(self.start, self._question.inactive_at_start)
        return [
            (Cell(name), start[name], cell) for name, cell in _cells(self.x, self.inactive).items()
        ]

    def _reservations(self) -> list[str]:
        lines = []
        if failed := self.failed_replications:
            rate = f" ({self.failure_rate:.0%})" if self.failure_rate else ""
            lines.append(f"This point failed on {failed} of its fresh seeds{rate}.")
        if self.search_estimate not in (None, self.estimate):
            lines.append(
                f"During the search, this point's mean was {self.search_estimate:,.6g}. "
                "That figure tends to be optimistic because of selection bias."
            )
        return lines

    def _gain_in_words(self) -> str:
        if self.estimate is None:
            return (
                "There is no estimate from fresh replications, so no gain over the start was shown."
            )
        if plain_with(self.x, id) == plain_with(self.start, id):  # an object is the very same
            return "No gain over the start was shown, because the start is the best point found."
        if self.gain is None:
            return "No gain over the start was shown, because failures left no pairs to compare."
        gain = estimate_in_words(self.gain, self.gain_interval, self.estimate)
        gain += left_out_in_words(self.gain_left_out, "pair")
        if self.gain_shown:
            return f"Gain over the start: {gain}."
        if self.constraints and self.gain < 0:
            return f"Gain over the start: {gain}. Meeting the constraints has that cost."
        return f"No gain over the start was shown. The estimated gain is {gain}."


def _cells(x: Any, inactive: Collection[str]) -> dict[str, Cell]:
    words = {k: v if isinstance(v, str) else point_in_words(v) for k, v in by_name(x).items()}
    return {k: Cell("", "inactive") if k in inactive else Cell(v) for k, v in words.items()}
