"""Ranking and selection among given scenarios, as ask and tell."""

from collections.abc import Iterable, Mapping
from typing import Any

from rss import checks
from rss.errors import SettingError
from rss.events import Finished, Logger, Observer, Started, listener
from rss.machine.messages import Steps
from rss.machine.outcome import StopReason
from rss.machine.replay import Resumable
from rss.machine.sampler import BudgetSpent, ListedPoints, Sampler
from rss.plain import describe, identity, plain
from rss.select.procedures.kim_nelson import KimNelson
from rss.select.result import SelectionResult
from rss.stats.continuation_region import RegionSettings


class Selection(Resumable[SelectionResult]):
    """Picks the best scenario with probability 1 − alpha, if it leads the others by δ.

    The scenarios are any objects, in a list, or in a dict that names them.
    """

    def __init__(
        self,
        scenarios: Iterable[Any] | Mapping[str, Any],
        *,
        alpha: float = 0.05,
        delta: float | None = None,
        delta_abs: float | None = None,
        n0: int = 10,
        budget: int | None = None,
        maximize: bool = False,
        seed: int = 0,
        width: int = 1,
        logger: Logger | None = None,
        observer: Observer | None = None,
    ) -> None:
        self._names, items = _named(scenarios)
        self._points = ListedPoints(items)
        self._positions = _positions(self._names, items)
        emit = listener(logger, observer)
        sampler = Sampler(self._points, seed=seed, maximize=maximize, emit=emit, width=width)
        super().__init__(sampler)
        rule = RegionSettings(alpha=alpha, n0=n0, delta=delta, delta_abs=delta_abs)
        if budget is not None:
            sampler.limit = budget = checks.whole("budget", budget, 1)
            if budget < rule.n0 * len(items):
                raise SettingError(
                    f"budget ({budget}) must cover n0 = {rule.n0} evaluations of each of the "
                    f"{len(items)} scenarios: raise it to {rule.n0 * len(items)}, or lower n0"
                )
        self._confidence = 1 - rule.alpha
        self._procedure = KimNelson(sampler, len(items), rule)
        self.settings = {
            "kind": "select",
            "goal": "maximize" if maximize else "minimize",
            "seed": sampler.seed,
            "scenarios": [[name, self._points.plain(i)] for i, name in enumerate(self._names)],
            "budget": budget,
            "policy": describe(rule) | {"name": "KN"},
            "width": sampler.width,
        }

    @property
    def result(self) -> SelectionResult:
        """The outcome, or the standing so far."""
        return self._final() or self._standing(StopReason.UNFINISHED)

    def _point_of(self, x: Any) -> int:
        return self._positions[identity(x)]

    def _result_from(self, fields: Mapping[str, Any]) -> SelectionResult:
        return SelectionResult(**{**fields, "x": self._points.x(fields["index"])})

    def _run(self) -> Steps[SelectionResult]:
        sampler = self._sampler
        if sampler.emit:
            sampler.emit(Started(self.settings, sampler.told))
        try:
            yield from self._procedure.run()
        except BudgetSpent:
            reason = StopReason.BUDGET
        else:
            reason = StopReason.BEST_IS_CLEAR
        sampler.require_a_value()
        if not self._procedure.alive:
            raise sampler.simulator_error("every scenario still in the race keeps failing")
        result = self._standing(reason)
        if sampler.emit:
            sampler.emit(Finished(result.as_dict()))
        return result

    def _standing(self, reason: StopReason) -> SelectionResult:
        procedure, names = self._procedure, self._names
        return SelectionResult(
            x=self._points.x(procedure.leader),
            name=names[procedure.leader],
            index=procedure.leader,
            probability=self._confidence if reason is StopReason.BEST_IS_CLEAR else None,
            survivors=[names[i] for i in procedure.alive],
            means={
                n: v.mean if v.n else None for n, v in zip(names, procedure.values, strict=True)
            },
            replications={n: v.n for n, v in zip(names, procedure.values, strict=True)},
            evaluations=self._sampler.told,
            failures=self._sampler.failures,
            retries=self._sampler.retries,
            stop_reason=reason,
        )


def _named(scenarios: Iterable[Any] | Mapping[str, Any]) -> tuple[list[str], list[Any]]:
    if isinstance(scenarios, str) or not isinstance(scenarios, Iterable):
        raise SettingError(f"scenarios must be a list or a dict, not {scenarios!r}")
    if isinstance(scenarios, Mapping):
        names, items = [str(name) for name in scenarios], list(scenarios.values())
    else:
        items = list(scenarios)
        names = [str(position) for position in range(len(items))]
    if len(items) < 2:
        raise SettingError(f"scenarios must hold at least 2 to choose from, not {len(items)}")
    return names, items


def _positions(names: list[str], items: list[Any]) -> dict[str, int]:
    """The log tells scenarios apart by their plain form, so no two may share one."""
    positions: dict[str, int] = {}
    for position, item in enumerate(items):
        twin = positions.setdefault(identity(plain(item)), position)
        if twin != position:
            raise SettingError(f"scenarios {names[twin]!r} and {names[position]!r} are the same")
    return positions
