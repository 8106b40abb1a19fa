"""A run as its events show it so far. The status, the report and the audit all read this."""

from typing import Any

from rss import SelectionResult, events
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
        self.eliminations: dict[int, events.Elimination] = {}  # that stand, by scenario
        self.choice: events.FinalChoice | None = None
        self.estimation: events.Estimation | None = None

    def add(self, line: int, event: events.Event) -> None:
        super().add(line, event)
        match event:
            case events.Evaluation():
                self.table.add(self.table.measure_logged(event))
                self.phase = event.phase
            case events.Decision(accepted=True):
                self.answers.append((self.now.evaluations, event.challenger))
            case events.Started():
                self._begin_table(event)
            case events.ExtraCalls() if self.last_leg:
                self.table.extra_calls = self.now.extra_calls
            case events.Forecast():
                self.expected = event.budget
            case events.Cutoff():
                self.expected = None
            case events.Elimination():
                self.eliminations[event.scenario] = event
            case events.Reinstatement():
                for scenario in event.scenarios:
                    self.eliminations.pop(scenario, None)
            case events.FinalChoice():
                self.choice = event
            case events.Estimation():
                self.estimation = event

    def standing(self) -> Standing:
        return Standing(self.table, self.leg.settings, self.eliminations.values())

    def leader(self, standing: Standing) -> int | None:
        """The scenario that the selection's result names, or None before there is a value."""
        if isinstance(self.result, SelectionResult):
            return self.result.index
        return standing.leader() if standing.belief.has_values else None

    def _begin_table(self, started: events.Started) -> None:
        table = self.leg.empty_table()
        table.extra_calls = self.now.extra_calls
        if started.spent and self.answers:
            table.take_over(self.table)
        self.table, self.expected, self.phase = table, self.leg.settings.budget, None
        self.eliminations, self.choice, self.estimation = {}, None, None
        between = self.answers[1:] if started.spent else []
        self.answers = [(0, started.start), *between, (started.spent, started.incumbent)]
