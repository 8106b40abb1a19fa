"""The kinds of parameter."""

import math
from collections.abc import Iterable, Mapping, Set
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import attrs
import numpy as np

from rss import checks
from rss.errors import SettingError
from rss.plain import describe, labels, plain
from rss.space.lattice import Lattice, as_fraction

_LARGEST_EXACT_INTEGER = 2**53


def _condition(when: object) -> str | None:
    if when is not None and not isinstance(when, str):
        raise SettingError(f"when must be text such as \"rule == 'fifo'\", not {when!r}")
    return when


@attrs.frozen
class _Range:
    low: float = checks.setting("low", attrs.NOTHING, checks.number)
    high: float = checks.setting("high", attrs.NOTHING, checks.number)
    log: bool = checks.setting("log", False, checks.flag)
    step: float | None = checks.setting("step", None, checks.between, kw_only=True)
    when: str | None = attrs.field(default=None, kw_only=True, converter=_condition)

    def __attrs_post_init__(self) -> None:
        if self.low > self.high or self.low == math.inf or self.high == -math.inf:
            raise SettingError(f"low ({self.low:g}) must be below high ({self.high:g})")
        if self.log and self.low <= 0:
            raise SettingError(f"low must be above 0 on a log scale, not {self.low:g}")
        if any(1e300 < abs(bound) < math.inf for bound in (self.low, self.high)):
            raise SettingError("low and high must be within ±1e300, or infinite")
        if self.step is None:
            return
        if math.isinf(self.low):
            raise SettingError("steps are counted from low, so low must be finite")
        if any(1e12 * self.step < abs(bound) < math.inf for bound in (self.low, self.high)):
            raise SettingError(f"step ({self.step:g}) is too small for these bounds: leave it out")
        if self.low < self.high and self.count == 1:
            raise SettingError(
                f"step ({self.step:g}) is larger than the range {self.low:g} to {self.high:g}"
            )

    @property
    def spacing(self) -> tuple[Fraction, Fraction] | None:
        """The origin and the step of its values, unless it is continuous."""
        return None if self.step is None else (as_fraction(self.low), as_fraction(self.step))

    @property
    def count(self) -> float:
        """How many values it has."""
        if self.low == self.high:
            return 1
        if self.spacing is None or math.isinf(self.high - self.low):
            return math.inf
        steps = (as_fraction(self.high) - as_fraction(self.low)) / self.spacing[1]
        return math.floor(steps + Fraction(1, 10**9)) + 1  # a computed step may be a little long

    @property
    def first(self) -> float:
        """The least value. With steps, it comes from the same arithmetic as the others."""
        return self.low if self.step is None else self.value_after(0)

    @property
    def last(self) -> float:
        """The greatest value, which is below `high` if the steps do not reach that."""
        if self.step is None or math.isinf(self.high):
            return self.high
        return self.value_after(self.count - 1)

    def encode(self, value: object) -> float:
        number = checks.number("the value", value)
        if self.step is not None and math.isfinite(steps := (number - self.low) / self.step):
            nearest = self.value_after(round(steps))
            is_a_step = abs(number - nearest) <= 1e-9 * self.step + 2 * math.ulp(number)
            if is_a_step and 0 <= round(steps) < self.count:
                return nearest
            if self.low <= number <= self.high:
                raise SettingError(
                    f"{value!r} is not a whole number of steps of {self.step:g} from {self.low:g}"
                )
        if not self.low <= number <= self.high or math.isinf(number):
            raise SettingError(f"{value!r} is outside the bounds {self.low:g} to {self.high:g}")
        return number

    def value_after(self, steps: float) -> float:
        assert self.spacing is not None
        value = float(Lattice([self.spacing]).values(np.array([float(steps)]))[0])
        return min(max(value, self.low), self.high)


@attrs.frozen
class Real(_Range):
    """A number from `low` to `high`. With `log`, it is searched by ratios, not differences.

    With `step`, its values are low, low + step, and so on. With `when`, such as "rule == 'fifo'",
    it is searched only where that holds, and keeps one fixed value elsewhere.
    """

    def decode(self, number: float) -> float:
        return number


@attrs.frozen
class Integer(_Range):
    """A whole number from `low` to `high`, both included. It takes the options of `Real`."""

    def __attrs_post_init__(self) -> None:
        if self.step is not None and not self.step.is_integer():
            raise SettingError(f"step must be a whole number, not {self.step:g}")
        super().__attrs_post_init__()
        for name, bound in (("low", self.low), ("high", self.high)):
            exact = bound.is_integer() and abs(bound) <= _LARGEST_EXACT_INTEGER
            if not exact and math.isfinite(bound):
                raise SettingError(f"{name} must be a whole number within ±2^53, not {bound:g}")

    @property
    def spacing(self) -> tuple[Fraction, Fraction]:
        return super().spacing or (Fraction(0), Fraction(1))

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
    if len(set(map(repr, labels("choices", listed)))) < len(listed):
        raise SettingError(f"choices must all differ, unlike {list(listed)!r:.200}")
    return listed


@attrs.frozen(slots=False)
class Choice:
    """One of a list of values. With `ordered`, neighbours in the list are taken to be alike.

    With `when`, it is searched only where that holds, and keeps one fixed value elsewhere.
    """

    choices: tuple[Any, ...] = attrs.field(converter=_options)
    ordered: bool = checks.setting("ordered", False, checks.flag, kw_only=True)
    when: str | None = attrs.field(default=None, kw_only=True, converter=_condition)

    @property
    def count(self) -> float:
        return len(self.choices)

    @cached_property
    def logged(self) -> list[Any]:
        """Taken once, since a simulator may change the object that it is given."""
        return labels("choices", self.choices)

    def encode(self, value: object) -> float:
        for position, choice in enumerate(self.choices):
            if choice is value:
                return float(position)
        wanted, shown = plain(value), self.logged
        if wanted not in shown:
            raise SettingError(f"{value!r} is not one of {list(self.choices)!r:.200}")
        # True equals 1, so a choice of the same type comes first.
        same = [
            i for i, choice in enumerate(shown) if choice == wanted and type(choice) is type(wanted)
        ]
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


def description(parameter: Parameter) -> dict[str, Any]:
    """An unused option is left out, so that journals from before it existed still match."""
    logged = {"choices": parameter.logged} if isinstance(parameter, Choice) else {}
    settings = (describe(parameter) | logged).items()
    return {
        key: value for key, value in settings if value or key not in ("step", "ordered", "when")
    }


def from_description(description: Mapping[str, Any]) -> Parameter:
    settings = dict(description)
    kinds: dict[str, type[Parameter]] = {"Real": Real, "Integer": Integer, "Choice": Choice}
    kind = checks.among("kind of parameter", settings.pop("name", None), kinds)
    for bound in settings.keys() & {"low", "high"}:
        settings[bound] = float(settings[bound])  # an infinite one is logged as text
    return kind(**settings)
