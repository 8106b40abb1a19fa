"""A run as its events show it so far. The status, the report and the audit all read this."""

from typing import Any

from rss import SelectionResult
from rss.events import (
    Cutoff,
    Decision,
    Elimination,
    Estimation,
    Evaluation,
    Event,
    FinalChoice,
    Forecast,
    Reinstatement,
    Started,
)
from rss.machine.table import Table
from rss.select.standing import Standing
from rss_adapters.journal.history import History


class RunState(History):
    """A history with the table of its evaluations, as the latest leg values them."""

    table: Table  # from the first leg on

    def __init__(self) -> None:
        super().__init__()
        self.answers: list[tuple[int, Any]] = []  # from the start on, each with the runs before it
        self.expected: int | None = None  # the evaluations in all; for a selection, the most
        self.phase: str | None = None
        # The rest are of the latest leg alone.
        self.eliminations: dict[int, Elimination] = {}  # that stand, by scenario
        self.choice: FinalChoice | None = None
        self.estimation: Estimation | None = None

    def add(self, line: int, event: Event) -> None:
        super().add(line, event)
        match event:
            case Evaluation():
                self.table.add(self.table.measure_logged(event))
                self.phase = event.phase
            case Decision(accepted=True):
                self.answers.append((self.now.evaluations, event.challenger))
            case Started():
                self._begin_table(event)
            case Forecast():
                self.expected = event.budget
            case Cutoff():
                self.expected = None
            case Elimination():
                self.eliminations[event.scenario] = event
            case Reinstatement():
                for scenario in event.scenarios:
                    self.eliminations.pop(scenario, None)
            case FinalChoice():
                self.choice = event
            case Estimation():
                self.estimation = event

    def standing(self) -> Standing:
        return Standing(self.table, self.leg.settings, self.eliminations.values())

    def leader(self, standing: Standing) -> int | None:
        """The scenario that the selection's result names, or None before there is a value."""
        if isinstance(self.result, SelectionResult):
            return self.result.index
        return standing.leader() if standing.belief.has_values else None

    def _begin_table(self, started: Started) -> None:
        table = self.leg.empty_table()
        if started.spent and self.answers:
            table.take_over(self.table)
        self.table, self.expected, self.phase = table, self.leg.settings.budget, None
        self.eliminations, self.choice, self.estimation = {}, None, None
        between = self.answers[1:] if started.spent else []
        self.answers = [(0, started.start), *between, (started.spent, started.incumbent)]
