"""Which column a name stands for, however its heading is spelled."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable

from rss import SettingError

NOTES = re.compile(r"notes?|comments?|remarks?|description", re.I)
ROW_NUMBERS = re.compile(r"Unnamed: \d+")  # what pandas calls a first column without a heading


def folded(name: str) -> str:
    """The same for Max Speed and max_speed. NumPy puts # before the first heading."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).casefold().lstrip("# "))


def matched(headings: Collection[str], names: Collection[str]) -> dict[str, str]:
    """The name that each heading stands for, if any. An exact spelling comes first."""
    spellings = defaultdict(list)
    for heading in (heading for heading in headings if heading not in names):
        spellings[folded(heading)].append(heading)
    found: dict[str, str] = {}
    for name in sorted(names):
        candidates = [name] if name in headings else spellings[folded(name)]
        if candidates[1:]:
            raise SettingError(f"the columns {' and '.join(candidates[:2])} could both be {name}")
        found |= dict.fromkeys(candidates, name)
    return found


def mentioned(headings: Collection[str], expressions: Iterable[str]) -> dict[str, str]:
    """The headings that the expressions use, each with the spelling that it has there."""
    text = "\n".join(expressions)
    names = {*re.findall(r"[^\W\d]\w*+(?!\s*\()", text), *re.findall(r"`([^`]+)`", text)}
    odd = {heading for heading in headings if not heading.isidentifier() and heading in text}
    return matched(headings, names | odd | {*text.splitlines()})
