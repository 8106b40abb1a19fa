"""One comparison of two points, as ask and tell."""

from typing import Any

from rss import checks
from rss.compare.pairs import Duel, Policy, checked_policy
from rss.compare.policies import Reactive, first_n_current
from rss.errors import NotDoneError
from rss.events import Decision, Logger, Observer
from rss.machine.ask_tell import Machine
from rss.machine.messages import Steps
from rss.machine.points import Scenarios
from rss.machine.settings import Settings
from rss.options import refusing_unknown
from rss.space.goal import Goal


class Comparison(Machine[Decision]):
    """Is the challenger better than the incumbent? The points can be any two objects."""

    @refusing_unknown(Settings)
    def __init__(
        self,
        challenger: Any,
        incumbent: Any,
        policy: Policy | None = None,
        *,
        maximize: bool = False,
        seed: int = 0,
        n_current: int | None = None,
        budget: int | None = None,
        value_range: tuple[float, float] | None = None,
        failure_value: float | None = None,
        logger: Logger | None = None,
        observer: Observer | None = None,
    ) -> None:
        settings = Settings.among(locals())
        pair = Scenarios(["challenger", "incumbent"], [challenger, incumbent])
        goal = Goal(maximize=settings.maximize)
        super().__init__(pair, goal, settings)
        self._policy = Reactive() if policy is None else checked_policy(policy)
        if n_current is None:
            n_current = first_n_current(self._policy)
        self._duel = Duel(self.sampler, 0, 1, checks.whole("n_current", n_current, 1))

    @property
    def decision(self) -> Decision:
        decision = self._final()
        if decision is None:
            raise NotDoneError("there is no decision yet: ask and tell until `done` is true")
        return decision

    def _run(self) -> Steps[Decision]:
        verdict = yield from self._duel.settle(self._policy)
        return self._duel.decision(self._policy, verdict, self.sampler.table.points.x)
