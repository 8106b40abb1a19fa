"""Noticing that a simulator was edited, so that two models' values are not mixed."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import attrs

from rss import Choice, SimulatorError, Space
from rss.events import Evaluation, Event, Extra
from rss.machine.ask_tell import Machine
from rss.machine.outcome import listed
from rss.plain import objects_in
from rss_adapters.drivers.probes import Reach
from rss_adapters.drivers.rerun import Finding, Rerun, Verdict
from rss_adapters.fingerprint import PYTHON, Sight, changed_parts, each_part_once, look_at
from rss_adapters.journal.file import JournalError
from rss_adapters.journal.records import Provenance
from rss_adapters.journal.resume import Journal
from rss_adapters.notices import notify
from rss_adapters.simulators.base import Simulator
from rss_adapters.simulators.command import Command
from rss_adapters.simulators.result_file import stamp

_ITSELF = "the simulator"
_OBJECTS = "an object among the scenarios, choices or instances"
_TRUST = "set trust_journal to true, or pass --trust-journal"
_UNCHECKED = (
    "the simulator gives different values for the same point and seed, so the stored values cannot "
    "be checked. They are kept."
)
_SOURCE = (".py", ".sh", ".r", ".js", ".jl", ".m")  # which a simulator seldom writes


class _Edited(Exception):
    """A command's file changed in mid-run, so this evaluation may be of another model."""

    def __init__(self, evaluation: Evaluation, suspects: set[str]) -> None:
        self.evaluation = evaluation
        self.suspects = suspects  # the changed files that the simulator may have written itself


class Watch:
    """Compares the simulator with the journal's record of it, before a run and during it.

    `drive` answers a machine in the way that the run itself is answered.
    """

    def __init__(
        self,
        journal: Journal[Any],
        simulator: Simulator,
        drive: Callable[[Machine[Any]], None],
        *,
        trust: bool,
    ) -> None:
        self._journal, self._simulator, self._drive, self._trust = journal, simulator, drive, trust
        self._machine = journal.machine
        self._suspects: set[str] = set()  # files that the simulator may be writing itself
        self._look_afresh()

    def before_the_run(self) -> None:
        known, machine = self._known, self._machine
        functions = getattr(machine.sampler.table.points, "functions", ())  # a space has them
        constraints = look_at("a constraint", functions).fingerprint
        objects = look_at(_OBJECTS, [found] if (found := _objects_given(machine)) else [])
        now = Provenance(
            self._simulator.describe(), self._seen.fingerprint, constraints, objects.fingerprint
        )
        if has_values := self._journal.history.has_values:
            self._name_edited_constraints(changed_parts(known.constraints, constraints))
            edits = changed_parts(known.fingerprint, now.fingerprint)
            if known.simulator not in (None, now.simulator):
                renamed = f"{_ITSELF}, which was {known.simulator} and is now {now.simulator},"
                edits = [renamed, *(name for name in each_part_once(edits) if name != _ITSELF)]
            if set(changed_parts(known.objects, now.objects)) - {PYTHON}:
                edits.append(_OBJECTS)
            is_blind = known.is_partly_blind or not (self._seen.is_whole and objects.is_whole)
            # If all can be seen, a finished run's answer costs no evaluation.
            is_in_doubt = is_blind or not known.fingerprint or not machine.done
            repeats = known.repeats
            if edits or (is_in_doubt and repeats):
                repeats = self._check(edits, is_blind=is_blind)
            elif is_blind and not self._trust:
                notify(_UNCHECKED)
            now = attrs.evolve(now, is_partly_blind=known.is_partly_blind, repeats=repeats)
        self._journal.confirm()
        if not machine.done:
            written = {name for name, digest in known.fingerprint.items() if digest is None}
            self._suspects |= written
            self._journal.record(_without(now, written), trusted=self._trust and has_values)
            machine.log.record_with(self._before_logging)

    def over(self, run: Callable[[], None]) -> None:
        """Call `run` to drive the machine, and again after each edit that proves harmless."""
        while True:
            try:
                run()
                break
            except _Edited as edited:
                self._check_in_mid_run(edited)
        if self._stamps is not None and (edits := self._edited_files()):
            notify(
                f"{listed(edits)} changed during the run. If the simulator read it again after "
                "that, the values of two versions are mixed."
            )

    @property
    def _known(self) -> Provenance:
        return self._journal.history.provenance

    def _look_afresh(self) -> None:
        self._seen = self._look()  # before anything more has run
        self._stamps_seen = _stamps(self._seen.files)
        self._stamps: dict[Path, object] | None = None  # of the files that are watched

    def _check_in_mid_run(self, edited: _Edited) -> None:
        # A file that keeps changing, such as a log of rare errors, interrupts only once.
        self._suspects |= edited.suspects
        self._journal.reread()
        self._look_afresh()
        if self._journal.history.has_values:
            if edited.suspects:  # if that evaluation wrote the file, it will do so again
                self._rerun([edited.evaluation], Reach.ANSWER, edited=True)
            if edits := sorted(set(self._edited_files()) - self._written()):
                self._check(edits)

    def _check(self, edits: list[str], *, is_blind: bool = False) -> bool:
        """Raises unless the run may go on. Returns whether the simulator may repeat its values."""
        if self._trust:
            if edits:
                notify(f"{_in_words(edits)} changed. The stored values are taken on trust.")
            return True
        reach = Reach.SPREAD if edits or is_blind else Reach.ANSWER
        reach = Reach.EVERY_KIND if _OBJECTS in edits else reach
        verdict, evidence = self._rerun(self._journal.checkable(), reach, edited=bool(edits))
        path, written = self._journal.path, self._written() if edits else set()
        edits = [name for name in edits if name not in written]
        if edits:
            same = ", but the stored values that ran again came out the same, so all are kept"
            notify(f"{_in_words(edits)} changed{same if verdict is Verdict.SAME else ''}.")
        match verdict:
            case Verdict.CHANGED:
                raise _refusal(f"the simulator no longer gives the values in {path}: {evidence}")
            case Verdict.NEVER_REPEATS if edits:
                raise _refusal(
                    f"the values in {path} cannot be checked after the change, because the "
                    f"simulator does not repeat its values: {evidence}"
                )
            case Verdict.NEVER_REPEATS:
                notify(_UNCHECKED)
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

    def _rerun(self, stored: Iterable[Evaluation], reach: Reach, *, edited: bool) -> Finding:
        incumbent = self._journal.history.now.incumbent
        rerun = Rerun(self._machine, stored, incumbent, reach, edited=edited)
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
                f"a constraint changed, in {_in_words(edits)}. Every stored point still meets it."
                + advice * self._machine.done
            )

    def _before_logging(self, event: Event) -> None:
        """A command reads its script anew every time, so this value may be of another model."""
        if not isinstance(event, Evaluation):
            return
        is_first = self._stamps is None
        if self._stamps is None:
            written = self._written()
            known, seen = self._known, self._seen
            is_partly_blind = known.is_partly_blind or any(
                map(known.fingerprint.get, written & seen.compound_parts)
            )
            now = attrs.evolve(known, fingerprint=seen.fingerprint, is_partly_blind=is_partly_blind)
            self._journal.record(_without(now, written))
            is_watched = isinstance(self._simulator, Command) and not self._trust
            files = self._seen.files.items() if is_watched else ()
            self._stamps = {path: None for path, name in files if name not in written}
        if event.value is not None and self._stamps != (now_stamps := _stamps(self._stamps)):
            self._stamps = now_stamps
            if edits := set(self._edited_files()) - (self._suspects - self._source()):
                self._machine.count_extra_calls(Extra.CUT_SHORT, 1 + event.retries)
                raise _Edited(event, edits if is_first else edits - self._source())

    def _edited_files(self) -> list[str]:
        edits = changed_parts(self._known.fingerprint, self._look().fingerprint)
        return [name for name in edits if name in self._seen.files.values()]

    def _written(self) -> set[str]:
        """What changes as the simulator runs is its own output or state, such as a log."""
        changed = set(changed_parts(self._seen.fingerprint, self._look().fingerprint))
        files = self._seen.files.items()
        changed |= {name for path, name in files if stamp(path) != self._stamps_seen[path]}
        return changed - (self._source() - self._suspects)

    def _source(self) -> set[str]:
        return {name for path, name in self._seen.files.items() if path.suffix.lower() in _SOURCE}

    def _look(self) -> Sight:
        return look_at(_ITSELF, [self._simulator])


def _objects_given(machine: Machine[Any]) -> list[Any]:
    """What the simulator is handed, and the journal knows only by a label."""
    points: Any = machine.sampler.table.points
    if isinstance(points, Space):
        choices = [kind.choices for kind in points.free.values() if isinstance(kind, Choice)]
        xs = [*choices, points.x(points.point(points.centre()))]  # which has the fixed values
    else:
        xs = list(map(points.x, range(len(points))))
    return objects_in([xs, machine.options.instances, machine.options.test_instances])


def _in_words(edits: list[str]) -> str:
    return listed(each_part_once(edits))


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
