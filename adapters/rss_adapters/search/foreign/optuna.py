"""An Optuna study as the search."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rss import Choice, Integer, SettingError
from rss.extend import Point, Run
from rss.plain import plain
from rss.space.coordinates import Vector
from rss.space.parameters import Parameter
from rss_adapters.extras import require
from rss_adapters.search.foreign.ask_tell import AskTellSearch, Proposer


class OptunaSearch(AskTellSearch):
    """Adds a trial to `study` for each candidate, with the space's own names and values.

    Without a study, it makes one with a seeded TPE sampler.
    """

    # Not an attrs class: a study's repr, which differs in each process, must stay out of the log.
    study: Any

    def __init__(self, study: Any = None, *, cap: int = 10) -> None:
        super().__init__(cap=cap)
        object.__setattr__(self, "study", study)

    def proposer(self, run: Run) -> Proposer:
        optuna = require("optuna", "optuna")
        goal, study = "maximize" if run.maximize else "minimize", self.study
        if study is None:
            sampler = optuna.samplers.TPESampler(seed=int(run.rng.integers(2**32)))
            study = optuna.create_study(direction=goal, sampler=sampler)
        elif [direction.name.lower() for direction in study.directions] != [goal]:
            raise SettingError(f"the Optuna study's one direction must be {goal}, as the run's is")
        return _Optuna(optuna, study, run)


class _Optuna:
    def __init__(self, optuna: Any, study: Any, run: Run) -> None:
        self._study, self._run, self._failed = study, run, optuna.trial.TrialState.FAIL
        space = run.space
        # Optuna needs finite bounds, so an open side ends with the range around the start.
        ends = space.unit_ranges()
        self._distributions = {
            name: _distribution(optuna.distributions, parameter, low, high)
            for (name, parameter), low, high in zip(space.free.items(), *ends, strict=True)
        }
        self._trials: list[Any] = []

    def ask(self) -> Sequence[Vector]:
        self._trials = [self._study.ask(self._distributions) for _ in range(self._run.width)]
        rows = [
            [own.to_internal_repr(trial.params[name]) for name, own in self._distributions.items()]
            for trial in self._trials
        ]
        return [self._run.space.coordinates(Point(np.array(row, float).tobytes())) for row in rows]

    def tell(self, losses: Sequence[float]) -> None:
        for trial, loss in zip(self._trials, losses, strict=True):
            if math.isnan(loss):
                self._study.tell(trial, state=self._failed)
            else:
                self._study.tell(trial, -loss if self._run.maximize else loss)


def _distribution(kinds: Any, parameter: Parameter, low: float, high: float) -> Any:
    if isinstance(parameter, Choice):
        storable = str | int | float | None
        return kinds.CategoricalDistribution(
            [own if isinstance(own, storable) else str(plain(own)) for own in parameter.choices]
        )
    low = parameter.low if math.isfinite(parameter.low) else float(low)
    high = parameter.high if math.isfinite(parameter.high) else float(high)
    if isinstance(parameter, Integer):
        return kinds.IntDistribution(int(low), int(high), log=parameter.log)
    return kinds.FloatDistribution(low, high, log=parameter.log)
