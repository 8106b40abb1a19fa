"""Noticing that a simulator was edited, so that two models' values are not mixed."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import attrs

from rss import SimulatorError
from rss.events import Evaluation, Event, Extra
from rss.machine.ask_tell import Machine
from rss.machine.outcome import listed
from rss_adapters.drivers.rerun import Finding, Rerun, Verdict
from rss_adapters.fingerprint import PYTHON, Survey, changed_parts
from rss_adapters.journal.file import JournalError
from rss_adapters.journal.records import Provenance
from rss_adapters.journal.resume import Journal
from rss_adapters.notices import notify
from rss_adapters.simulators.base import Simulator
from rss_adapters.simulators.command import Command
from rss_adapters.simulators.result_file import stamp

_ITSELF = "the simulator"
_TRUST = "set trust_journal to true, or pass --trust-journal"
_SOURCE = (".py", ".sh", ".r", ".js", ".jl", ".m")  # which a simulator seldom writes


class Edited(Exception):
    """A command's file changed in mid-run. The run is to be resumed, which checks it."""

    def __init__(self, suspects: set[str]) -> None:
        self.suspects = suspects  # the changed files that the simulator may have written itself


class Watch:
    """Compares the simulator with the journal's record of it, before a run and during it.

    `drive` answers a machine in the way that the run itself is answered. The `suspects` are
    files that have interrupted this run before, and that the simulator may be writing itself.
    """

    def __init__(
        self,
        journal: Journal[Any],
        simulator: Simulator,
        drive: Callable[[Machine[Any]], None],
        *,
        trust: bool,
        suspects: set[str],
    ) -> None:
        self._journal, self._simulator, self._drive, self._trust = journal, simulator, drive, trust
        self._machine, self._history = journal.machine, journal.history
        self._seen = self._look()  # before anything has run
        self._stamps_seen = _stamps(self._seen.files)
        self._suspects = suspects
        self._stamps: dict[Path, object] | None = None  # of the files that are watched

    def before_the_run(self) -> None:
        known, machine = self._history.provenance, self._machine
        functions = getattr(machine.sampler.table.points, "functions", ())  # a space has them
        constraints = Survey("a constraint", functions).fingerprint
        now = Provenance(self._simulator.describe(), self._seen.fingerprint, constraints)
        if has_values := self._history.has_values:
            self._name_edited_constraints(changed_parts(known.constraints, constraints))
            edits = changed_parts(known.fingerprint, now.fingerprint)
            if known.simulator not in (None, now.simulator):
                renamed = f"{_ITSELF}, which was {known.simulator} and is now {now.simulator},"
                edits = [renamed, *(name for name in edits if name != _ITSELF)]
            # Printing a finished run's answer again should not cost an evaluation.
            is_worth_a_rerun = not known.fingerprint if machine.done else known.repeats
            repeats = self._check(edits) if edits or is_worth_a_rerun else known.repeats
            now = attrs.evolve(now, repeats=repeats)
        self._journal.confirm()
        if not machine.done:
            written = {name for name, digest in known.fingerprint.items() if digest is None}
            self._suspects = self._suspects | written
            self._journal.record(_without(now, written), trusted=self._trust and has_values)
            machine.log.record_with(self._before_logging)

    def after_the_run(self) -> None:
        if self._stamps is not None and (edits := self._edited_files()):
            notify(
                f"{listed(edits)} changed during the run. If the simulator read it again after "
                "that, the values of two versions are mixed."
            )

    def _check(self, edits: list[str]) -> bool:
        """Raises unless the run may go on. Returns whether the simulator may repeat its values."""
        if self._trust:
            if edits:
                notify(f"{listed(edits)} changed. The stored values are taken on trust.")
            return True
        verdict, evidence = self._rerun(thorough=bool(edits))
        path, written = self._journal.path, self._written() if edits else set()
        edits = [name for name in edits if name not in written]
        if edits:
            same = ", but the stored values that ran again came out the same, so all are kept"
            notify(f"{listed(edits)} changed{same if verdict is Verdict.SAME else ''}.")
        match verdict:
            case Verdict.CHANGED:
                raise _refusal(f"the simulator no longer gives the values in {path}: {evidence}")
            case Verdict.NEVER_REPEATS if edits:
                raise _refusal(
                    f"the values in {path} cannot be checked after the change, because the "
                    f"simulator does not repeat its values: {evidence}"
                )
            case Verdict.NEVER_REPEATS:
                notify(
                    "the simulator gives different values for the same point and seed, so the "
                    "stored values cannot be checked. They are kept."
                )
            case Verdict.FAILED if edits and not self._machine.done:
                raise JournalError(
                    f"the values in {path} cannot be checked after the change, because the "
                    f"simulator fails where it worked before: {evidence}\n"
                    f"Run again once it works. To go on without the check, {_TRUST}"
                )
            case Verdict.FAILED:
                stale = "The answer is the stored one. " if self._machine.done else ""
                notify(f"the stored values could not be checked. {stale}A rerun failed: {evidence}")
        return verdict is not Verdict.NEVER_REPEATS

    def _rerun(self, *, thorough: bool) -> Finding:
        stored, incumbent = self._journal.checkable(), self._history.now.incumbent
        rerun = Rerun(self._machine, stored, incumbent, thorough=thorough)
        if not rerun.probes:
            return Finding(Verdict.NOTHING_TO_CHECK)
        try:
            self._drive(rerun)
            return rerun.finding
        except SimulatorError as error:
            if not self._machine.done:
                raise
            return Finding(Verdict.FAILED, str(error))
        finally:
            self._machine.count_extra_calls(Extra.JOURNAL_CHECK, rerun.calls)

    def _name_edited_constraints(self, edits: list[str]) -> None:
        """The journal has already refused, if a stored point breaks one."""
        if edits := [name for name in edits if name != PYTHON]:
            advice = " The answer was found before that: raise the budget to search again."
            notify(
                f"a constraint changed, in {listed(edits)}. Every stored point still meets it."
                + advice * self._machine.done
            )

    def _before_logging(self, event: Event) -> None:
        """A command reads its script anew every time, so this value may be of another model."""
        if not isinstance(event, Evaluation):
            return
        is_first = self._stamps is None
        if self._stamps is None:
            written = self._written()
            now = attrs.evolve(self._history.provenance, fingerprint=self._seen.fingerprint)
            self._journal.record(_without(now, written))
            is_watched = isinstance(self._simulator, Command) and not self._trust
            files = self._seen.files.items() if is_watched else ()
            self._stamps = {path: None for path, name in files if name not in written}
        if event.value is not None and self._stamps != (now_stamps := _stamps(self._stamps)):
            self._stamps = now_stamps
            if edits := set(self._edited_files()) - (self._suspects - self._source()):
                self._machine.count_extra_calls(Extra.CUT_SHORT, 1 + event.retries)
                raise Edited(edits if is_first else edits - self._source())

    def _edited_files(self) -> list[str]:
        edits = changed_parts(self._history.provenance.fingerprint, self._look().fingerprint)
        return [name for name in edits if name in self._seen.files.values()]

    def _written(self) -> set[str]:
        """What changes as the simulator runs is its own output or state, such as a log."""
        changed = set(changed_parts(self._seen.fingerprint, self._look().fingerprint))
        files = self._seen.files.items()
        changed |= {name for path, name in files if stamp(path) != self._stamps_seen[path]}
        return changed - (self._source() - self._suspects)

    def _source(self) -> set[str]:
        return {name for path, name in self._seen.files.items() if path.suffix.lower() in _SOURCE}

    def _look(self) -> Survey:
        return Survey(_ITSELF, [self._simulator])


def _without(provenance: Provenance, written: set[str]) -> Provenance:
    parts = {
        name: None if name in written else digest for name, digest in provenance.fingerprint.items()
    }
    return attrs.evolve(provenance, fingerprint=parts)


def _stamps(paths: Iterable[Path]) -> dict[Path, object]:
    return {path: stamp(path) for path in paths}


def _refusal(problem: str) -> JournalError:
    return JournalError(
        f"{problem}. Undo the change, or use another journal, whose warm_start may be this one. "
        f"To use the stored values all the same, {_TRUST}"
    )
