"""The problems that the default search is tuned on. No published figure comes from them."""

from functools import cache

import numpy as np
from scipy.special import expit, ndtr

from tests.benchmarks.awkward_outputs import MANY_BUILDS, distance, paired, unpaired
from tests.benchmarks.quality import scores
from tests.benchmarks.slow_simulators import Problem, scored_on, with_noise
from tests.benchmarks.tables import table
from tests.benchmarks.trials import OURS, solve


def box(low, high, x0):
    x0 = np.array(x0, float)
    return low + 0 * x0, high + 0 * x0, x0


def camel(x):
    return (
        (4 - 2.1 * x[0] ** 2 + x[0] ** 4 / 3) * x[0] ** 2
        + x[0] * x[1]
        + 4 * (x[1] ** 2 - 1) * x[1] ** 2
    )


def wells(x):
    centres = np.array(
        [[0.25, 0.7, 0.3, 0.2, 0.65], [0.8, 0.2, 0.75, 0.6, 0.3], [0.6, 0.85, 0.8, 0.15, 0.2]]
    )
    return float(
        -np.array([2.5, 1.6, 1.2])
        @ np.exp(-(np.array([9, 3, 12, 6, 1.5]) * (x - centres) ** 2).sum(axis=1))
    )


def newsvendors(x, seed):
    demand = paired(seed).gamma(5, [4, 9, 14, 20], (6, 4))
    return np.maximum(x - demand, 3 * (demand - x)).sum() / 6


def machines(x, seed):
    """Ten machines in two lines. Speed costs money, and the slower line sets the finish."""
    times = paired(seed).gamma(2, 0.5, 10) * x
    return max(times[:6].sum(), times[4:].sum()) + (np.linspace(1, 4, 10) / x).sum()


def weibull(x, seed):
    t = 3 * paired(seed).weibull(1.7, 2)
    return float(
        np.minimum(
            (t / x[1]) ** x[0] - np.log(x[0] / x[1]) - (x[0] - 1) * np.log(t / x[1]), 1e3
        ).mean()
    )


def reorder(x, seed):
    stock, cost, coming = x[0] + x[1], 0, 0
    for demand in paired(seed).exponential(30, 40):
        stock += coming - demand
        coming = x[0] + x[1] - stock if stock < x[0] else 0
        cost += max(stock, -6 * stock) + 150 * (coming > 0)
    return cost / 40


def prices(x, seed):
    limits = paired(seed).gamma(6, np.array([1, 1.5, 2, 1.2, 2.2, 0.8, 1.7]), (60, 7))
    return -float((np.minimum((limits > x).sum(axis=0), 35) * (x - 2)).sum())


def trading(x, seed):
    """Buys below one price and sells above another. Most settings never trade."""
    price, held, cash = 10, 0, 0
    for shock in paired(seed).normal(0, 1, 150):
        price += 0.15 * (10 - price) + shock
        if price > x[1] and held:
            cash, held = cash + held * price, 0
        elif price < x[0] and held < x[2]:
            cash, held = cash - price - 0.5, held + 1
        cash -= 0.03 * held
    return -cash - 8 * held


def flood(x):
    return 0.07 * np.exp(-5 * x[0])


def defect(x):
    return 1 - np.prod(
        ndtr((0.22 - (x - [0.35, 0.6, 0.45])) / 0.09)
        - ndtr((-0.22 - (x - [0.35, 0.6, 0.45])) / 0.09)
    )


def jam(x):
    return expit(-1.5 + 7 * distance(x, [0.3, 0.75]))


def ledge(x):
    return 0.1 if 0.62 < x[1] < 0.71 else 1 - 0.1 * (x[1] > 0.71)


def crash(x, seed):
    g = paired(seed)
    return (
        np.nan
        if x[0] + x[1] > 1.1 and g.random() < 0.25
        else distance(x, [0.8, 0.8]) + 0.05 * g.normal()
    )


def skew(x, z):
    return 1 + 5 * distance(x, [0.2, 0.6]) + np.exp(1.5 * (1 - x[0]) * z)


def tolerance(x, z):
    """A bridge is in balance along a thin ridge, and it has to fit its case."""
    y = x + 0.012 * z
    balance = y[..., 0] + y[..., 1] - y[..., 2] - 0.45
    return 1 - np.mean(
        (abs(balance) < 0.03) & (y[..., 0] - y[..., 1] > 0.1) & (abs(y[..., 2] - 0.5) < 0.2)
    )


def unstable(x, seed, rate):
    return (
        np.nan
        if unpaired(x, seed).random() < rate
        else distance(x, 0.8) + 0.05 * unpaired(x, seed + 1).normal()
    )


SMOOTH = {
    "camel": lambda: with_noise(camel, 0.3, [-2.5, -1.5], [2.5, 1.5], [1.8, 1]),
    "wells": lambda: with_noise(wells, 0.15, *box(0, 1, [0.5] * 5)),
    "newsvendors": lambda: scored_on(400, newsvendors, *box(0, 300, [100] * 4)),
    "machines": lambda: scored_on(400, machines, *box(0.02, 12, [9] * 10)),
    "weibull": lambda: scored_on(1000, weibull, *box(0.2, 8, [1, 1])),
    "reorder": lambda: scored_on(200, reorder, *box(0, 600, [250, 250])),
    "prices": lambda: scored_on(200, prices, *box(2, 25, [12] * 7)),
    "trading": lambda: scored_on(100, trading, *box(0, 20, [7, 12, 4])),
}
# Each has a simulator, its exact mean, a start and a budget.
AWKWARD = {
    "flood": (
        lambda x, s: (
            6 * x[0]
            + 4 * (x[1] - 0.3) ** 2
            + 300 * (paired(s).random() < flood(x))
            + 0.3 * paired(s).normal()
        ),
        lambda x: 6 * x[0] + 4 * (x[1] - 0.3) ** 2 + 300 * flood(x),
        [0.1, 0.6],
        600,
    ),
    "defect": (
        lambda x, s: float(
            (abs(x + 0.09 * paired(s).normal(size=3) - [0.35, 0.6, 0.45]) > 0.22).any()
        ),
        defect,
        [0.5, 0.45, 0.6],
        700,
    ),
    "jam": (lambda x, s: float(unpaired(x, s).random() < jam(x)), jam, [0.6, 0.4], 500),
    "skew": (
        lambda x, s: skew(x, paired(s).normal()),
        lambda x: skew(x, 0) - 1 + np.exp((1.5 * (1 - x[0])) ** 2 / 2),
        [0.85, 0.3],
        800,
    ),
    "fan": (
        lambda x, s: 6 * distance(x, 0.35) + (0.1 + 4 * (1 - x[1]) ** 2) * unpaired(x, s).normal(),
        lambda x: 6 * distance(x, 0.35),
        [0.6, 0.6, 0.6],
        2000,
    ),
    "ledge": (lambda x, s: ledge(x) + 0.06 * unpaired(x, s).normal(), ledge, [0.3, 0.2, 0.5], 250),
    "crash": (crash, lambda x: distance(x, [0.8, 0.8]) + 1 * (x[0] + x[1] > 1.1), [0.2, 0.3], 400),
    "ridge": (
        lambda x, s: tolerance(x, paired(s).normal(size=3)),
        lambda x: tolerance(x, MANY_BUILDS[:, :3]),
        [0.5, 0.4, 0.485],
        800,
    ),
    "flaky": (lambda x, s: unstable(x, s, 0.12), lambda x: distance(x, 0.8), [0.4] * 3, 300),
    "wall": (
        lambda x, s: unstable(x, s, 0.3 * (x[0] > 0.55)),
        lambda x: distance(x, 0.8) + (x[0] > 0.55),
        [0.3] * 3,
        400,
    ),
}


@cache
def problem(name):
    if name in SMOOTH:
        return SMOOTH[name]()
    simulate, mean, x0, _ = AWKWARD[name]
    return Problem(simulate, mean, *box(0, 1, x0))


def on_tuning_problem(name, budget, run):
    return problem(name).loss(solve(OURS, problem(name), budget, run))


def tuning(folder):
    """The true means of the answers, to set beside those of another version of the search."""
    cases = [(name, budget) for name in SMOOTH for budget in (40, 100)]
    cases += [(name, budget) for name, (*_, budget) in AWKWARD.items()]
    rows = []
    for (name, budget), losses in scores(on_tuning_problem, cases, 10, folder).items():
        figures = problem(name).loss(problem(name).x0), np.median(losses), losses.max()
        rows.append([name, budget, *(f"{figure:.5g}" for figure in figures)])
    return table(["Problem", "Budget", "Start", "Median", "Worst"], rows)
