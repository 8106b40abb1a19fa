"""Which cautions an optimization's result carries."""

from collections.abc import Iterator
from typing import cast

from rss.estimate.cautions import Caution
from rss.optimize.conclusion import Conclusion
from rss.space import Point, Space

SEARCH_PER_PARAMETER = 3  # evaluations, for each parameter and one more


def cautions(space: Space, conclusion: Conclusion, *, searched: int | None) -> Iterator[Caution]:
    """`searched` is what the search had to go on, or None if the budget did not stop it."""
    answer, winner, gain = conclusion.answer, conclusion.winner, conclusion.gain
    x = space.active(space.plain(cast(Point, winner.point)))
    match conclusion.overruled:
        case "worse":
            yield Caution.of("winner_worse", x=x, gain=gain.value, interval=gain.interval)
        case "misses":
            yield Caution.of("winner_misses", x=x)
        case "fails":
            failures = winner.objective.left_out
            yield Caution.of("winner_fails", x=x, failures=failures, seeds=winner.runs)
    if answer.feasibility in ("missed", "unclear"):
        yield Caution.of(f"constraints_{answer.feasibility}")
    yield from answer.cautions()
    yield from answer.objective.cautions()
    if sides := space.on_bounds(cast(Point, answer.point)):
        yield Caution.of("on_bounds", sides=sides)
    needed = SEARCH_PER_PARAMETER * (space.dimension + 1)
    if searched is not None and space.dimension and searched < needed:
        yield Caution.of("small_budget", searched=searched, needed=needed)


def on_the_start(space: Space, start: Point) -> list[Caution]:
    """What shows before anything has run."""
    blockage = space.blocked_moves(start)
    return [Caution.of("blocked", **blockage._asdict())] if blockage else []
