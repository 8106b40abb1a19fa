"""What a selection ends with."""

from collections.abc import Iterable

import attrs

from rss.arrays import Interval
from rss.estimate.html_table import Cell, Row, as_html, figure
from rss.estimate.result import BaseResult
from rss.machine.outcome import (
    MOST_NAMED,
    StopReason,
    estimate_in_words,
    left_out_in_words,
    listed,
    point_in_words,
    rarity_in_words,
)
from rss.printable import printable

MOST_IN_A_TABLE = 30  # scenarios, in a notebook


def _pairs(intervals: dict[str, Interval | None]) -> dict[str, Interval | None]:
    return {name: ends and (ends[0], ends[1]) for name, ends in intervals.items()}


@attrs.frozen(kw_only=True, eq=False, slots=False)
class SelectionResult(BaseResult):
    """The best scenario or, if the budget ended first, the leader."""

    name: str
    index: int
    probability: float | None  # of a correct selection; None unless the race was finished
    survivors: list[str]
    means: dict[str, float | None]  # the race picked on these, so the winner's is optimistic
    replications: dict[str, int]
    delta: float | None = None  # the lead that the probability is for, in the objective's units
    failed: list[str] = attrs.Factory(list)  # dropped for failing
    infeasible: list[str] = attrs.Factory(list)  # dropped for breaking a constraint
    differences: dict[str, float | None] = attrs.Factory(dict)  # each mean less the winner's
    difference_intervals: dict[str, Interval | None] = attrs.field(factory=dict, converter=_pairs)
    left_out: dict[str, int] = attrs.Factory(dict)  # of each scenario's runs, for giving no value
    uncovered_rate: float | None = None  # the probability does not cover a rarer event

    @property
    def maybe_as_good(self) -> list[str]:
        """The others whose difference from the winner may be 0, unless they were dropped."""
        apart = {self.name, *self.failed, *self.infeasible}
        intervals = {n: ends for n, ends in self.difference_intervals.items() if n not in apart}
        return [name for name, ends in intervals.items() if not ends or ends[0] <= 0 <= ends[1]]

    def __str__(self) -> str:
        lines = [*self._verdict(), *self._scenarios(), *self._closing()]
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        """Each scenario beside the winner, for a notebook."""
        columns = "Scenario", "Mean", f"Difference from {self.name}", "Replications"
        verdict, *terms = self._verdict()
        names = self._closest_first(self.means) if len(self.means) > MOST_IN_A_TABLE else self.means
        rows = [self._row(name) for name in sorted(names, key=self.name.__ne__)[:MOST_IN_A_TABLE]]
        if more := len(self.means) - len(rows):
            terms.append(f"The result's fields hold {more:,} more scenarios.")
        return as_html([verdict], [(columns, rows)], [*terms, *self._closing()])

    def _row(self, name: str) -> Row:
        mean = self.means[name]
        fate = self._why_dropped(name) or ("" if name in self.survivors else "eliminated")
        gap = figure(self.differences.get(name), self.difference_intervals.get(name), mean or 0)
        count = Cell(f"{self.replications[name]:,}")
        return Cell(name, fate), figure(mean), Cell("") if name == self.name else gap, count

    def _why_dropped(self, name: str) -> str | None:
        if name in self.failed:
            return "dropped for failing"
        return "dropped for breaking a constraint" if name in self.infeasible else None

    def _closest_first(self, names: Iterable[str]) -> list[str]:
        """A scenario is run for as long as it is close, so its replications rank it."""
        left = set(self.survivors)
        return sorted(names, key=lambda n: (n != self.name, n not in left, -self.replications[n]))

    def _scenarios(self) -> list[str]:
        if len(self.means) <= MOST_NAMED:
            lines = [*map(self._scenario, self.means)]
        else:
            names = self._closest_first(self.means)
            lines = [*map(self._scenario, names[: MOST_NAMED - 2])]
            lines.append(f"  and {len(names) - len(lines):,} more, which the result's fields hold")
        if self.stop_reason in (StopReason.BEST_IS_CLEAR, StopReason.BORDERLINE):  # or a caution
            lines.append("The winner was picked on these values, so its mean tends to flatter it.")
        return lines

    def _verdict(self) -> list[str]:
        named = f"{self.name} ({point_in_words(self.x)})"
        left = listed(self._closest_first(self.survivors))
        if self.stop_reason is StopReason.TIED:
            return [f"No scenario is best, because these are tied: {left}"]
        if self.stop_reason is StopReason.INFEASIBLE:
            return [f"No scenario meets the constraints. The nearest is {named}."]
        if self.stop_reason is StopReason.BORDERLINE:
            return [f"The best scenario is {named} if it meets the constraints, which is unclear."]
        if self.stop_reason is StopReason.UNFINISHED:
            return [
                f"No scenario has been selected yet. The leader is {named}.",
                f"Scenarios not yet eliminated: {left}",
            ]
        if self.probability is None:
            return [
                f"Best choice on these runs: {named}",
                "The runs were too few for a guarantee, so no probability is claimed.",
                f"Scenarios that may still be the best: {left}",
            ]
        if len(self.failed + self.infeasible) == len(self.means) - 1:
            return [f"Best scenario: {named}", "It is the only one that was not dropped."]
        tests = ["do not keep failing"] if self.failed else []
        tests += ["meet the constraints"] if self.constraints else []
        among = f" among the scenarios that {' and '.join(tests)}" if tests else ""
        delta = "delta" if self.delta is None else f"{self.delta:,.3g}"
        uncovered = self.uncovered_rate and rarity_in_words(self.uncovered_rate)
        lines = [
            f"Best scenario{among}: {named}",
            f"The probability of correct selection is at least {100 * self.probability:g}%, "
            f"provided that the best scenario leads the others by at least {delta} (the "
            f"indifference zone).{f' This does not cover {uncovered}.' if uncovered else ''}",
        ]
        if equals := listed(self._closest_first(self.maybe_as_good)):
            lines.append(f"These are not shown to be worse, and may be just as good: {equals}")
        return lines

    def _what_may_be_unseen(self) -> list[str]:
        """A claim says it for itself."""
        return super()._what_may_be_unseen() if self.probability is None else []

    def _scenario(self, name: str) -> str:
        mean, difference = self.means[name], self.differences.get(name)
        figure = "no value" if mean is None else f"mean {mean:,.6g}"
        line = f"  {name}: {figure} after {self.replications[name]} replications"
        line += left_out_in_words(self.left_out.get(name, 0))
        if why := self._why_dropped(name):
            line += f", {why}"
        if difference is None or name == self.name:
            return line
        gap = estimate_in_words(difference, self.difference_intervals[name], mean or 0)
        return f"{line}. Difference from {self.name}: {gap}"
