"""One run of CMA-ES that reacts to what it measures. docs/search.md gives the reasons."""

import math
from collections import deque
from statistics import NormalDist

import numpy as np

from rss.arrays import Vector
from rss.extend import Point, Run, Steps
from rss_adapters.model.observations import LARGEST_LOSS
from rss_adapters.search.evolution import generation
from rss_adapters.search.evolution.averaging import IterateAverage
from rss_adapters.search.evolution.choices import Choices
from rss_adapters.search.evolution.cma import CovarianceMatrixAdaptation
from rss_adapters.search.evolution.distribution import SearchDistribution
from rss_adapters.search.evolution.noise import NoiseMeter, VarianceRatio
from rss_adapters.search.evolution.population import PopulationControl
from rss_adapters.search.evolution.region import Region
from rss_adapters.search.evolution.surrogate import Archive, Quadratic
from rss_adapters.search.evolution.trust_region import take_trust_region_step

# Shares of a generation's variance that the surrogate does not explain, or that are noise.
AVERAGE_ABOVE = 0.2
REPLICATE_ABOVE = 0.15
ENLARGE_ABOVE = 0.35
BY_VALUE_ABOVE = 0.5
HOLD_ABOVE = 0.6
# The share that the surrogate missed in generations that it had not seen.
FULL_TRUST_BELOW = 0.4
NO_TRUST_ABOVE = 0.8

RARE_LOSS = 10  # times the largest recent rise of a loss
WIDEST = 0.3
CLIFF_SHRINKING = 0.9  # in a generation, until the distribution is narrow
NARROW = 0.02
INTEGER_MOVES = 0.35  # the least share of points that try a neighbouring whole number
FLAT_GENERATIONS = 6
SMALLEST_GENERATION = 4
OVERLAP_BELOW = 5  # a generation's cost, in widths


class EvolutionStrategy:
    """The distribution covers the parameters that are not categorical."""

    def __init__(
        self,
        run: Run,
        distribution: SearchDistribution,
        choices: Choices,
        population: PopulationControl,
    ) -> None:
        self.distribution = distribution
        self.choices = choices
        self.population = population
        self.noise = NoiseMeter()
        self.spent = 0
        self.saw_a_rare_loss = False
        self.stalled = 0  # evaluations spent since the signal was last clear
        self.smooths_local_optima = True  # otherwise, only true noise keeps the distribution wide
        self._run = run
        self._adaptation = CovarianceMatrixAdaptation(distribution)
        self._deviation = 0.0  # of a generation's losses, on a fading average
        self._region = Region(run, choices)
        self._numeric = self._region.numeric
        self._blocked = 0.0  # the fading share of the surrogate's steps that a constraint stopped
        self._archive = Archive(distribution.dimension)
        self._surrogate: Quadratic | None = None
        self._unexplained = VarianceRatio(0.3, prior=0.0)
        self._missed = 1.0
        self.iterates = IterateAverage()
        self._usual = self._usual_excess = (
            math.nan
        )  # the last median loss, and how far losses rise above it
        self._flat = 0
        self._lost_in_rounding = 0
        self.draws: deque[generation.Draw] = deque()  # whose values have not been taken in

    @property
    def converged(self) -> bool:
        return (
            self._flat + self._lost_in_rounding >= FLAT_GENERATIONS or self.distribution.collapsed
        )

    @property
    def noise_share(self) -> float:
        """The share of noise, which cannot be more than the surrogate leaves unexplained."""
        return min(self._unexplained.value, self.noise.share)

    @property
    def replicates(self) -> bool:
        """Whether more seeds are needed, and not more points, for a ranking to be the means'."""
        return self.noise.follows_the_seed or self.saw_a_rare_loss

    def answer(self) -> Vector:
        centre = self.distribution.mean
        if max(self._unexplained.value, self.noise.share) >= AVERAGE_ABOVE:
            # Noise that follows the seed moves a whole generation, so one mean is never best.
            centre = self.iterates.average(self.distribution, even_if_drifting=self.replicates)
        # Draws beyond a constraint are drawn again, which keeps the mean away from its edge.
        if self._blocked > 0.5 and self._surrogate is not None:
            centre = self._region.lowest(self._surrogate, centre)
        return self._region.with_choices(centre)

    def recall(self, generation: list[tuple[int, Point, float]], *, noted: bool) -> None:
        """Take in a stored generation. If no memo `noted` its mean, its centroid stands in."""
        _, points, values = zip(*generation, strict=True)
        x, losses = self._run.space.coordinates(points)[:, self._numeric], np.array(values)
        if not noted:
            self.distribution.mean = x.mean(axis=0)
            self.iterates.add(self.distribution.mean, len(x))
        if self._numeric.all() and (usable := ~np.isnan(losses)).sum() >= 3:
            self._archive.add(x[usable], np.clip(losses[usable], -LARGEST_LOSS, LARGEST_LOSS))

    def assume(self, unexplained: float) -> None:
        """Begin with an earlier leg's measure of the noise."""
        self._unexplained.add(unexplained, 1)

    def look_ahead(self, room: int) -> None:
        """Draw the next generation early, if workers would otherwise wait for this one's last."""
        width = self._run.width
        if len(self.draws) == 1 and self.draws[0].plan.cost < OVERLAP_BELOW * (width - 1):
            self._send(room)

    def advance(self, room: int) -> Steps[None]:
        """One generation. What it sends costs at most `room` evaluations."""
        if not self.draws:
            room -= self._send(room)
        self.look_ahead(room)
        draw, distribution, replicate = self.draws.popleft(), self.distribution, self.replicates
        found, plan = (yield from generation.collect(self._run, draw)), draw.plan
        self.spent += plan.cost

        yield from self._watch_for_a_rare_loss(found)
        failed, gap = np.isnan(found.losses), np.ptp(found.losses)
        if failed.all() or gap == 0:
            self._flat += 1  # nothing to rank: look further afield
            distribution.scale(max(1, min(1.5, WIDEST / distribution.spread.max())))
            return
        self._flat = 0
        # One such generation proves nothing: two seeds' slopes can cancel.
        is_rounding = gap <= 1e-13 * abs(found.losses[0])
        self._lost_in_rounding = self._lost_in_rounding + 1 if is_rounding else 0
        self._measure(found, plan.replications)
        self._move(found, draw.source, float(np.std(found.losses[~failed])), replicate)

        unclear = self.noise.share if replicate else self._unexplained.value
        noisy = self.saw_a_rare_loss or unclear > (REPLICATE_ABOVE if replicate else ENLARGE_ABOVE)
        self.population.react(noisy=noisy)
        self.stalled = self.stalled + plan.cost if noisy else max(0, self.stalled - 3 * plan.cost)
        self.iterates.add(distribution.mean, plan.cost)

    def _send(self, room: int) -> int:
        """Returns the cost."""
        if room < SMALLEST_GENERATION:
            return 0
        self._keep_integers_moving()
        plan = self.population.plan(room, replicate=self.replicates)
        self.draws.append(generation.send(self._run, self.distribution, self.choices, plan))
        return plan.cost

    def _watch_for_a_rare_loss(self, found: generation.Generation) -> Steps[None]:
        """A value far above all recent ones is a cliff if another seed repeats it."""
        run, losses = self._run, found.losses[~np.isnan(found.losses)]
        if self.saw_a_rare_loss or not len(losses):
            return
        excess = losses.max() - self._usual
        if excess > RARE_LOSS * self._usual_excess > 0 and run.remaining:
            worst = found.points[int(np.nanargmax(found.losses))]
            (again,) = yield from run.losses([(worst, run.unused_index)])
            self.saw_a_rare_loss = again - self._usual < excess / RARE_LOSS
        self._usual = float(np.median(losses))
        self._usual_excess = np.fmax(0.95 * self._usual_excess, max(np.ptp(losses), abs(excess)))

    def _measure(self, found: generation.Generation, replications: int) -> None:
        """Read the noise, test the surrogate on points that it has not seen, and fit it again."""
        usable = ~np.isnan(found.losses)
        if usable.sum() >= 3 and found.losses[usable].var():
            self.noise.read(found.repeated, found.losses[usable], replications, found.twin_gap)
        if self.distribution.separable:  # too many terms for a surrogate
            self._unexplained.add(self.noise.share, 1)
            return
        if not self._numeric.all():  # the surrogate is of the leading choices alone
            leading = np.isclose(found.evaluated[:, ~self._numeric], self.choices.best())
            usable &= leading.all(axis=1)
        x, y = found.evaluated[usable][:, self._numeric], found.losses[usable]
        surrogate, self._surrogate, error = self._surrogate, None, math.inf
        if len(y) < 3 or not (variance := float(y.var(ddof=1))):
            return
        if surrogate is not None:
            error = float((y - surrogate(x)).var(ddof=1))
            self._missed = (self._missed + min(error / variance, 1.5)) / 2
        self._archive.add(x, y)
        self._surrogate = self._archive.fit(self.distribution)
        if self._surrogate is not None:
            self._unexplained.add(min(self._surrogate.residual, error), variance)

    def _move(
        self,
        found: generation.Generation,
        source: SearchDistribution,
        spread: float,
        replicate: bool,
    ) -> None:
        distribution, size_before = self.distribution, self.distribution.size
        samples, failed = found.drawn[:, self._numeric], np.isnan(found.losses)
        losses = np.where(failed, 1e150, found.losses)
        self.choices.update(found.evaluated[:, ~self._numeric], losses)
        # Past a bound the loss is flat, which would attract. This continues a typical bowl there.
        outside = (samples - self._region.clip(samples)) / distribution.spread
        penalty = spread / math.sqrt(2 * distribution.dimension) * (outside**2).sum(axis=1)
        losses = losses + penalty
        noisy = self._unexplained.value > BY_VALUE_ABOVE and self.noise.share > REPLICATE_ABOVE
        # Once replications have brought the noise down, values would only let a cliff swamp it.
        noisy = noisy and (not replicate or self.noise.share > BY_VALUE_ABOVE)
        by_value = self._by_value(losses) if noisy and not failed.any() else None
        if source.mean is not distribution.mean:
            # Drawn before the last update. A late step overshoots from the new mean, and undoes
            # that update from the old one, so it is taken from halfway.
            steps = distribution.colour(source.whiten(samples - source.mean))
            samples = (source.mean + distribution.mean) / 2 + steps
        self._adaptation.update(samples, losses, by_value)
        self._deviation += (spread - self._deviation) / (8 if noisy and self._deviation else 1)

        # A cliff at a bound keeps the mean at a distance, and CMA-ES is slow to narrow in.
        if self.noise.has_cliffs and outside[losses.argmax()].any() and distribution.size > NARROW:
            distribution.scale(CLIFF_SHRINKING)

        trust = min(1, (NO_TRUST_ABOVE - self._missed) / (NO_TRUST_ABOVE - FULL_TRUST_BELOW))
        # The surrogate knows nothing of failures, so near them it takes no step.
        if self._surrogate is not None and trust > 0 and failed.mean() <= 0.2:
            self._blocked += (
                take_trust_region_step(distribution, self._surrogate, trust, self._region)
                - self._blocked
            ) / 3

        # Shrinking into the noise would stop the learning, so it is held wide and averaged.
        ripples = self.smooths_local_optima and not (replicate or self.noise.has_cliffs)
        excess = min(1, self._unexplained.value if ripples else self.noise_share) - HOLD_ABOVE
        if excess > 0 and self.spent > self._archive.room:
            wanted = size_before * math.exp(excess / 2) / distribution.size
            distribution.scale(max(1, min(wanted, WIDEST / distribution.spread.max())))
        # Any wider, its points would all land on the bounds, where nothing tells it to shrink.
        distribution.narrow(self._region.upper - self._region.lower)
        inside = self._region.clip(distribution.mean)
        distribution.mean = np.clip(
            distribution.mean, inside - distribution.spread, inside + distribution.spread
        )

    def _by_value(self, losses: Vector) -> Vector | None:
        """Weights in proportion to the losses, whose expected step follows the mean's gradient.

        Their scale comes from earlier generations, or a large loss would shrink its own weight.
        """
        scores = (losses.mean() - losses) / max(self._deviation, losses.std() / 4, 1e-150)
        return scores / len(losses) if scores.any() else None

    def _keep_integers_moving(self) -> None:
        space = self._run.space
        if count := int((space.discrete & self._numeric).sum()):
            cells = space.cell(self._region.with_choices(self.distribution.mean))[self._numeric]
            self.distribution.widen(cells / 2 / NormalDist().inv_cdf(1 - INTEGER_MOVES / count / 2))
