"""The states of a comparison, and every transition between them."""

from typing import TypeAlias, assert_never

import attrs

from rss.events import Reason


@attrs.frozen
class Opening:
    """Taking the first pairs, which are too few to call two points close."""


@attrs.frozen
class Testing:
    """Taking one more pair at a time."""


@attrs.frozen
class InZone:
    """Too close to matter. Taking pairs until there are n_current of them."""


@attrs.frozen
class Decided:
    accepted: bool
    reason: Reason


State: TypeAlias = Opening | Testing | InZone | Decided


@attrs.frozen
class Look:
    """What a policy makes of pairs that do not settle the comparison by themselves."""

    ahead: bool = False  # the challenger wins if the comparison has to end here
    close: bool = False  # the gain lies in the indifference zone
    mature: bool = False  # there are n_current pairs
    capped: bool = False  # there may be no more pairs


def advance(state: State, finding: Look | Decided) -> State:
    """The next state. A `Decided` finding is a policy's verdict, a failure or the budget's end."""
    if isinstance(state, Decided):
        return state
    if isinstance(finding, Decided):
        return finding
    match state:
        case Opening():
            in_zone = False
        case Testing():
            in_zone = finding.close
        case InZone():
            in_zone = True
        case _:
            assert_never(state)
    if in_zone and finding.mature:
        return Decided(finding.ahead, Reason.INDIFFERENT)
    if finding.capped:
        return Decided(finding.ahead, Reason.MAX_SAMPLES)
    return InZone() if in_zone else Testing()
