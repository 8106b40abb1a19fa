"""One pass over a journal, checking each record against those before it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

from rss import Result, events
from rss.machine.outcome import RAN_OUT
from rss.optimize.conclusion import Conclusion
from rss_adapters.audit.verify import decisions, ending
from rss_adapters.audit.verify.findings import check_figures
from rss_adapters.audit.verify.mismatch import Mismatch, require, require_same
from rss_adapters.audit.verify.race import Race
from rss_adapters.audit.verify.seeds import Seeds
from rss_adapters.journal.file import JournalError, read_lines
from rss_adapters.journal.history import read_event, take_in
from rss_adapters.journal.lines import MALFORMED, damage_in_words
from rss_adapters.journal.state import RunState

MOST_PROBLEMS = 20
_CASES_AT_ONCE = 2000
_WITH_EVIDENCE = ("Informed", "Presumed")  # stand in for Reactive when a search brings evidence


@attrs.define
class Verification:
    problems: list[tuple[int, str]] = attrs.Factory(list)  # each with its line
    evaluations: int = 0
    decisions: int = 0
    unknown_rules: int = 0  # decisions by a policy of the user's own: only their statistics count
    finished: bool = False

    @property
    def ok(self) -> bool:
        return not self.problems

    def as_dict(self) -> dict[str, Any]:
        return {"ok": self.ok, **attrs.asdict(self)}


def verify(path: Path) -> Verification:
    verifier = _Verifier(path)
    for line, record, damage, gap in read_lines(path):
        event, misfit = read_event(record) if record else (None, None)
        verifier.found.problems += [(line, problem) for problem in (gap, damage, misfit) if problem]
        if event:
            verifier.read(line, event)
        if len(verifier.found.problems) >= MOST_PROBLEMS:
            break
    return verifier.finish()


class _Verifier:
    def __init__(self, path: Path) -> None:
        self.found = Verification()
        self._path = path
        self._run = RunState()
        self._cases: list[tuple[int, decisions.Case]] = []
        self._may_end_early = False
        self._race: Race | None = None
        self._conclusion: Conclusion | None = None
        self._searched = 0  # what the search had to go on before this leg's ending
        self._seeds = Seeds()

    def read(self, line: int, event: events.Event) -> None:
        with self._at(line):
            self._check_before(line, event)
        with self._at(line):
            incumbent = self._run.now.incumbent
            if problem := take_in(self._run, line, event):
                raise Mismatch(problem)
            self._check_after(event, incumbent)

    def _check_before(self, line: int, event: events.Event) -> None:
        """A verdict is checked against the run as it stood without it."""
        match event:
            case events.Started():
                require_same("spent", event.spent, event.spent and self._run.now.evaluations)
            case events.Decision():
                self._decision(line, event)
            case events.Elimination():
                if self._race is None:
                    raise Mismatch("only a selection has eliminations")
                self.found.decisions += 1
                self._race.eliminate(event)
            case events.Reinstatement() if self._race:
                were_out = self._run.eliminations.keys() >= {*event.scenarios}
                self._race.end_heat()
                require(were_out, "it brings back a scenario that was not out")
            case events.FinalChoice():
                self._seeds.require_fresh(event.first_index, event.n, "choice")
                ending.check_choice(event, self._run)
            case events.Estimation():
                self._estimation(event)
            case events.Cutoff() | events.Forecast():
                self._may_end_early = True
            case events.Evaluation():
                self._evaluation(event)

    def _check_after(self, event: events.Event, incumbent: Any) -> None:
        result = self._run.result
        if isinstance(event, events.Started):
            self._begin_leg(event)
        elif isinstance(event, events.Finished) and result:
            is_early = result.stop_reason in ("time_limit", "finished_early")
            require(self._may_end_early or not is_early, "nothing told the run to end early")
            if isinstance(result, Result):
                self._optimized(result, incumbent)
            elif self._race:
                self._race.check_result(result)

    def finish(self) -> Verification:
        if self._run.last_leg is None and self.found.ok:
            raise JournalError(f"{self._path} holds no study yet")
        self._check_cases()
        self.found.problems = sorted(set(self.found.problems))[:MOST_PROBLEMS]
        self.found.finished = self._run.result is not None
        return self.found

    @contextmanager
    def _at(self, line: int) -> Iterator[None]:
        try:
            yield
        except (Mismatch, JournalError) as problem:
            self.found.problems.append((line, str(problem)))
        except MALFORMED as error:
            self.found.problems.append((line, damage_in_words(error)))

    def _begin_leg(self, started: events.Started) -> None:
        leg = self._run.leg
        self._may_end_early, self._conclusion = False, None
        self._searched = started.spent + leg.old_runs
        self._seeds = self._seeds if started.spent else Seeds()
        self._seeds.begin_leg()
        self._race = Race(self._run) if leg.scenarios else None

    def _evaluation(self, logged: events.Evaluation) -> None:
        self.found.evaluations += 1
        self._searched += logged.phase in ("explore", "compare")
        settings, table = self._run.leg.settings, self._run.table
        self._seeds.add(logged, settings)
        row = table.measure_logged(logged)
        require_same("value", logged.value, row.value if row.error is None else None)
        is_new = (row.point, row.replication) not in table.values
        require(is_new, "this point already ran on this replication")
        require(len(table) < (settings.budget or math.inf), "this evaluation is over the budget")

    def _decision(self, line: int, decision: events.Decision) -> None:
        name, incumbent = decision.policy["name"], self._run.now.incumbent
        self.found.decisions += 1
        self.found.unknown_rules += name not in decisions.BY_POLICY
        require(decision.incumbent == incumbent, "its incumbent is not the last one accepted")
        require(self._is_allowed(decision.policy), "its policy is not the study's")
        if decision.first_index or name in _WITH_EVIDENCE:
            self._seeds.require_fresh(decision.first_index, decision.n, "compare")
        self._cases.append((line, decisions.Case(decision, self._run)))
        if len(self._cases) >= _CASES_AT_ONCE:
            self._check_cases()

    def _is_allowed(self, policy: dict[str, Any]) -> bool:
        chosen = self._run.leg.policy
        if policy["name"] in _WITH_EVIDENCE:
            return (chosen["name"], chosen.get("alpha")) == ("Reactive", policy["alpha"])
        # The sequential elimination that ends a finite space brings its own two policies.
        return policy == chosen or policy["name"] in ("Anytime", "Fixed")

    def _check_cases(self) -> None:
        cases, self._cases = self._cases, []
        decisions.add_distributions([case for _, case in cases])
        for line, case in cases:
            with self._at(line):
                case.check()

    def _estimation(self, estimation: events.Estimation) -> None:
        self._seeds.require_fresh(estimation.first_index, estimation.n, "estimate")
        if choice := self._run.choice:
            require_same("winner", estimation.winner, choice.finalists[choice.winner])
        self._conclusion = ending.check_estimation(estimation, self._run)

    def _optimized(self, result: Result, incumbent: Any) -> None:
        run, space = self._run, self._run.leg.space
        found = self._conclusion or Conclusion.unchecked(run.table, space.point_of(incumbent))
        require_same("x", result.x, run.table.plain(found.answer.point))
        searched = self._searched if result.stop_reason in RAN_OUT else None
        expected = found.cautions(space, searched=searched)
        check_figures(run, found.figures(run.table, run.leg.settings), found.answer, expected)
