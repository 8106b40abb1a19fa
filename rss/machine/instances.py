"""Problem instances, which replications take in turn, so that points share them like seeds."""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from rss.errors import SettingError
from rss.machine.settings import Settings
from rss.plain import identity, plain, plain_with

LONGEST_LABEL = 1000  # characters, since each evaluation logs one


class Instances:
    """The replications of a final estimate take the test instances, if there are any."""

    def __init__(self, settings: Settings) -> None:
        self.training, self.test = settings.instances or [], settings.test_instances or []
        if self.test and not self.training:
            raise SettingError("test_instances need instances to search on")
        self._labels = _labels("instances", self.training), _labels("test_instances", self.test)
        self._tests = set(map(identity, self._labels[1]))
        for label in self._labels[0]:
            if identity(label) in self._tests:
                raise SettingError(
                    f"{label!r:.200} is among both instances and test_instances, but the search "
                    "must never see a test instance"
                )
        self._held_out: set[int] = set()
        # A list is often sorted by size or kind, and a short stretch of it must be a fair sample.
        rng = np.random.default_rng([settings.seed, len(self.training)])
        self._turns = [
            rng.permutation(len(instances)).tolist() for instances in (self.training, self.test)
        ]

    def describe(self) -> dict[str, Any]:
        return {"instances": self._labels[0] or None, "test_instances": self._labels[1] or None}

    def of(self, index: int, *, for_the_estimate: bool = False) -> Any:
        if self.test and for_the_estimate:
            self._held_out.add(index)
        return self._in_turn((self.training, self.test), index)

    def label(self, index: int) -> Any:
        """What the log says of a replication's instance."""
        return self._in_turn(self._labels, index)

    def recall(self, index: int, label: Any) -> None:
        """A replication that had a test instance in an earlier leg keeps it."""
        if self._tests and identity(label) in self._tests:
            self._held_out.add(index)

    def _in_turn(self, both: tuple[list[Any], list[Any]], index: int) -> Any:
        tests = index in self._held_out
        instances = both[tests]
        return instances[self._turns[tests][index % len(instances)]] if instances else None


def plain_instance(instance: Any, other: Callable[[Any], Any] = plain) -> Any:
    """Its plain form, with each path as text. `other` is for objects that JSON cannot hold."""
    return plain_with(
        instance,
        lambda part: str(part.__fspath__()) if hasattr(part, "__fspath__") else other(part),
    )


def _labels(name: str, instances: list[Any]) -> list[Any]:
    return [_label(instance, f"{name}[{at}]") for at, instance in enumerate(instances)]


def _label(instance: Any, place: str) -> Any:
    """An object goes by its place in the list, since its repr may differ in every process."""
    label = plain_instance(instance, lambda _: place)
    if len(text := identity(label)) <= LONGEST_LABEL:
        return label
    return f"{type(instance).__name__} {zlib.crc32(text.encode()):08x}"
