"""A journal's lines as typed events. Past this module, nobody reads a record by its keys."""

from types import NoneType, UnionType
from typing import Any, TypeAlias, get_args, get_origin

import attrs

from rss import events
from rss.events import Asked, Event, ExtraCalls
from rss_adapters.journal.lines import Record

# The digest of each part by its name, or None for a part that the simulator itself writes.
Fingerprint: TypeAlias = dict[str, str | None]

_COUNTS = ("id", "index", "first_index", "n", "pairs", "spent", "rounds")
_LARGEST_COUNT = 2**31


@attrs.frozen
class Provenance(Event):
    """What gives the values from here on, as far as it can be seen."""

    name = "simulator"
    simulator: Any = None  # its command or name
    fingerprint: Fingerprint = attrs.Factory(dict)
    constraints: Fingerprint = attrs.Factory(dict)  # of those that are Python functions
    objects: Fingerprint = attrs.Factory(dict)  # among the scenarios, choices and instances
    is_partly_blind: bool = False  # a part that the simulator writes holds more than what it writes
    repeats: bool = True  # until it is seen to give two values for one point and seed
    trusted: bool = attrs.field(default=False, eq=False)  # the values so far were taken on trust


@attrs.frozen
class Labels(Event):
    name = "labels"
    labels: dict[str, str]


@attrs.frozen
class Doubts(Event):
    """What `rss ask` and `rss tell` know of failures that may be due to an outage."""

    name = "triage"
    case: dict[str, Any]


BESIDE_THE_MACHINE = (Asked, ExtraCalls, Provenance, Labels, Doubts)


def _json_types(declared: Any) -> tuple[type, ...]:
    if isinstance(declared, UnionType):
        return tuple(kind for part in get_args(declared) for kind in _json_types(part))
    kind = get_origin(declared) or declared
    if kind is Any:
        return (object,)
    if kind is float:
        return int, float, NoneType  # one that overflowed is null
    return (tuple,) if kind is tuple else (str,) if issubclass(kind, str) else (kind,)


_KINDS: dict[str, Any] = {
    kind.name: kind
    for kind in (*(getattr(events, name) for name in events.__all__), *BESIDE_THE_MACHINE)
    if kind is not Event
}
_FIELDS = {
    name: [(field.name, _json_types(field.type), field.default) for field in attrs.fields(kind)]
    for name, kind in _KINDS.items()
}


def typed(record: Record) -> Event | None:
    """None for a kind that is not known. A field with a default may be missing in old journals."""
    fields = {}
    for name, types, default in _FIELDS.get(record["event"], ()):
        if name in record or default is attrs.NOTHING:
            value = record[name]
            fields[name] = tuple(value) if type(value) is list and tuple in types else value
            if not isinstance(fields[name], types):
                raise TypeError(f"{name} cannot be {value!r:.50}")
            if name in _COUNTS and not 0 <= (value or 0) < _LARGEST_COUNT:
                raise ValueError(f"{name} cannot be {value!r:.50}")
    return _KINDS[record["event"]](**fields) if record["event"] in _KINDS else None


def as_record(event: Event) -> Record:
    return {"event": event.name, **event.fields()}
