"""Simulators whose true mean is known, so that a report's claims about them can be marked."""

import math
from collections.abc import Callable
from itertools import combinations
from statistics import NormalDist

import attrs
import numpy as np

import rss
from rss_adapters.problems.functions import standard_normal
from rss_adapters.report import figures
from tests.helpers import records


def normal(sd):
    return lambda mean, z: mean + sd * z


def lognormal(sigma):
    return lambda mean, z: mean * math.exp(sigma * z - sigma**2 / 2)


def exponential(mean, z):
    return -mean * math.log(NormalDist().cdf(-z))


def zero_or_one(mean, z):
    return float(NormalDist().cdf(z) < mean)


@attrs.frozen
class Problem:
    """`formula` takes the parameters that matter, by name. The `idle` ones have no effect.

    `noise` turns the mean and a standard normal score into a value. Points on one seed have the
    share `paired` of that score's variance in common.
    """

    formula: Callable[..., float]
    parameters: dict
    start: dict
    idle: int
    noise: Callable[[float, float], float]
    paired: float

    def mean(self, x):
        return self.formula(**{name: x[name] for name in self.parameters})

    def __call__(self, x, seed):
        common, unshared = standard_normal(seed, b"common"), standard_normal(seed, repr(x).encode())
        z = math.sqrt(self.paired) * common + math.sqrt(1 - self.paired) * unshared
        return self.noise(self.mean(x), z)

    def space(self, run):
        """The parameters come in another order in each run, and the idle ones start elsewhere."""
        rng = np.random.default_rng(run)
        idle = {f"idle{at}": rng.uniform() for at in range(self.idle)}
        every = self.parameters | dict.fromkeys(idle, (0, 1))
        shuffled = {str(name): every[name] for name in rng.permutation(list(every))}
        return rss.Space(shuffled, x0=self.start | idle)

    def least(self):
        space = rss.Space(self.parameters)
        rows = np.random.default_rng(0).random((5000, space.dimension))
        return min(self.mean(space.x(point)) for point in space.points(rows))

    def contributions(self, start, answer):
        """Each parameter's Shapley value in the fall of the true mean."""
        names, found = list(self.parameters), {}
        for name in names:
            others, found[name] = [other for other in names if other != name], 0.0
            for size in range(len(names)):
                for moved in combinations(others, size):
                    before = start | {other: answer[other] for other in moved}
                    fall = self.mean(before) - self.mean(before | {name: answer[name]})
                    found[name] += fall / len(names) / math.comb(len(others), size)
        return found


UNIT = (0, 1)
THREE = dict.fromkeys("abc", UNIT)


def _bowl(a, b, c):
    return 20 + 24 * (a - 0.7) ** 2 + 12 * (b - 0.35) ** 2 + 6 * (c - 0.6) ** 2


def _valley(a, b, c):
    return 5 + 9 * (a - 0.5 * b - 0.45) ** 2 + 3 * (b - 0.6) ** 2 + 1.5 * math.sin(3 * c + 3)


def _solver(flag, decay, restarts):
    tuned = 1 + 0.6 * (decay - 0.8) ** 2 + 0.02 * math.log(restarts / 100) ** 2
    return (400 if flag == "on" else 1000) * tuned


def _queue(servers, buffer):
    return 40 / servers + 0.6 * servers + 4 * math.exp(-buffer / 6)


def _scrap(a, b, c):
    return 1 / (1 + math.exp(2.5 - 9 * (a - 0.75) ** 2 - 4 * (b - 0.3) ** 2 - 0.5 * c))


_FAR = {"a": 0.1, "b": 0.8, "c": 0.25}
_SOLVER = {
    "flag": rss.Choice(["off", "on"]),
    "decay": UNIT,
    "restarts": rss.Integer(10, 1000, log=True),
}
_QUEUE = {"servers": rss.Integer(1, 20), "buffer": rss.Integer(0, 30)}
PROBLEMS = {
    "Bowl, normal": Problem(_bowl, THREE, _FAR, 3, normal(2), 0.5),
    "Valley, normal, unpaired": Problem(_valley, THREE, _FAR, 2, normal(1), 0),
    "One flag of ten, lognormal": Problem(
        _solver, _SOLVER, {"flag": "off", "decay": 0.5, "restarts": 30}, 7, lognormal(1), 0.9
    ),
    "Queue, exponential": Problem(_queue, _QUEUE, {"servers": 1, "buffer": 2}, 2, exponential, 0.7),
    "Scrap, 0/1": Problem(_scrap, THREE, _FAR, 2, zero_or_one, 0.9),
    "Scrap, 0/1, unpaired": Problem(_scrap, THREE, _FAR, 2, zero_or_one, 0),
}


def marks(problem, journal):
    """For each kind of claim, whether each that the journal's report makes is true.

    A report that names no parameter has failed to name the right one.
    """
    found, true = figures(journal), problem.mean
    parameters = found["answer"]["parameters"]
    start, answer = (
        {parameter["name"]: parameter[key] for parameter in parameters}
        for key in ("start", "answer")
    )
    parts, gain = problem.contributions(start, answer), true(start) - true(answer)
    importance, effects = found["importance"] or {}, found["effects"]
    first = max(importance, key=importance.get, default=None)
    marked = {
        "modelled": [not effects["objective"]["withheld"]],
        "first": [first == max(parts, key=parts.get)],
        "wrong_first": [first not in (None, max(parts, key=parts.get))],
        "idle": [any(share > 0.1 for name, share in importance.items() if name not in parts)],
        "share": [
            _holds(share, parts[share["parameter"]] / gain)
            for share in effects["objective"]["shares"] or ()
            if share["parameter"] in parts
        ],
        **{key: [] for key in ("band", "whole_band", "nearly_as_good", "progress", "fewest")},
    }
    for curve in effects["curves"]:
        name = curve["parameter"]
        inside = _inside(curve["objective"], [true(answer | {name: v}) for v in curve["values"]])
        if name in parts:  # an idle parameter's flat curve is too easy to count
            marked["band"] += inside
            marked["whole_band"].append(all(inside))
            ends = [end for end in curve["nearly_as_good"] if end != answer[name]]
            losses = [true(answer | {name: end}) - true(answer) for end in ends]
            marked["nearly_as_good"] += [loss <= effects["tolerance"] for loss in losses]
    if progress := found["outlook"]["progress"]:
        marked["progress"] = _inside(progress, [true(x) for x in _incumbents(journal, answer)])
    fewest = found["alternatives"]["fewest_changes"]
    if fewest and len(fewest["changes"]) < fewest["out_of"]:
        marked["fewest"] = [_holds(fewest["change"], true(start | fewest["changes"]) - true(start))]
    marked["levelled_off"] = []
    if found["outlook"]["reason"] == "levelled_off":
        marked["levelled_off"] = [true(answer) - problem.least() <= effects["tolerance"]]
    return {claim: list(map(bool, truths)) for claim, truths in marked.items()}


def _holds(found, value):
    return found["interval"][0] <= value <= found["interval"][1]


def _inside(band, values):
    return [a <= v <= b for a, v, b in zip(band["low"], values, band["high"], strict=True)]


def _incumbents(journal, answer):
    (started,) = records(journal, "started")
    accepted = [
        decision["challenger"] for decision in records(journal, "decision") if decision["accepted"]
    ]
    return [started["start"], started["incumbent"], *accepted, answer]
