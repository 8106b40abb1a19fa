"""A simulator's error messages, as a result quotes them."""

from collections import Counter
from collections.abc import Iterable

LONGEST_ERROR = 300  # characters, of those kept for the result to quote


def shortened(error: str, longest: int = LONGEST_ERROR) -> str:
    """The cause tends to be at the end of a long message."""
    keep = longest // 3
    return error if len(error) <= longest else f"{error[:keep]} … {error[-2 * keep :]}"


def commonest(errors: Iterable[str]) -> str | None:
    """A tie goes by the alphabet, and not by the order of arrival."""
    counts = Counter(errors)
    return max(sorted(counts), key=counts.__getitem__, default=None)
