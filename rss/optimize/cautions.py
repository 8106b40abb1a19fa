"""What a reader of the result must be told, in plain sentences."""

from collections.abc import Iterator

from rss.machine.findings import worst
from rss.machine.outcome import estimate_in_words, point_in_words, same_value_in_words
from rss.optimize.estimate import CLEAR_SKEW_RISK, Assessment
from rss.optimize.noise import Noise
from rss.optimize.outputs import Conclusion
from rss.space import Point, Space
from rss.stats import shape
from rss.stats.intervals import Interval

REPLICATIONS_PER_SQUARED_SKEW = 25  # Cochran's rule
SEARCH_PER_PARAMETER = 3  # evaluations, for each parameter and one more
MOST_BOUNDS_NAMED = 5


def cautions(
    space: Space, bounds: Interval | None, conclusion: Conclusion, *, searched: int | None
) -> list[str]:
    """`searched` is what the search had to go on, or None if the budget did not stop it."""
    found = conclusion.found
    return [
        *_overruled(space, found),
        *_constraints(conclusion),
        *_failures(found),
        *_noise(bounds, conclusion),
        *_bounds(space, found.answer),
        *_budget(space, searched),
    ]


def _constraints(conclusion: Conclusion) -> Iterator[str]:
    match worst(conclusion.checks):
        case "missed":
            yield (
                "No point was found that meets the constraints. This is the one that came nearest. "
                "Loosen a constraint, widen a range or raise the budget."
            )
        case "unclear":
            yield (
                "The fresh seeds do not show that this point meets the constraints. A larger "
                "budget is needed to tell."
            )


def _overruled(space: Space, found: Assessment) -> Iterator[str]:
    opening = f"The search's best point ({point_in_words(space.active(space.plain(found.winner)))})"
    own = found.of_winner
    if found.overruled == "worse":
        yield (
            f"{opening} did worse than the start on the fresh seeds, so the answer is the start. "
            f"Its gain was {estimate_in_words(own.gain or 0.0, own.gain_interval)}."
        )
    elif found.overruled == "misses":
        yield f"{opening} broke a constraint on the fresh seeds, so the answer is the start."
    elif found.overruled == "fails":
        yield (
            f"{opening} failed on {own.failures} of {own.failures + len(own.values)} fresh seeds, "
            "more often than the start, so the answer is the start. To accept failures at a "
            "price, set failure_value."
        )


def _failures(found: Assessment) -> Iterator[str]:
    if found.of_answer.failures:
        yield (
            "The estimate leaves out the seeds on which this point failed, so it flatters the "
            "point if a failure has a cost. To count that cost, set failure_value."
        )


def _noise(bounds: Interval | None, conclusion: Conclusion) -> Iterator[str]:
    noise, fresh = conclusion.found.of_answer.noise, conclusion.found.of_answer.values
    if noise is None or (noise.swings is None and conclusion.varies):
        return
    if noise.swings is None:
        yield same_value_in_words(zero_or_one=bounds == (0, 1))
    elif noise.rare and not _shows(noise, list(fresh)):
        yield (
            f"A rare event struck {len(noise.rare.seeds):,} of the run's seeds: one run gave "
            f"{noise.rare.value:,.6g} where {noise.rare.usual:,.6g} was usual. The answer's fresh "
            "seeds showed nothing like it, so the estimate leaves it out, and the intervals can "
            "only roughly allow for it."
        )
    elif not bounds and shape.is_skewed(noise.sample, CLEAR_SKEW_RISK):
        skew = shape.skewness(noise.sample)
        if len(fresh) < (needed := REPLICATIONS_PER_SQUARED_SKEW * skew**2):
            yield (
                f"The output is skewed (its skewness is {skew:.1f}), and {len(fresh)} replications "
                "are too few for that. The intervals allow for the skew, but only roughly. About "
                f"{float(f'{needed:.1g}'):,.0f} replications would do: raise confirm to get more."
            )


def _shows(noise: Noise, fresh: list[float]) -> bool:
    assert noise.rare
    return max(fresh) - min(fresh) > abs(noise.rare.value - noise.rare.usual) / 2


def _bounds(space: Space, answer: Point) -> Iterator[str]:
    named = [f"the {side} bound of {name}" for name, side in space.on_bounds(answer).items()]
    if more := named[MOST_BOUNDS_NAMED:]:
        named[MOST_BOUNDS_NAMED:] = [f"{len(more):,} more"]
    if named:
        listed = " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))
        yield f"The answer lies on {listed}. Unless that is a real limit, try a wider range."


def _budget(space: Space, searched: int | None) -> Iterator[str]:
    needed = SEARCH_PER_PARAMETER * (space.dimension + 1)
    if searched is not None and space.dimension and searched < needed:
        yield (
            f"The budget is too small to search this space. The search had {searched:,} "
            f"evaluations, and needs about {needed:,} to learn which way is better."
        )
