"""Kim and Nelson's rule for normal outputs: a scenario is out once it trails by an allowance."""

import numpy as np
from numpy.typing import NDArray

from rss.select.pairwise import Pairwise
from rss.stats.continuation_region import RegionSettings


def beats(pairs: Pairwise, settings: RegionSettings, k: int, delta: float) -> NDArray[np.bool_]:
    """Entry [i, j] says whether i puts j out, among k scenarios."""
    a = 0.0
    if delta:  # a share of a mean of 0 leaves no scale to wait for
        a = settings.factor(k) / (settings.n0 - 1) / delta
    allowance = np.maximum(a * pairs.first_squares / np.maximum(pairs.n, 1) - delta / 2, 0)
    out: NDArray[np.bool_] = (pairs.lead >= allowance) & (pairs.n >= settings.n0)
    return out
