"""How many new seeds a round runs its points on, and why."""

import math
from typing import NamedTuple

import numpy as np

from rss.extend import Run
from rss_adapters.search.bayesian.belief import Belief

NEGLIGIBLE_GAIN = 3e-3  # of the difference between a good point and an ordinary one
# A round's cost, as a share of the evaluations before it.
LARGEST_ROUND = 0.5  # so that the answer stays current
SMALLEST_ROUND = 0.125  # so that the observations stay few


class SampleSize(NamedTuple):
    replications: int
    why: str
    settled: bool = False  # the model expects nothing more from any point


def sample_size(run: Run, belief: Belief, points: int) -> SampleSize:
    """For a round of so many points: enough that their noise is as small as the model's doubt."""
    gain, error, noise = belief.forecasts(belief.contenders, run.incumbent)
    if (
        gain + error
    ).max() < NEGLIGIBLE_GAIN * belief.table.relief() and not belief.forecast().incumbent_fails:
        why = "The model expects no further gain, so new seeds look for a rare event."
        return SampleSize(max(1, int(LARGEST_ROUND * run.spent / 3)), why, settled=True)

    gain, error, noise = belief.forecasts(belief.contenders, belief.leader)
    rivals = (gain + 2 * error > 0) & (error > 0)
    ratio = float(np.median(noise[rivals] / error[rivals])) if rivals.any() else 0.0
    why = f"One pair's noise is {ratio:.2g} times the model's standard error near the best point."
    least = SMALLEST_ROUND * run.spent / points
    most = max(1, min(LARGEST_ROUND * run.spent / points, run.remaining / 4))
    if (wanted := ratio**2) > most + 1:
        why += " That calls for more seeds than one round may spend."
    elif max(wanted, 1) < math.floor(least):
        why += " Fewer seeds would do, but the model would then have too many observations."
    return SampleSize(max(1, int(min(most, max(least, wanted)))), why)
