"""What all the values so far suggest: who leads, who may still be the best, and who should run.

It rests on `TwoWayFit`, for the objective and for each constraint. It proves nothing, so it never
gives a probability of correct selection.
"""

import math
from collections.abc import Iterable
from typing import Self

import numpy as np

from rss.arrays import Indices, Vector
from rss.machine.points import Scenarios
from rss.machine.table import Table
from rss.space.quantity import Quantity
from rss.stats.t_test import special
from rss.stats.two_way import TwoWayFit

SHARE = 5  # a contender can expect one run in so many of those that remain
SHARE_OF_TWO_VALUES = 15  # the means are bounded, so a long shot has less to gain than a normal one
INSIDE = 2.5  # standard errors by which a scenario must seem to meet a constraint, to lead
# Where many are nearly tied for first, the fit credits the leaders with their luck. So a scenario
# is ruled out on this many times the variance, as if the leader had run on its seeds alone.
DOUBT = 2
_SWEEPS = 4  # for a fit that starts afresh
_FURTHEST = 1e8  # in units, so that a huge penalty does not round the other values away


class ScaledFit(TwoWayFit):
    """A fit to values of any size. Its figures are in `unit`, and from `origin`."""

    def __init__(self, k: int, values: Vector, focus: float | None) -> None:
        super().__init__(k)
        self.origin = float(values.max()) if focus is None else focus
        distances = np.sort(abs(values[values != self.origin] - self.origin))
        self.unit = float(distances[len(distances) // 4] if len(distances) else 1)
        self._focus = None if focus is None else 0.0

    def scaled(self, values: Vector) -> Vector:
        most = _FURTHEST * self.unit
        return np.clip(values - self.origin, -most, most) / self.unit

    def update(self, scenarios: Indices, seeds: Indices, values: Vector) -> None:
        scaled = self.scaled(values)
        for _ in range(0 if self.is_fitted else _SWEEPS - 1):
            self.improve(scenarios, seeds, scaled, self._focus)
        before = math.inf
        while self.noise.max() < before / 4:  # it falls a long way if the means lie far apart
            before = self.noise.max()
            self.improve(scenarios, seeds, scaled, self._focus)

    def level(self, scenario: int) -> float:
        """The scenario's mean, in the values' units."""
        return self.origin + self.unit * float(self.mean[scenario] + self.effects.mean())

    def slack(self) -> tuple[Vector, Vector]:
        """How far each mean is below the origin, and the variance of that."""
        seeds = len(self.effects)
        luck = self.effects.var(ddof=1) / seeds if seeds > 1 else self.spread
        # On the bound itself, a constraint is met.
        return 1 / _FURTHEST - self.mean - self.effects.mean(), self.variance + luck

    def reachable(self, variance: Vector, runs: float) -> Vector:
        """The part of a variance that so many more runs would remove."""
        part: Vector = variance / (1 + self.noise / self.variance / runs)
        return part


class Belief:
    def __init__(self, table: Table, alpha: float):
        assert isinstance(table.points, Scenarios)
        self._table, self._goal, self._alpha = table, table.goal, alpha
        self._k = k = len(table.points)
        self.seeds = np.zeros(k, np.intp)  # that each has run on
        self._worked = np.zeros(k, np.intp)
        self._places = np.zeros((2, 0), np.intp)  # the scenario and the seed of each value
        self._values = np.zeros((1 + len(self._goal.limits), 0))  # the score, then each excess
        self._begun_with = 0
        self.objective = ScaledFit(k, np.zeros(1), None)
        self._limits: list[ScaledFit] = []
        self.is_surely_feasible = np.full(k, not self._goal.limits)

    @property
    def has_values(self) -> bool:
        return self._begun_with > 0

    def refresh(self, scenarios: Iterable[int]) -> Self:
        """Take in what these scenarios have stored since the last time."""
        places, objective = [], self._goal.objective
        for i in scenarios:
            first = int(self.seeds[i])
            if row := self._table.stored(i, first):
                self.seeds[i] += len(row)
                places += [(i, at) for at, value in enumerate(row, first) if not math.isnan(value)]
        if places:
            scores = objective.sign * self._column(objective.quantity, places)
            excesses = [
                limit.excess(self._column(limit.quantity, places)) for limit in self._goal.limits
            ]
            self._places = np.hstack([self._places, np.transpose(places)])
            self._values = np.hstack([self._values, [scores, *excesses]])
            self._fit()
        return self

    def leader(self, among: Indices) -> int:
        """The best of those that seem to meet the constraints, or else the likeliest to."""
        among = among[self._worked[among] > 0] if self._worked[among].any() else among
        inside = self._inside()[among]
        if inside.max() < INSIDE:
            return int(among[inside.argmax()])
        return int(among[np.where(inside >= INSIDE, self.objective.mean[among], -np.inf).argmax()])

    def log_worth(self, leader: int, remaining: float) -> Vector:
        """How much one more run of each rival lowers the expected loss, on a scale of logarithms.

        It is the slope of the expected gain from changing to that rival. Only the doubt that the
        remaining runs could remove counts, so the last runs go to the closest rivals.
        """
        fit = self.objective
        runs = max(remaining, 1) / (SHARE_OF_TWO_VALUES if fit.is_two_valued else SHARE)
        reachable = fit.reachable(fit.variance, runs)
        deviation = np.sqrt(reachable + reachable[leader])
        z = self._leads(leader) / deviation
        worth: Vector = -z * z / 2 + np.log(fit.variance**2 / fit.noise / deviation)
        if self._limits:
            chances, slopes = zip(*(_prospects(limit, runs) for limit in self._limits), strict=True)
            learning = np.logaddexp.reduce(np.subtract(slopes, chances))
            if self._inside()[leader] < INSIDE:  # any scenario that meets them would be a gain
                worth = sum(chances) + learning
            else:
                gain = np.log(deviation * (1 + z.clip(0))) - z.clip(max=0) ** 2 / 2
                worth = sum(chances) + np.logaddexp(worth, gain + learning)
        # A run that fails says nothing, and a scenario that keeps failing cannot win.
        worth += 2 * np.where(
            self._worked, np.log((self._worked + 1) / (self.seeds + 1)), -self.seeds
        )
        return worth

    def ruled_out(self, among: Indices) -> tuple[list[int], dict[int, int]]:
        """Those that break a constraint, and those that are behind, each with its rival.

        The least likely go first, until the chances that one of them is the best add up to α.
        """
        leader, fit = self.leader(among), self.objective
        meets, wins, rival = np.ones(self._k), np.ones(self._k), leader
        for limit in self._limits:
            meets = np.minimum(meets, self._chance(limit, *limit.slack()))
        if len(sure := among[self.is_surely_feasible[among]]):
            rival = self.leader(sure)
            wins = self._chance(fit, self._leads(rival), fit.variance + fit.variance[rival])
        # One that has no value is not known to be like the others.
        others = among[(among != leader) & (among != rival) & (self._worked[among] > 0)]
        chances = np.minimum(meets, wins)
        others = others[np.argsort(chances[others], kind="stable")]
        out = sorted(others[chances[others].cumsum() <= self._alpha].tolist())
        return [i for i in out if meets[i] < wins[i]], {
            i: rival for i in out if meets[i] >= wins[i]
        }

    def _column(self, quantity: Quantity, places: list[tuple[int, int]]) -> Vector:
        term = quantity.averaged_term
        return np.array([self._table.read(place, term) for place in places])

    def _fit(self) -> None:
        scenarios, seeds = self._places
        self._worked = np.bincount(scenarios, minlength=self._k)
        known = ~np.isnan(self._values)  # a failure may have a price, but it has no outputs
        if len(seeds) >= 2 * self._begun_with:  # the first values may have been a poor guide
            self._begun_with = len(seeds)
            self.objective = ScaledFit(self._k, self._values[0], None)
            self._limits = [ScaledFit(self._k, row[~np.isnan(row)], 0) for row in self._values[1:]]
        self.objective.update(scenarios, seeds, self._values[0])
        self.is_surely_feasible = np.full(self._k, True)
        for limit, row, at in zip(self._limits, self._values[1:], known[1:], strict=True):
            if at.any():
                limit.update(scenarios[at], seeds[at], row[at])
            chance = self._chance(limit, *limit.slack())
            self.is_surely_feasible &= chance > 1 - self._alpha / self._k

    def _leads(self, leader: int) -> Vector:
        """Each one's lead over the leader: by the fit, or seed by seed if that is more hopeful.

        The fit compares two scenarios by way of all the others. But similar designs are lucky
        together, so a few odd seeds can make it wrong about a whole family of them.
        """
        fit, (scenarios, seeds) = self.objective, self._places
        scores, leaders = fit.scaled(self._values[0]), np.full(self.seeds.max(), np.nan)
        leaders[seeds[scenarios == leader]] = scores[scenarios == leader]
        paired = ~np.isnan(gaps := scores - leaders[seeds])
        n = np.bincount(scenarios, paired, self._k)
        direct = np.bincount(scenarios, np.where(paired, gaps, 0), self._k) / np.maximum(n, 1)
        shrunk = (fit.mean[leader] + direct) * (1 - fit.variance / fit.spread)
        leads: Vector = np.maximum(fit.mean, np.where(n, shrunk, -np.inf)) - fit.mean[leader]
        return leads

    def _inside(self) -> Vector:
        """By how many standard errors each seems to meet the constraint that it is nearest to."""
        margins = [slack / np.sqrt(v) for slack, v in map(ScaledFit.slack, self._limits)]
        least: Vector = np.min([np.full(self._k, np.inf), *margins], axis=0)
        return least

    def _chance(self, fit: ScaledFit, estimate: Vector, variance: Vector) -> Vector:
        """That the truth is above 0. Until some values repeat, nothing is known of the noise."""
        found = special().stdtr(fit.freedom.clip(1), estimate / np.sqrt(DOUBT * variance))
        return np.where((self._worked > 1).sum() > 1, found, 0.5)


def _prospects(fit: ScaledFit, runs: float) -> tuple[Vector, Vector]:
    """The log chance that each will seem to meet a constraint, and how fast a run settles that."""
    slack, variance = fit.slack()
    reachable = fit.reachable(variance, runs)
    z = (slack - INSIDE * np.sqrt((variance - reachable).clip(0))) / np.sqrt(reachable)
    return special().log_ndtr(z), -z * z / 2 + np.log(fit.variance / fit.noise)
