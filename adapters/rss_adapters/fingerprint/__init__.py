"""What can be seen of a simulator or a constraint without running it.

A fingerprint maps the name of each part, such as "the file model.R", to a digest of it. It is the
same in every process, and after its folder has moved. It is a hint and no proof: an edit may be
harmless, and a simulator may depend on much that cannot be seen.
"""

from rss_adapters.fingerprint.objects import FUNCTION, PYTHON, Survey
from rss_adapters.journal.records import Fingerprint

__all__ = ["PYTHON", "Survey", "changed_parts"]


def changed_parts(old: Fingerprint, new: Fingerprint) -> list[str]:
    """A part that comes or goes is left out, since the part that refers to it has changed too."""
    changed = [name for name, now in new.items() if now and old.get(name) not in (None, now)]
    if PYTHON in changed:  # all code then compiles differently
        return [name for name in changed if not name.startswith(FUNCTION)]
    return changed
