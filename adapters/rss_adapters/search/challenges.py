"""How a strategy's answer challenges the incumbent: on new seeds, and with its evidence."""

from collections.abc import Callable, Sequence

from rss import Reactive
from rss.compare.policies.informed import Forecast, Informed, Presumed
from rss.extend import Point, Policy, Run, Steps

# What another policy is allowed, since it sees the pairs alone.
FEWEST_PAIRS_ALONE = 10
MOST_PAIRS_ALONE = 200

Then = Callable[[], None] | None  # sends the strategy's next evaluations


def most_pairs(run: Run, wanted: int) -> int:
    """The cap on a challenge's pairs, for which a strategy has to keep budget."""
    if isinstance(run.policy, Reactive):
        return max(wanted, run.policy.n_min - 1)
    budget = run.spent + run.remaining
    alone = max(min(FEWEST_PAIRS_ALONE, budget // 10), min(MOST_PAIRS_ALONE, budget // 25))
    return max(wanted, alone, getattr(run.policy, "n", 2))


def with_forecast(
    run: Run,
    point: Point,
    forecast: Forecast,
    cap: int,
    upcoming: Sequence[Point] = (),
    then: Then = None,
) -> Steps[bool]:
    policy = Informed.of(forecast, run.policy) if isinstance(run.policy, Reactive) else run.policy
    return run.challenge_afresh(point, policy, cap=cap, upcoming=upcoming, then=then)


def by_evaluations(
    run: Run,
    point: Point,
    evaluations: int,
    incumbent_evaluations: int,
    cap: int,
    then: Then = None,
) -> Steps[bool]:
    """The two counts are the evaluations that `point` and the incumbent rest on."""
    policy: Policy = run.policy
    if isinstance(policy, Reactive):
        policy = Presumed(
            evaluations=evaluations,
            incumbent_evaluations=incumbent_evaluations,
            alpha=policy.alpha,
            n_min=max(2, policy.n_min - 1),
            n_max=policy.n_max,
        )
    return run.challenge_afresh(point, policy, cap=cap, then=then)
