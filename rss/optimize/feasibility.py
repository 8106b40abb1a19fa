"""Constraints on outputs during a search: how far inside to aim, and which points get there.

A point's shortfall is how far its means are from that aim, as a share of each bound, and 0 if it is
inside. In a challenge the smaller shortfall wins, and the policy decides only if both are 0.
"""

import math
from collections import deque
from statistics import NormalDist

import numpy as np

from rss.machine.messages import Steps
from rss.machine.sampler import Sampler
from rss.space import Point, Space, Vector
from rss.space.goal import Limit
from rss.stats import Moments, intervals, upper_quantile

POWER = 0.9  # the chance with which the ending is to show every constraint met
FIRST_SEEDS = 4
CHECK_SHARE = 1 / 8  # of what is left, that one point's check may take
RECENT_ROWS = 60  # for each parameter and one more, which the penalty's slopes are fitted to
STEEPNESS = 3  # of the penalty, over the objective's own slope


class Feasibility:
    def __init__(self, sampler: Sampler, space: Space, fresh: int) -> None:
        """`fresh` is the number of replications that the ending will judge the answer on."""
        self.limits = sampler.outputs.limits
        self._sampler, self._space, self._fresh = sampler, space, max(2, fresh)
        self._shown = upper_quantile(self._fresh, intervals.TAIL)
        self._sure = NormalDist().inv_cdf(POWER ** (1 / max(1, len(self.limits))))
        self._recent: deque[tuple[Point, int]] = deque(maxlen=RECENT_ROWS * (space.dimension + 1))
        self.known: dict[Point, float] = {}  # shortfalls

    def margin(self, limit: Limit, s: float | None, error: Vector | float) -> Vector:
        """How far inside a mean must seem, if it has this standard error, to be shown inside.

        `s` is the standard deviation of one run, or None for 0/1 values, whose rate sets it.
        """
        margin = np.zeros_like(error, dtype=float)
        room = limit.bound if limit.sign > 0 else 1 - limit.bound
        for _ in range(3 if s is None else 1):
            rate = np.clip(room - margin / 2, 0, 1)
            own = (np.sqrt(rate * (1 - rate)) if s is None else s) / math.sqrt(self._fresh)
            margin = self._shown * own + self._sure * np.hypot(own, error)
            if s is None:  # a rate cannot be aimed below 0
                margin = np.minimum(margin + 1 / self._fresh, 0.9 * max(room, 0))
        return margin

    def shortfall(self, excesses: list[Vector]) -> Vector:
        """From each limit's excess, with its margin included."""
        scaled = zip(excesses, (abs(limit.bound) or 1.0 for limit in self.limits), strict=True)
        total: Vector = np.sum([np.maximum(own, 0) / scale for own, scale in scaled], axis=0)
        return total

    def check(self, point: Point, first: int) -> Steps[float]:
        """Run a point on twice as many seeds each time, until it is clearly inside or outside."""
        sampler, n = self._sampler, FIRST_SEEDS
        most = min(self._fresh, CHECK_SHARE * sampler.remaining)
        while point not in self.known:
            needs = [(point, first + index) for index in range(n)]
            yield from sampler.sample(needs)
            rows = [self._excess(j, needs) for j in range(len(self.limits))]
            excess, doubt = np.array(rows).T
            if (excess > doubt).any() or (excess <= -doubt).all() or 2 * n > most:
                self.known[point] = float(self.shortfall(list(excess)))
            n *= 2
        return self.known[point]

    def remember(self, needs: list[tuple[Point, int]]) -> None:
        self._recent.extend(needs)

    def penalties(self, points: list[Point]) -> Vector:
        """For a search that only sees losses. Planes through its latest runs stand for the means.

        A penalty on each run's own outputs would charge for their noise, and aim too far inside.
        """
        outputs, memory = self._sampler.outputs, self._sampler.memory
        rows = [n for n in dict.fromkeys(self._recent) if not math.isnan(outputs.term(n, 0))]
        total = np.zeros(len(points))
        if len(rows) < 2 or not self._space.dimension:
            return total
        x = self._space.coordinates([point for point, _ in rows])
        columns = range(len(self.limits))
        y = np.array([[memory[need], *(outputs.term(need, j) for j in columns)] for need in rows])
        centre, level = x.mean(axis=0), y.mean(axis=0)
        slopes = np.linalg.lstsq(x - centre, y - level, rcond=1e-6)[0]
        noise = (y - level - (x - centre) @ slopes).std(axis=0)
        planes = level + (self._space.coordinates(points) - centre) @ slopes
        steepness = np.linalg.norm(slopes, axis=0)
        for j, limit in enumerate(self.limits, 1):
            s = None if np.isin(y[:, j], (0, 1)).all() else noise[j]
            margin = self.margin(limit, s, noise[j] / math.sqrt(min(len(rows), self._fresh) / 2))
            beyond = np.maximum(limit.excess(planes[:, j]) + margin, 0)
            total += STEEPNESS * (steepness[0] or 1) * beyond / (steepness[j] or 1)
        return total

    def _excess(self, j: int, needs: list[tuple[Point, int]]) -> tuple[float, float]:
        """A limit's excess with its margin, and how far that may be off."""
        limit, terms = self.limits[j], (self._sampler.outputs.term(need, j) for need in needs)
        values = [term for term in terms if not math.isnan(term)]
        if len(values) < 2:
            return 1e100, 0.0
        own, zero_or_one = Moments(values), set(values) <= {0, 1}
        low, high = intervals.gaffke(values, (0, 1)) if zero_or_one else intervals.student(values)
        error = own.s / math.sqrt(own.n)
        excess = limit.excess(own.mean) + self.margin(limit, None if zero_or_one else own.s, error)
        toward_the_bound = high if (excess < 0) == (limit.sign > 0) else low
        return float(excess), abs(toward_the_bound - own.mean)
