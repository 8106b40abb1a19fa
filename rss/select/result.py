"""What a selection ends with."""

import attrs

from rss.machine.outcome import BaseResult, point_in_words


@attrs.frozen(kw_only=True, eq=False)
class SelectionResult(BaseResult):
    """The best scenario or, if the budget ended first, the leader."""

    name: str
    index: int
    probability: float | None  # of a correct selection; None unless the race was finished
    survivors: list[str]
    means: dict[str, float | None]  # the race picked on these, so the winner's is optimistic
    replications: dict[str, int]

    def __str__(self) -> str:
        if self.probability is None:
            lines = [
                f"No scenario has been selected yet. The leader is {self.name} "
                f"({point_in_words(self.x)}).",
                f"Scenarios not yet eliminated: {', '.join(self.survivors)}",
            ]
        else:
            lines = [
                f"Best scenario: {self.name} ({point_in_words(self.x)})",
                f"The probability of correct selection is at least {100 * self.probability:g}%, "
                "provided that the best scenario leads the others by at least delta "
                "(the indifference zone).",
            ]
        for name, mean in self.means.items():
            figure = "no value" if mean is None else f"mean {mean:,.6g}"
            lines.append(f"  {name}: {figure} after {self.replications[name]} replications")
        return "\n".join([*lines, self._cost()])
