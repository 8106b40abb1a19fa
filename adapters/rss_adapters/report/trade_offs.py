"""What it would be worth to loosen a constraint on an output, and what tightening it would cost."""

import numpy as np

from rss.space import Vector
from rss.stats.intervals import TAIL
from rss_adapters.report.estimates import Figures, from_draws, scaled
from rss_adapters.report.landscape import Landscape, Modelled
from rss_adapters.report.numbers import round_step

SHIFTS = (2, 1, -1, -2)  # in steps. A positive one loosens
STEP = 0.04  # of the bound, before rounding up
FRONTIER_NEIGHBOURS = 60
FRONTIER_ROUNDS = 3


def trade_offs(land: Landscape) -> list[Figures]:
    """Each compares the model's best point under another bound with its best under this one.

    The answer itself keeps a margin for its fresh seeds, and that is no part of the bound's price.
    """
    if not land.is_whole:
        return []
    return [found for limit in land.limits if (found := _trade_off(land, limit))["bounds"]]


def _trade_off(land: Landscape, limit: Modelled) -> Figures:
    error = float(limit.draws(land.answer[None]).std())
    size = abs(limit.offset) or float(np.std(limit.mean(land.tried)))
    step = round_step(max(STEP * size, 2 * error))
    rows = _frontier(land, limit, step * np.arange(-4, 4.1, 0.5))
    # One draw of each model makes a world, in which each bound has its own best point.
    means = [quantity.mean(rows)[None] for quantity in (land.objective, *land.limits)]
    draws = [quantity.draws(rows) for quantity in (land.objective, *land.limits)]
    rng = np.random.default_rng(0)
    draws = [rng.permutation(drawn) for drawn in draws]  # the models' errors are not in step

    def least(worlds: list[Vector], shift: float) -> Vector:
        loss, *excesses = np.broadcast_arrays(*worlds)
        meets = [
            e <= shift * (other is limit) for other, e in zip(land.limits, excesses, strict=True)
        ]
        found: Vector = np.where(np.all(meets, axis=0), loss, np.inf).min(axis=1)
        return found

    bounds = []
    for shift in step * np.array(SHIFTS):
        mean, drawn = (least(worlds, shift) - least(worlds, 0) for worlds in (means, draws))
        bound = limit.offset + limit.sign * shift
        is_possible = not limit.bounds or limit.bounds[0] < bound < limit.bounds[1]
        if is_possible and np.isfinite(mean[0]) and np.isfinite(drawn).mean() >= 1 - 2 * TAIL:
            change = scaled(from_draws(mean[0], drawn[np.isfinite(drawn)]), land.objective.sign)
            bounds.append({"bound": round(bound, 12), "looser": bool(shift > 0), "change": change})
    return {"constraint": limit.constraint, "bound": limit.offset, "bounds": bounds}


def _frontier(land: Landscape, limit: Modelled, shifts: Vector) -> Vector:
    """The best point for each shift of the bound, by small steps from those that ran."""
    rng, rows = np.random.default_rng(0), land.tried[land.reliable(land.tried)]
    rows = np.vstack([land.answer, rows])
    for left in range(FRONTIER_ROUNDS, -1, -1):
        loss = land.objective.mean(rows)
        for other in land.limits:
            loss = loss if other is limit else np.where(other.mean(rows) <= 0, loss, np.inf)
        meets = limit.mean(rows) <= shifts[:, None]
        best = rows[np.unique(np.where(meets, loss, np.inf).argmin(axis=1))]
        if left:
            rows = np.vstack([land.around(row, FRONTIER_NEIGHBOURS, rng) for row in best])
    return np.vstack([land.answer, best])
