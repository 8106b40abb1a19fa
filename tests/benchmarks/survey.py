"""The shrinking ball and the growing sample against sample averages and our defaults."""

import rss
from rss_adapters import ShrinkingBallSearch, minimize
from rss_adapters.problems.functions import standard_normal
from rss_adapters.problems.trials import run_trials
from tests.benchmarks.landscapes import Landscape
from tests.benchmarks.tables import mean_and_error, table


class SameDraws:
    """Draws as the shrinking ball does, but leaves each point to the policy."""

    def explore(self, run):
        while True:
            yield from run.challenge(ShrinkingBallSearch().draw(run, run.incumbent))


METHODS = {
    "Shrinking ball": {"search": "shrinking-ball"},
    "Same draws, `Fixed(10)`": {"search": SameDraws(), "policy": rss.Fixed(10)},
    "`rls`, `Growing`": {"search": "rls", "policy": rss.Growing()},
    "`rls`, `Reactive`": {"search": "rls"},
    "Default": {},
}
PROBLEMS = [("sphere", 5), ("rastrigin", 2)]
NOISES = (0.01, 0.1, 0.3, 1)  # of the function's standard deviation over its box
BUDGET, RUNS = 1000, range(1000, 1030)


def regret(method, name, dimension, noise, run):
    problem = Landscape(name, "add", dimension, run)

    def simulate(x, seed):
        return problem.score(x) + noise * problem.spread * standard_normal(seed, x.tobytes())

    bounds = list(zip(problem.low, problem.high, strict=True))
    found = minimize(simulate, bounds, x0=problem.x0, budget=BUDGET, seed=run, **METHODS[method])
    return problem.score(found.x)


def survey(folder):
    cells = [(*problem, noise) for problem in PROBLEMS for noise in NOISES]
    trials = [(method, *cell, run) for cell in cells for method in METHODS for run in RUNS]
    found = run_trials(regret, trials, folder / "survey.jsonl")

    def row(name, dimension, noise):
        scores = (
            [found[method, name, dimension, noise, run] for run in RUNS] for method in METHODS
        )
        return [f"{name.title()}, d = {dimension}", f"{noise:.0%}", *map(mean_and_error, scores)]

    return table(["Problem", "Noise", *METHODS], [row(*cell) for cell in cells])
