"""A Nevergrad optimizer as the search."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from rss import SettingError, checks
from rss.extend import Run
from rss.space.coordinates import Vector
from rss_adapters.extras import require
from rss_adapters.search.foreign.ask_tell import AskTellSearch, Proposer, with_failures_last


@attrs.frozen
class NevergradSearch(AskTellSearch):
    """`optimizer` is a name in `nevergrad.optimizers.registry`."""

    optimizer: str = "OnePlusOne"

    def __attrs_post_init__(self) -> None:
        registry = require("nevergrad", "nevergrad").optimizers.registry
        if self.optimizer not in registry:
            hint = checks.suggestion(str(self.optimizer), registry)[:200]
            raise SettingError(f"unknown Nevergrad optimizer {self.optimizer!r}. {hint}")

    def proposer(self, run: Run) -> Proposer:
        return _Nevergrad(run, self.optimizer)


class _Nevergrad:
    def __init__(self, run: Run, name: str) -> None:
        nevergrad, space = require("nevergrad", "nevergrad"), run.space
        start = np.clip(space.coordinates(run.incumbent), space.lower, space.upper)
        parameter = nevergrad.p.Array(init=start).set_mutation(sigma=1 / 6)
        parameter.set_bounds(np.maximum(space.lower, -1e12), np.minimum(space.upper, 1e12))
        parameter.random_state.seed(int(run.rng.integers(2**32)))
        kind = nevergrad.optimizers.registry[name]
        self._count = 1 if kind.no_parallelization else run.width
        # Its budget counts candidates, and a candidate costs at least one evaluation.
        self._optimizer = kind(parameter, budget=max(1, run.remaining), num_workers=self._count)
        self._asked: list[Any] = []

    def ask(self) -> Sequence[Vector]:
        self._asked = [self._optimizer.ask() for _ in range(self._count)]
        return [candidate.value for candidate in self._asked]

    def tell(self, losses: Sequence[float]) -> None:
        for candidate, loss in zip(self._asked, with_failures_last(losses), strict=True):
            self._optimizer.tell(candidate, loss)
