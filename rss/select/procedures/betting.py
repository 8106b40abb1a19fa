"""A rule for any bounded output: a scenario is out once it is shown not to lead a rival by δ.

The best scenario leads each of the other k − 1 by δ, so if each test has a risk of α / (k − 1), it
stays in with a probability of 1 − α.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rss.select.pairwise import Pairwise
from rss.stats.betting import log_capital


def beats(
    pairs: Pairwise, alpha: float, k: int, delta: float, width: float | None
) -> NDArray[np.bool_]:
    """Entry [i, j] says whether i puts j out.

    `width` is that of the outputs' range. If it is unknown, the largest difference stands in.
    """
    reach = np.maximum(width or pairs.largest, delta or 1e-150)
    mean = (pairs.lead + delta) / reach
    capital = log_capital(pairs.n * mean, pairs.squares / reach / reach + pairs.n * mean * mean)
    out: NDArray[np.bool_] = (capital >= math.log((k - 1) / alpha)) & (pairs.lead >= 0)
    return out
