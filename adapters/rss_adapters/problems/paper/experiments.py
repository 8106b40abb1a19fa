"""What the paper ran, and one run of it."""

from collections.abc import Callable
from functools import cache
from typing import Any

import attrs
import numpy as np

import rss
from rss.events import Event
from rss.extend import Policy
from rss.machine.seeds import replication_seed
from rss_adapters.problems.functions import FUNCTIONS, NoisyFunction
from rss_adapters.problems.hotel import HotelSimu
from rss_adapters.search.rls import RandomLocalSearch

POLICIES: dict[str, Policy] = {
    "Fixed 1": rss.Fixed(1),
    "Fixed 2": rss.Fixed(2),
    "Fixed 20": rss.Fixed(20),
    "SSM": rss.SSM(),
    "Reactive": rss.Reactive(),
}
SCORING_REPLICATIONS = 100
_SCORING_STUDY = 10**9  # the study seed of no run
_CHECKPOINTS = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0)  # shares of the budget


@attrs.frozen
class Experiment:
    part: str
    noise: float
    step: float
    runs: int
    budget: int


EXPERIMENTS = {
    f"{name.title()} {noise:.0%}": Experiment(name, noise, step=1.0, runs=100, budget=5000)
    for name in FUNCTIONS
    for noise in (0.01, 0.05, 0.1, 0.2)
} | {
    f"Hotel, step {step:g}": Experiment("hotel", 0.0, step, runs=200, budget=2000)
    for step in (0.2, 0.4, 1.0)
}


def marks(budget: int) -> list[int]:
    """The numbers of evaluations at which the incumbent is scored."""
    return sorted({max(1, round(share * budget)) for share in _CHECKPOINTS})


def run_once(name: str, policy: str, budget: int, seed: int) -> dict[str, list[float]]:
    """At each mark: the incumbent's score, and the comparisons and pairs since the last mark."""
    experiment = EXPERIMENTS[name]
    simulate, space, score = _problem(experiment)
    sizes: list[int] = []

    def observe(event: Event) -> None:
        if isinstance(event, rss.Decision) and event.reason is not rss.Reason.BUDGET:
            sizes.append(event.n)

    optimizer = rss.Optimizer(
        space,
        RandomLocalSearch(experiment.step),
        budget=budget,
        policy=POLICIES[policy],
        maximize=experiment.part == "hotel",
        seed=seed,
        confirm=0,
        common_seeds=policy != "SSM",
        observer=observe if policy == "Reactive" else None,
    )
    trace: dict[str, list[float]] = {"score": [], "comparisons": [], "pairs": []}
    scores: dict[str, float] = {}
    for mark in marks(budget):
        while optimizer.evaluations < mark and (request := optimizer.ask()):
            optimizer.tell(request, simulate(request.x, request.seed))
        result = optimizer.result
        key = repr(result.as_dict()["x"])
        if key not in scores:
            scores[key] = score(result.x)
        trace["score"].append(scores[key])
        trace["comparisons"].append(len(sizes))
        trace["pairs"].append(sum(sizes))
        sizes.clear()
    return trace


@cache
def _problem(experiment: Experiment) -> tuple[Callable[..., float], Any, Callable[[Any], float]]:
    if experiment.part != "hotel":
        function = NoisyFunction(experiment.part, experiment.noise)
        return function, function.bounds, function.noiseless
    hotel, judge = HotelSimu(), HotelSimu()  # two, so that the judge's seeds stay in its cache
    seeds = [replication_seed(_SCORING_STUDY, index) for index in range(SCORING_REPLICATIONS)]
    return hotel, hotel.space, lambda x: float(np.mean([judge(x, seed) for seed in seeds]))
