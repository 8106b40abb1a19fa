"""How a machine names its points."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

from rss.errors import SettingError
from rss.plain import identity, labels


class Points(Protocol):
    """Turns the machine's name for a point into what the simulator and the log see, and back."""

    def x(self, point: Any) -> Any: ...

    def plain(self, point: Any) -> Any: ...

    def point_of(self, x: Any) -> Hashable:
        """From the plain form. It raises `SettingError` if that is none of these points."""


class Scenarios:
    """Any objects as points, named by their position."""

    def __init__(self, names: list[str], items: Sequence[Any]) -> None:
        self.names, self._items = names, items

    @classmethod
    def of(cls, given: Iterable[Any] | Mapping[str, Any]) -> "Scenarios":
        """The log tells them apart by their plain form, so no two may share one."""
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise SettingError(f"scenarios must be a list or a dict, not {given!r}")
        named = given if isinstance(given, Mapping) else dict(enumerate(given))
        if len(named) < 2:
            raise SettingError(f"scenarios must hold at least 2 to choose from, not {len(named)}")
        points = cls(names := [str(name) for name in named], list(named.values()))
        for position, name in enumerate(names):
            if (twin := points.point_of(points.plain(position))) != position:
                raise SettingError(f"scenarios {names[twin]!r} and {name!r} are the same")
        return points

    def __len__(self) -> int:
        return len(self._items)

    def x(self, point: int) -> Any:
        return self._items[point]

    def plain(self, point: int) -> Any:
        return self.logged[point]

    def point_of(self, x: Any) -> int:
        if (key := identity(x)) not in self._positions:
            raise SettingError("its x is none of the scenarios")
        return self._positions[key]

    @cached_property
    def logged(self) -> list[Any]:
        """Taken once, since a simulator may change the object that it is given."""
        return labels("scenarios", self._items)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {identity(x): position for position, x in reversed([*enumerate(self.logged)])}
