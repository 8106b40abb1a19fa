"""What can be seen of a simulator, a constraint or a scenario without running it.

A fingerprint maps the name of each part, such as "the file model.R", to a digest of it. It is the
same in every process, and after its folder has moved. It is a hint and no proof: an edit may be
harmless, and a simulator may depend on much that cannot be seen.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rss_adapters.fingerprint.depths import DeepSurvey
from rss_adapters.fingerprint.files import Files
from rss_adapters.fingerprint.objects import FUNCTION, PYTHON, Survey
from rss_adapters.journal.records import Fingerprint

__all__ = ["PYTHON", "Sight", "Survey", "changed_parts", "each_part_once", "look_at"]

_STATE = "'s state"  # after a part's name, for what only the second look shows of it


class Sight(NamedTuple):
    fingerprint: Fingerprint
    files: dict[Path, str]  # with the name of each one's part
    is_whole: bool  # or the things may change while the fingerprint does not
    compound_parts: set[str]  # the parts that hold more than a number or a text


def look_at(name: str, things: Sequence[object]) -> Sight:
    first = Survey(name, things, files := Files()).fingerprint
    second = DeepSurvey(name, things, files)
    more = {
        part + _STATE * (part in first): digest
        for part, digest in second.fingerprint.items()
        if digest != first.get(part)
    }
    return Sight(first | more, files.paths, second.is_whole, second.compound_parts)


def changed_parts(old: Fingerprint, new: Fingerprint) -> list[str]:
    """A part that comes or goes is left out, since the part that refers to it has changed too."""
    changed = [name for name, now in new.items() if now and old.get(name) not in (None, now)]
    if PYTHON in changed:  # all code then compiles differently
        return [name for name in changed if not name.startswith(FUNCTION)]
    return changed


def each_part_once(parts: list[str]) -> list[str]:
    """To name a part is enough, without its state."""
    return [part for part in parts if not (part.endswith(_STATE) and part[: -len(_STATE)] in parts)]
