"""How a machine names its points."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Protocol

from rss.errors import SettingError
from rss.plain import identity, plain


class Points(Protocol):
    """Turns the machine's name for a point into what the simulator and the log see, and back."""

    def x(self, point: Any) -> Any: ...

    def plain(self, point: Any) -> Any: ...

    def point_of(self, x: Any) -> Hashable:
        """From the plain form. It raises `SettingError` if that is none of these points."""


class ListedPoints:
    """Any objects as points, named by their position."""

    def __init__(self, items: Sequence[Any]) -> None:
        self._items = items
        self._positions: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self._items)

    def x(self, point: int) -> Any:
        return self._items[point]

    def plain(self, point: int) -> Any:
        return plain(self._items[point])

    def point_of(self, x: Any) -> int:
        """The first, if several share this plain form."""
        for position in () if self._positions else range(len(self)):
            self._positions.setdefault(identity(self.plain(position)), position)
        if (key := identity(x)) not in self._positions:
            raise SettingError("its x is none of the scenarios")
        return self._positions[key]


class Scenarios(ListedPoints):
    """The log tells scenarios apart by their plain form, so no two may share one."""

    def __init__(self, names: list[str], items: Sequence[Any]) -> None:
        super().__init__(items)
        self.names = names
        if len(items) < 2:
            raise SettingError(f"scenarios must hold at least 2 to choose from, not {len(items)}")
        for position, name in enumerate(names):
            if (twin := self.point_of(self.plain(position))) != position:
                raise SettingError(f"scenarios {names[twin]!r} and {name!r} are the same")

    @classmethod
    def of(cls, given: Iterable[Any] | Mapping[str, Any]) -> "Scenarios":
        """In a list they are called by their position."""
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise SettingError(f"scenarios must be a list or a dict, not {given!r}")
        named = given if isinstance(given, Mapping) else dict(enumerate(given))
        return cls([str(name) for name in named], list(named.values()))
