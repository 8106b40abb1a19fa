"""The search under constraints on outputs: a model for each, and Thompson sampling.

Each round runs the leader and a few other points on a block of new seeds. The leader is the best
point that the models place far enough inside every constraint for the ending to show it.
"""

from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import scipy

from rss.compare.policies.informed import Forecast
from rss.extend import Point, Run, Steps
from rss.space import Vector
from rss_adapters.model import FailureMap, GaussianProcess, single_threaded
from rss_adapters.search import challenges
from rss_adapters.search.bayesian.belief import CAUTION
from rss_adapters.search.bayesian.candidates import Candidates
from rss_adapters.search.bayesian.surface import Surface

NAME = "constrained"
ROUND_SHARE = 0.2  # of the evaluations before it
FIRST_SHARE = 1 / 100  # of the budget, for the first design
LEADERS_SHARE = 0.6  # of the last round, for the leader alone. It grows to that from 0
_WHY = "Each round costs a fifth of the evaluations before it, so that the models stay small."


class ConstrainedRounds:
    def __init__(self, run: Run, step: float) -> None:
        self._run, self._draw = run, Candidates(run, step)
        self._loss = Surface(run, None)
        self._limits = [Surface(run, at) for at in range(len(run.limits))]
        self._leader = run.incumbent
        self._failures: FailureMap | None = None

    def follow(self) -> Steps[None]:
        run, points = self._run, self._run.space.dimension + 3
        if run.known < (size := 2 * points):
            design = [run.incumbent, *self._draw.design(max(2, min(size, self._room // 3) - 1))]
            first, n = run.unused_index, max(1, int(FIRST_SHARE * self._room / size))
            yield from run.evaluate([(point, first + i) for point in design for i in range(n)])
        while True:
            contenders = self._update()
            cost = max(points, ROUND_SHARE * run.spent)
            cost = self._room if self._room < 1.5 * cost else cost  # the next would be too short
            # Late on, the doubt is about the leader's own means, which only more seeds can lessen.
            extra = int(LEADERS_SHARE * cost * run.spent / (run.spent + self._room + 1))
            n = max(1, int((cost - extra) / points))
            run.note(strategy=NAME, replications=n, why=_WHY)
            is_last = self._room < 1
            yield from self._challenge(partial(self._send_round, contenders, int(cost), extra, n))
            if is_last or not run.in_flight:
                return
            yield from run.wait(run.width - 1 if self._room > 0 else 0)

    def _send_round(self, contenders: list[Point], cost: int, extra: int, n: int) -> None:
        run = self._run
        if (size := min(max(cost, run.width), self._room)) > 0:
            others = self._picks(contenders, max(1, (size - extra) // n) - 1)
            first, leader_runs = run.unused_index, size - n * len(others)
            needs = [(point, first + i) for point in others for i in range(n)]
            run.send([*((self._leader, first + i) for i in range(leader_runs)), *needs])

    @property
    def _room(self) -> int:
        return self._run.remaining - 2 * challenges.most_pairs(self._run, 1)

    @property
    def _models(self) -> list[GaussianProcess]:
        return [surface.model for surface in (self._loss, *self._limits) if surface.model]

    def _challenge(self, then: Callable[[], None]) -> Steps[None]:
        run, pair = self._run, [self._leader, self._run.incumbent]
        if self._leader == run.incumbent:
            return then()
        run.feasibility.known = dict(zip(pair, self._shortfalls(pair).tolist(), strict=True))
        forecast = Forecast(*self._loss.gain(*pair), self._reliable(pair) == pair[:1])
        yield from challenges.with_forecast(
            run, pair[0], forecast, challenges.most_pairs(run, 1), then=then
        )

    @single_threaded()
    def _update(self) -> list[Point]:
        """Fit the models and find the leader. Gives the points that are worth a thought."""
        run, draw, table = self._run, self._draw, self._loss.table
        for surface in (self._loss, *self._limits):
            surface.update(self._leader)
        if np.isnan(table.loss).any():
            self._failures = FailureMap(table, run.space)
        if not (models := self._models):
            return []
        tried = self._best_first([self._leader, run.incumbent, *table.points[-200:]])[:10]
        near = self._best_first([*tried, *self._toward_the_optimum(tried[0])])[:20]
        for _ in range(2):
            steps = [p for model in models for p in draw.around(near[0], model, 120 // len(models))]
            near = self._best_first([*near[:20], *steps])
        self._leader = near[0]
        return self._reliable([*near, *draw.neighbours(near[0], 20), *draw.anywhere(10)])

    def _best_first(self, points: list[Point]) -> list[Point]:
        points = list(dict.fromkeys(points))
        points = self._reliable(points) or points
        x = self._run.space.coordinates(points)
        covered = np.all([surface.covers(x) for surface in (self._loss, *self._limits)], axis=0)
        points = list(compress(points, covered)) or points
        loss, error = self._loss.predict(self._run.space.coordinates(points), relative=True)
        return [points[at] for at in np.lexsort((loss + CAUTION * error, self._shortfalls(points)))]

    def _shortfalls(self, points: list[Point]) -> Vector:
        x = self._run.space.coordinates(points)
        predictions = ((limit, *limit.predict(x)) for limit in self._limits)
        return self._run.feasibility.shortfall(
            [mean + limit.margin(error) for limit, mean, error in predictions]
        )

    def _toward_the_optimum(self, centre: Point) -> list[Point]:
        """Sequential quadratic programming on the models, which can follow a constraint's edge."""
        run, space = self._run, self._run.space
        here, limits = space.coordinates(centre), [limit for limit in self._limits if limit.model]
        low, high = self._draw.trust_region(here, self._models)
        loss = self._loss.smooth(0.0)
        points = []
        for extra in (1.0, 1.15):  # the margin at the solution is not yet known
            margins = [
                extra * float(limit.margin(limit.predict(here[None])[1])[0]) for limit in limits
            ]
            constraints: Any = [
                {"type": "ineq", "fun": lambda x, f=f: -f(x)[0], "jac": lambda x, f=f: -f(x)[1]}
                for f in (
                    limit.smooth(margin) for limit, margin in zip(limits, margins, strict=True)
                )
            ]
            found = scipy.optimize.minimize(
                loss,
                here,
                jac=True,
                method="SLSQP",
                bounds=list(zip(low, high, strict=True)),
                constraints=constraints,
                options={"maxiter": 15, "ftol": 1e-5},
            )
            step = np.nan_to_num(found.x - here)
            points += [run.feasible_point(here + share * step) for share in (1, 0.7, 0.4, 0.15)]
        return points

    @single_threaded()
    def _picks(self, contenders: list[Point], count: int) -> list[Point]:
        """Each is the best under one draw from every model. One more is random, to test them."""
        run, picks = self._run, [self._leader]
        hopeless = any(limit.model is None and limit.level > 0 for limit in self._limits)
        if contenders and not hopeless and count > 1:
            x = run.space.coordinates(contenders)
            losses = self._loss.draws(x, count - 1)
            excesses = [
                limit.draws(x, count - 1) + limit.margin(np.zeros(1)) for limit in self._limits
            ]
            for loss, shortfall in zip(losses, run.feasibility.shortfall(excesses), strict=True):
                ranked = (contenders[at] for at in np.lexsort((loss, shortfall)))
                picks.append(next((point for point in ranked if point not in picks), picks[0]))
        if missing := count + 1 - len(picks):
            is_lost = hopeless or not contenders or self._shortfalls(picks[:1])[0]
            draw = self._draw
            picks += draw.scouts(missing) if is_lost else draw.neighbours(picks[0], missing)
        return list(dict.fromkeys(picks))[1:]

    def _reliable(self, points: list[Point]) -> list[Point]:
        return self._failures.reliable_among(points, strict=True) if self._failures else points
