"""One line of a journal, and the checksums and serial numbers that show damage to it."""

import json
import re
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

from rss.plain import plain

Record: TypeAlias = dict[str, Any]

MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)
_UNSEALED = ("journal", "asked")  # the second is the protocol's own message
_SEAL = re.compile(rb',"crc":(\d{1,10})}\s*')
_SERIAL = re.compile(rb'"serial": ?(\d{1,15}), ?"crc": ?\d+}\s*$')
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


class Line(NamedTuple):
    number: int
    record: Record | None
    damage: str | None = None  # what is wrong with the line itself
    gap: str | None = None  # what is missing before it


def value_check(evaluation: Record) -> int:
    """Unlike a line's checksum, it holds after another program has laid the JSON out anew."""
    value = evaluation["value"]
    shown = None if value is None else float(value)
    text = f"{evaluation['id']} {evaluation['seed']} {shown!r}"
    for name, output in evaluation.get("outputs", {}).items():
        text += f" {name} {None if output is None else float(output)!r}"
    return zlib.crc32(text.encode(errors="replace"))


def encode(record: Record, serial: int) -> bytes:
    if record["event"] in _UNSEALED:
        return _text(record) + b"\n"
    body = _text(record | {"serial": serial})[:-1]
    return b'%b,"crc":%d}\n' % (body, zlib.crc32(body))


def _text(record: Record) -> bytes:
    try:
        return _encode(record).encode()
    except ValueError:  # a statistic overflowed
        return _encode(plain(record, as_null=True)).encode()


def parse(text: bytes) -> Record | None:
    try:
        record = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) and isinstance(record.get("event"), str) else None


def decode(texts: Iterable[bytes]) -> Iterator[Line]:
    """Each line that is not blank. A last line without its newline was never written."""
    serial = latest = 0  # `latest` is the last serial that was read, and not counted
    for number, text in enumerate(texts, 1):
        if not text.endswith(b"\n"):
            return
        if not text.strip():
            continue
        serial += 1
        if (record := parse(text)) is None:
            yield Line(number, None, "this is not a journal record")
            continue
        crc = record.pop("crc", None)
        if record["event"] == "memo" and crc is not None and not _is_as_written(record, crc):
            record["state"] = {}  # nothing else could check it, and a search can do without it
        stated, damage, gap = record.pop("serial", None), _damage(text, record), None
        if type(stated) is int and not damage:
            if stated <= latest:
                serial, damage = serial - 1, "this line is repeated or out of order"
            else:
                gap = _missing(stated - serial)
                serial = latest = stated
        yield Line(number, record, damage, gap)


def last_serial(texts: Iterable[bytes]) -> int:
    """As `decode` counts, but without parsing."""
    serial = 0
    for text in filter(bytes.strip, texts):
        stated = _SERIAL.search(text[-50:])
        serial = int(stated[1]) if stated else serial + 1
    return serial


def damage_in_words(error: Exception) -> str:
    return f"the record is damaged ({type(error).__name__}: {error!s:.300})"


def _damage(text: bytes, record: Record) -> str | None:
    at = text.rfind(b',"crc":')
    seal = _SEAL.fullmatch(text, at) if at > 0 else None
    if record["event"] == "evaluation":
        try:
            if record["check"] != value_check(record):
                return "the value is not the one that was written"
        except MALFORMED as error:
            return damage_in_words(error)
    if seal and int(seal[1]) != zlib.crc32(text[:at]):
        return "the line is not the one that was written"
    return None


def _is_as_written(record: Record, crc: object) -> bool:
    """Whatever the layout of its line."""
    try:
        return crc == zlib.crc32(_encode(record).encode()[:-1])
    except ValueError:
        return False


def _missing(count: int) -> str | None:
    if count <= 0:
        return None
    return f"{'a line is' if count == 1 else f'{count:,} lines are'} missing before this one"
