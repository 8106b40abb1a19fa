"""The default: race for the guarantee if the budget can pay for it, and else lower the loss.

The race assumes what docs/selection.md says of it. It reads the same values whoever asked for them,
so its claim holds although runs were spent in another way before it.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from rss.machine.messages import Steps
from rss.machine.table import Need
from rss.select import betting
from rss.select.belief import Belief
from rss.select.field import Field
from rss.select.race import Race

MARGIN = 1.25  # what remains, over the forecast cost, for the race to begin
_BACK = "What remains of the budget is unlikely to pay for the guarantee."


class _TooDear(Exception):
    """Calls off a race that the budget can no longer pay for."""


def run(field: Field) -> Steps[None]:
    sampler = field.sampler
    if not field.on_a_budget:
        yield from Race(field).run()
        return
    belief, margin = Belief(field.table, field.settings.alpha), MARGIN

    def before_step() -> None:
        belief.refresh(range(field.k))
        if len(field.alive) > 1 and _cost_of_the_race(field, belief) > sampler.remaining:
            raise _TooDear

    race = Race(field, before_step=before_step)
    while True:
        field.rule = "budget"
        yield from field.run_to(dict.fromkeys(field.alive, 1))
        belief.refresh(range(field.k))
        while field.alive[1:] and margin * _cost_of_the_race(field, belief) > sampler.remaining:
            yield from _lower_the_loss(field, belief)
        spent = sampler.spent
        try:
            yield from race.run()
        except _TooDear:
            field.reinstate(field.standing().beaten(), _BACK)
            margin *= 2  # so that it does not change its mind at every step
            if sampler.spent == spent:  # the same values would start the same race for ever
                yield from _lower_the_loss(field, belief)
        else:
            return


def _lower_the_loss(field: Field, belief: Belief) -> Steps[None]:
    """One batch, for the rivals whose next runs are worth the most, and for the leader."""
    sampler, n, alive = field.sampler, belief.seeds, np.array(field.alive)
    leader = belief.leader(alive)
    rivals = alive[alive != leader]
    worth = belief.log_worth(leader, sampler.remaining)[rivals]
    order = np.argsort(-worth, kind="stable")
    rivals, worth = rivals[order], worth[order]

    # Batches grow with what is spent, and shrink toward the end, where each run matters most.
    most = int(max(2, sampler.width, min(n.sum() / 8, sampler.remaining / 4)))
    steps = np.minimum((n[rivals] + 3) // 4, most)
    least, fits = np.searchsorted(steps.cumsum(), [max(most / 4, sampler.width - 1), most]) + 1
    chosen = max(least, min(fits, int((worth >= worth[0] - 1).sum())))
    seeds = dict(zip(rivals[:chosen].tolist(), (n[rivals] + steps)[:chosen].tolist(), strict=True))

    # A value says something only beside another on its seed, so the leader follows the furthest.
    leaders, furthest = int(n[leader]), max(int(n[rivals].max()), *seeds.values())
    if not belief.is_surely_feasible[leader]:
        furthest = max(furthest, leaders + 1 + most // 4)
    seeds = {leader: max(leaders, min(furthest, leaders + min(most, leaders // 2 + 1))), **seeds}

    def ahead() -> Iterator[Need]:
        likely = [leader, *rivals[: chosen + sampler.width].tolist()]
        for more in count():
            yield from ((i, seeds.get(i, int(n[i])) + more) for i in likely)

    yield from field.run_to(seeds, ahead())
    belief.refresh(range(field.k) if sampler.width > 1 else seeds)


def _cost_of_the_race(field: Field, belief: Belief) -> float:
    """A forecast of the runs that it still needs. With no value yet, it is their least number."""
    settings, bounds, alive = field.region, field.table.bounds, np.array(field.alive)
    least = np.maximum(settings.n0 - belief.seeds[alive], 0).sum()
    if least > field.sampler.remaining or not belief.has_values:
        return float(least)
    leader, fit = belief.leader(alive), belief.objective
    gaps, variances = fit.mean[leader] - fit.mean[alive], fit.noise[leader] + fit.noise[alive]
    delta = settings.margin(fit.level(leader)) / fit.unit
    normal, deviations = field.normal and not bounds, np.sqrt(variances)
    reach = (bounds[1] - bounds[0]) / fit.unit if bounds else 4 * deviations * (not normal)
    edge = np.clip(abs(gaps) + delta, 1e-9, 1e9)
    rounds = betting.rounds_needed(edge, variances, (field.k - 1) / settings.alpha, reach)
    may_go_early = (normal & (gaps > betting.FAR_BEHIND * deviations)) | bool(
        field.table.value_range
    )
    rounds = np.maximum(rounds, np.where(may_go_early, settings.n0, field.enough))
    rounds[alive == leader] = max(field.enough, rounds[alive != leader].max())
    return math.fsum(np.maximum(rounds - belief.seeds[alive], 0))
