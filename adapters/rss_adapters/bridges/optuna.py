"""An Optuna pruner built on the reactive guard."""

import math
from statistics import fmean
from typing import TYPE_CHECKING

from rss import checks, stats
from rss.compare import guard
from rss.stats.shape import sign_test_floor
from rss_adapters.extras import require

if TYPE_CHECKING:
    import optuna
else:
    optuna = require("optuna", "optuna")


class ReactivePruner(optuna.pruners.BasePruner):
    """Prunes a trial once the guard finds it worse than the best trial, step for step.

    It stands in for `WilcoxonPruner`: report each replication's value with the replication's number
    as the step, in any order. `p_threshold` is the guard's alpha.
    """

    def __init__(
        self, *, p_threshold: float = 0.1, n_startup_steps: int = 2, beta: float = 0.4
    ) -> None:
        self._alpha = checks.between("p_threshold", p_threshold, 0, 1)
        self._beta = checks.between("beta", beta, 0, 1)
        self._fewest = max(2, checks.whole("n_startup_steps", n_startup_steps))

    def prune(self, study: optuna.study.Study, trial: optuna.trial.FrozenTrial) -> bool:
        try:
            best = study.best_trial.intermediate_values
        except ValueError:  # no trial is complete yet
            return False
        reported = trial.intermediate_values
        if not all(map(math.isfinite, [*reported.values(), *best.values()])):
            return False
        sign = 1 if study.direction is optuna.study.StudyDirection.MAXIMIZE else -1
        leads = [sign * (reported[step] - best[step]) for step in reported if step in best]
        gains = stats.Moments(leads)
        if gains.n < self._fewest or gains.mean >= 0 or sign_test_floor(leads) > self._alpha:
            return False
        # A stopped trial often returns its mean so far, which must not make it the best trial.
        if sign * (fmean(reported.values()) - fmean(best.values())) >= 0:
            return False
        return guard.guard_stops(gains.n, gains.t(), self._alpha, self._beta)
