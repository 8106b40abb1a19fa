"""Problem instances, which replications take in turn, so that points share them like seeds."""

from collections.abc import Iterable, Set
from typing import Any

import numpy as np

from rss.errors import SettingError
from rss.plain import plain


class Instances:
    """The replications of a final estimate take the test instances, if there are any."""

    def __init__(
        self,
        training: Iterable[Any] | None = None,
        test: Iterable[Any] | None = None,
        seed: int = 0,
    ) -> None:
        if training is None and test is not None:
            raise SettingError("test_instances need instances to search on")
        self.training, self.test = _listed("instances", training), _listed("test_instances", test)
        self._held_out: set[int] = set()
        # A list is often sorted by size or kind, and a short stretch of it must be a fair sample.
        rng = np.random.default_rng([seed, len(self.training)])
        self._turns = [rng.permutation(len(own)).tolist() for own in (self.training, self.test)]

    @property
    def kind(self) -> str | None:
        """What a final estimate holds for."""
        return "test" if self.test else "training" if self.training else None

    def describe(self) -> dict[str, Any]:
        return {
            "instances": plain(self.training) or None,
            "test_instances": plain(self.test) or None,
        }

    def of(self, index: int, *, for_the_estimate: bool) -> Any:
        if self.test and for_the_estimate:
            self._held_out.add(index)
        tests = index in self._held_out
        own, turns = self.test if tests else self.training, self._turns[tests]
        return own[turns[index % len(own)]] if own else None


def _listed(name: str, given: Iterable[Any] | None) -> list[Any]:
    if given is None:
        return []
    if isinstance(given, str | Set) or not isinstance(given, Iterable):
        raise SettingError(f"{name} must be a list, not {given!r:.200}")
    listed = list(given)
    if not listed or any(instance is None for instance in listed):
        raise SettingError(f"{name} must hold at least one instance, and none may be None")
    return listed
