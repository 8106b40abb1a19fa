"""The kinds of parameter."""

import math
from collections.abc import Iterable, Mapping, Set
from typing import Any, TypeAlias

import attrs

from rss import checks
from rss.errors import SettingError
from rss.plain import plain

_LARGEST_EXACT_INTEGER = 2**53


@attrs.frozen
class _Range:
    low: float = checks.setting("low", attrs.NOTHING, checks.number)
    high: float = checks.setting("high", attrs.NOTHING, checks.number)
    log: bool = checks.setting("log", False, checks.flag)

    def __attrs_post_init__(self) -> None:
        if self.low > self.high or self.low == math.inf or self.high == -math.inf:
            raise SettingError(f"low ({self.low:g}) must be below high ({self.high:g})")
        if self.log and self.low <= 0:
            raise SettingError(f"low must be above 0 on a log scale, not {self.low:g}")
        if any(1e300 < abs(bound) < math.inf for bound in (self.low, self.high)):
            raise SettingError("low and high must be within ±1e300, or infinite")

    def encode(self, value: object) -> float:
        number = checks.number("the value", value)
        if not self.low <= number <= self.high or math.isinf(number):
            raise SettingError(f"{value!r} is outside the bounds {self.low:g} to {self.high:g}")
        return number


@attrs.frozen
class Real(_Range):
    """A number from `low` to `high`. With `log`, it is searched by ratios, not differences."""

    def decode(self, number: float) -> float:
        return number


@attrs.frozen
class Integer(_Range):
    """A whole number from `low` to `high`, both included."""

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        for name, bound in (("low", self.low), ("high", self.high)):
            exact = bound.is_integer() and abs(bound) <= _LARGEST_EXACT_INTEGER
            if not exact and math.isfinite(bound):
                raise SettingError(f"{name} must be a whole number within ±2^53, not {bound:g}")

    def encode(self, value: object) -> float:
        number = super().encode(value)
        if not number.is_integer():
            raise SettingError(f"{value!r} is not a whole number")
        return number

    def decode(self, number: float) -> int:
        return int(number)


def _options(options: Iterable[Any]) -> tuple[Any, ...]:
    # A set's order can differ between processes, and the run would differ with it.
    if isinstance(options, str | Set) or not isinstance(options, Iterable):
        raise SettingError(f"choices must be a list, not {options!r}")
    listed = tuple(options.tolist() if hasattr(options, "tolist") else options)
    if not listed:
        raise SettingError("choices must not be empty")
    if len({repr(plain(option)) for option in listed}) < len(listed):
        raise SettingError(f"choices must all differ, unlike {list(listed)!r:.200}")
    return listed


@attrs.frozen
class Choice:
    """One of a list of values that have no order."""

    choices: tuple[Any, ...] = attrs.field(converter=_options)

    def encode(self, value: object) -> float:
        wanted, shown = plain(value), plain(self.choices)
        if wanted not in shown:
            raise SettingError(f"{value!r} is not one of {list(self.choices)!r:.200}")
        # True equals 1, so a choice of the same type comes first.
        same = [i for i, own in enumerate(shown) if own == wanted and type(own) is type(wanted)]
        return float(same[0] if same else shown.index(wanted))

    def decode(self, number: float) -> Any:
        return self.choices[int(number)]


Parameter: TypeAlias = Real | Integer | Choice


def as_parameter(spec: object) -> Parameter:
    """A pair is the bounds of a real, and a lone value is fixed."""
    if isinstance(spec, Real | Integer | Choice):
        return spec
    spec = spec.tolist() if hasattr(spec, "tolist") else spec
    if isinstance(spec, list | tuple):
        if len(spec) != 2:
            raise SettingError(f"bounds must be (low, high), not {spec!r}. For options, use Choice")
        low, high = spec
        return Real(-math.inf if low is None else low, math.inf if high is None else high)
    if spec is None or isinstance(spec, str | int | float):
        return Choice([spec])
    raise SettingError(f"expected (low, high), Real, Integer, Choice or a value, not {spec!r}")


def from_description(description: Mapping[str, Any]) -> Parameter:
    settings = dict(description)
    kinds: dict[str, type[Parameter]] = {"Real": Real, "Integer": Integer, "Choice": Choice}
    if (kind := settings.pop("name", None)) not in kinds:
        raise SettingError(f"unknown kind of parameter {kind!r}")
    for bound in settings.keys() & {"low", "high"}:
        settings[bound] = float(settings[bound])  # an infinite one is logged as text
    return kinds[kind](**settings)
