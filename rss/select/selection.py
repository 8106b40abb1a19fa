"""Ranking and selection among given scenarios, as ask and tell."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from rss.errors import SettingError
from rss.events import Finished, Logger, Observer
from rss.machine.messages import Steps
from rss.machine.outcome import StopReason
from rss.machine.points import Scenarios
from rss.machine.replay import Resumable
from rss.machine.sampler import BudgetSpent
from rss.machine.settings import Settings
from rss.options import SELECT, refusing_unknown
from rss.plain import describe
from rss.select.field import Field
from rss.select.procedures import PROCEDURES, Procedure
from rss.select.result import SelectionResult
from rss.select.standing import Standing
from rss.space.goal import Goal, names_of


class Selection(Resumable[SelectionResult]):
    """Picks the best scenario with probability 1 − alpha, if it leads the others by δ.

    If the budget cannot pay for that, it picks as well as it can, and claims no probability.
    The scenarios are any objects, in a list, or in a dict that names them.
    """

    kind = SELECT

    @refusing_unknown(Settings)
    def __init__(
        self,
        scenarios: Iterable[Any] | Mapping[str, Any],
        *,
        procedure: str = "auto",
        alpha: float = 0.05,
        delta: float | None = None,
        delta_abs: float | None = None,
        n0: int = 10,
        budget: int | None = None,
        time_limit: float | str | None = None,
        maximize: bool = False,
        seed: int = 0,
        width: int = 1,
        objective: str | None = None,
        label: str | None = None,
        unit: str | None = None,
        constraints: Iterable[str] = (),
        instances: Iterable[Any] | None = None,
        common_seeds: bool = True,
        value_range: tuple[float, float] | None = None,
        failure_value: float | None = None,
        logger: Logger | None = None,
        observer: Observer | None = None,
    ) -> None:
        settings = Settings.among(locals())
        self._scenarios = points = Scenarios.of(scenarios)
        if settings.constraints != settings.limits:
            raise SettingError(
                'a selection takes only constraints on outputs, such as "mean(wait) <= 5": leave '
                "out the scenarios whose parameters are unwanted"
            )
        super().__init__(points, goal_among(points, settings), settings)
        self._field = Field(self.sampler, len(points), settings)
        self._procedure = _procedure(self._field)

    @property
    def result(self) -> SelectionResult:
        """The outcome, or the standing so far."""
        return self._final() or self._result(StopReason.UNFINISHED)

    def _parts(self) -> dict[str, Any]:
        points, procedure = self._scenarios, self.options.procedure
        return {
            "scenarios": list(map(list, zip(points.names, points.logged, strict=True))),
            "procedure": None if procedure == "auto" else procedure,
            "policy": describe(self._field.region) | {"name": "KN"},
        }

    def _result_from(self, fields: Mapping[str, Any]) -> SelectionResult:
        return SelectionResult(**{**fields, "x": self._scenarios.x(fields["index"])})

    def _run(self) -> Steps[SelectionResult]:
        sampler, field, leader = self.sampler, self._field, None
        yield from self._begin_leg()
        try:
            yield from self._procedure.run(field)
        except BudgetSpent:
            yield from sampler.wait()
            reason, leader = self._why_spent(), (yield from self._settle())
        else:
            reason = StopReason.TIED if field.alive[1:] else StopReason.BEST_IS_CLEAR
        yield from sampler.wait()
        sampler.require_a_value()
        if not field.alive:
            if not field.standing().dropped("infeasible"):
                raise sampler.simulator_error("every scenario still in the race keeps failing")
            reason = StopReason.INFEASIBLE
        result = self._result(reason, leader)
        self.log.emit(Finished(result.as_dict() | {"x": self._scenarios.plain(result.index)}))
        return result

    def _settle(self) -> Steps[int | None]:
        """With no run left, keep in just those that may still be the best, and give the leader."""
        field, belief = self._field, self._field.standing().belief
        field.rule = "budget"
        yield from field.run_to({i: int(belief.seeds[i]) for i in field.alive})  # all are stored
        beaten = field.standing().beaten()
        if not len(among := np.array(sorted([*field.alive, *beaten]))):
            return None
        leader, (breaks, behind) = belief.leader(among), belief.ruled_out(among)
        back = sorted(set(beaten) - {*breaks, *behind})
        field.reinstate(back, "The race was not finished, and they may still be the best.")
        alive = set(field.alive)
        field.drop([i for i in breaks if i in alive], "infeasible")
        field.eliminate({i: rival for i, rival in behind.items() if i in alive}, "budget")
        return leader

    def _result(self, reason: StopReason, leader: int | None = None) -> SelectionResult:
        """`leader` is the choice of a run that ended before its race did."""
        standing = Standing(self.sampler.all_told(), self.options, self._field.out)
        if reason is StopReason.UNFINISHED:
            leader = standing.leader()
        best = standing.winner() if leader is None else leader
        findings = standing.findings(best)
        if reason is StopReason.BEST_IS_CLEAR and findings.feasibility not in (None, "met"):
            reason = StopReason.BORDERLINE
        is_clear = reason is StopReason.BEST_IS_CLEAR
        deltas = [left.delta for left in standing.out if left.delta is not None]
        return SelectionResult(
            x=self._scenarios.x(best),
            probability=1 - self._field.region.alpha if is_clear else None,
            delta=max(deltas) if is_clear and deltas else None,
            uncovered_rate=standing.uncovered_rate(best) if is_clear else None,
            stop_reason=reason,
            retries=self.sampler.intake.retries,
            caution_records=list(standing.cautions(findings, stopped_short=leader is not None)),
            **standing.figures(findings),
        )


def goal_among(scenarios: Scenarios, settings: Settings) -> Goal:
    names = names_of(scenarios.logged)
    return Goal(settings.objective, settings.limits, names, maximize=settings.maximize)


def _procedure(field: Field) -> Procedure:
    name, budget, k, n0 = field.settings.procedure, field.settings.budget, field.k, field.region.n0
    if not isinstance(name, str) or name not in PROCEDURES:
        raise SettingError(f"procedure must be one of {', '.join(PROCEDURES)}, not {name!r}")
    procedure = PROCEDURES[name]
    if procedure.needs_a_budget and not field.on_a_budget:
        raise SettingError(f"procedure {name!r} shares out a budget, so it needs one")
    if field.table.goal.limits and not procedure.takes_constraints:
        raise SettingError(f"procedure {name!r} takes no constraints: use 'auto'")
    if k > procedure.most_scenarios:
        raise SettingError(
            f"procedure {name!r} takes at most {procedure.most_scenarios:,} scenarios, not {k:,}: "
            "use 'auto'"
        )
    if budget is not None and procedure.has_first_stage and budget < n0 * k:
        raise SettingError(
            f"budget ({budget}) must cover n0 = {n0} evaluations of each of the {k} scenarios: "
            f"raise it to {n0 * k}, lower n0, or use the procedure 'auto'"
        )
    if budget is not None and budget < k:
        raise SettingError(
            f"budget ({budget}) must give each of the {k} scenarios one run: raise it to {k}"
        )
    return procedure
