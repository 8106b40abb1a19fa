"""The named outputs of each evaluation, and what the goal makes of them."""

import math
from collections.abc import Hashable
from typing import Any, TypeAlias

from rss.machine.messages import Failure
from rss.space.goal import LONE_OUTPUT, Goal, Outputs

Need: TypeAlias = tuple[Hashable, int]  # a point, and the index of a replication


class OutputTable:
    """It stays empty for a simulator that gives one number, if nothing more is asked of it."""

    def __init__(self, goal: Goal) -> None:
        self.goal, self.limits = goal, goal.limits
        self.names: dict[str, None] = {}  # in the order in which they were first given
        self._outputs: dict[Need, Outputs] = {}
        self._terms: dict[Need, tuple[float, ...]] = {}

    def named(self, outcome: float | Outputs) -> Outputs | None:
        if isinstance(outcome, dict):
            return outcome
        return None if self.goal.is_plain else {LONE_OUTPUT: outcome}

    def add(self, need: Need, x: Any, outputs: Outputs, *, strict: bool = False) -> float | Failure:
        """Gives the objective. A missing name is an error at the first value, or if `strict`."""
        if strict or not self._outputs:
            self.goal.require_names(outputs)
        value, *terms = measures = self.goal.measure(x, outputs)
        if any(map(math.isnan, measures)):
            at = next(at for at, own in enumerate(measures) if math.isnan(own))
            what = f"the constraint {self.limits[at - 1].text!r}" if at else "the objective"
            return Failure(f"{what} is undefined for the outputs {outputs!r:.200}")
        self.names |= dict.fromkeys(outputs)
        self._outputs[need], self._terms[need] = outputs, tuple(terms)
        return value

    def output(self, need: Need, name: str) -> float:
        """NaN if the evaluation failed, or left this output undefined."""
        return self._outputs.get(need, {}).get(name, math.nan)

    def term(self, need: Need, limit: int) -> float:
        return self._terms[need][limit] if need in self._terms else math.nan


def from_log(logged: dict[str, float | None]) -> Outputs:
    return {name: math.nan if value is None else value for name, value in logged.items()}
