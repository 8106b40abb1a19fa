"""The loop that every foreign optimizer shares."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

import attrs
import numpy as np

from rss import checks
from rss.arrays import Vector
from rss.extend import Point, Run, Steps


class Proposer(Protocol):
    def ask(self) -> Sequence[Vector]:
        """The coordinates of the next candidates, or of none once it has tried them all."""

    def tell(self, losses: Sequence[float]) -> None:
        """Their losses, in order. Lower is better, and NaN is a failure."""


@attrs.frozen
class AskTellSearch(ABC):
    """Each candidate challenges the incumbent, and the optimizer is told what the pairs showed.

    `cap` is the most pairs for one candidate: a near tie matters little to an optimizer that only
    needs a rough loss.
    """

    cap: int = checks.setting("cap", 10, checks.whole, 2, kw_only=True)

    @abstractmethod
    def proposer(self, run: Run) -> Proposer:
        """A new optimizer for `run.space`, seeded from `run.rng`."""

    def explore(self, run: Run) -> Steps[None]:
        proposer = self.proposer(run)
        while points := [run.feasible_point(np.asarray(row, float)) for row in proposer.ask()]:
            try:
                for at, point in enumerate(points):
                    upcoming = points[at + 1 : at + run.width]
                    yield from run.challenge(point, cap=self.cap, upcoming=upcoming)
                if not run.stored_losses(run.incumbent):  # it only proposed the start
                    yield from run.losses([(run.incumbent, 0)])
            finally:  # also when the budget ends, so that no candidate is left waiting
                proposer.tell([_paired_loss(run, point) for point in points])
        run.end(exhausted=True)


def _paired_loss(run: Run, point: Point) -> float:
    """The incumbent's mean plus the paired difference, so that few and many seeds compare."""
    losses = run.stored_losses(point)
    reference = {i: v for i, v in run.stored_losses(run.incumbent).items() if not math.isnan(v)}
    if differences := [losses[i] - reference[i] for i in losses if i in reference]:
        return float(np.mean(list(reference.values())) + np.mean(differences))
    return float(np.mean(list(losses.values()))) if losses else math.nan


def with_failures_last(losses: Sequence[float]) -> list[float]:
    """For optimizers that have no word for a failure."""
    worst = max((loss for loss in losses if not math.isnan(loss)), default=1e15)
    return [worst + abs(worst) + 1 if math.isnan(loss) else loss for loss in losses]
