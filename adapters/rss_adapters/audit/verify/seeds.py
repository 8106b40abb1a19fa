"""Whether each run had the right seed and instance, and whether seeds were fresh."""

from typing import Any

from rss.events import Evaluation
from rss.machine.seeds import replication_seed
from rss.machine.settings import Settings
from rss_adapters.audit.verify.mismatch import require, require_same


class Seeds:
    """Values arrive in any order, so ids tell what was asked first."""

    def __init__(self) -> None:
        self._first_use: dict[int, tuple[int, str]] = {}  # each replication's first id and phase
        self._highest = self._claimed = -1
        self._instances: dict[int, Any] = {}  # of each replication

    def begin_leg(self) -> None:
        self._claimed = self._highest

    def add(self, run: Evaluation, settings: Settings) -> None:
        index, use = run.index, (run.id, run.phase)
        self._first_use[index] = min(use, self._first_use.get(index, use))
        self._highest = max(self._highest, index)
        self._check_instance(run, settings)
        counter = index if settings.common_seeds else run.id
        require_same("seed", run.seed, replication_seed(settings.seed, counter))

    def require_fresh(self, first: int, count: int, phase: str) -> None:
        """Of the replications from `first` on, this phase was the first to ask for any."""
        later = range(first, min(self._highest, first + len(self._first_use)) + 1)
        uses = [self._first_use[index] for index in later if index in self._first_use]
        is_fresh = not uses or (first > self._claimed and min(uses)[1] == phase)
        require(is_fresh, "it uses seeds that were used before")
        if uses:
            self._claimed = first + count - 1

    def _check_instance(self, run: Evaluation, settings: Settings) -> None:
        shared, tests = self._instances.get(run.index), settings.test_instances or []
        if shared is None and settings.instances:
            self._instances[run.index] = shared = run.instance
            # A request of an earlier leg's estimate is carried over as exploration.
            by_phase = {"estimate": tests, "explore": settings.instances + tests}
            is_known = run.instance in (by_phase.get(run.phase) or settings.instances)
            require(is_known, "its instance is not one of those for this part of the run")
        require(run.instance == shared, "other points had another instance on this replication")
