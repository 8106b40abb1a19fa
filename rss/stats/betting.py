"""A sequential test that holds for every bounded distribution, by betting against the hypothesis.

Staking a share λ on each x ≥ −1 turns a capital of 1 into the product of (1 + λx). If the mean of x
is at most 0, the chance that it ever reaches 1/α is at most α (Ville's inequality). Each factor is
at least exp(λx − ψx²) with ψ = −log(1 − λ) − λ, so two sums are all that has to be kept.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

STAKES = 0.9 * 0.6 ** np.arange(10)  # the capital is split evenly among these


def log_capital(total: ArrayLike, squares: ArrayLike) -> NDArray[np.float64]:
    """From the sum of x and the sum of its squares. Arrays give a result for each element."""
    penalties = -np.log1p(-STAKES) - STAKES
    logs = np.multiply.outer(total, STAKES) - np.multiply.outer(squares, penalties)
    capital: NDArray[np.float64] = np.logaddexp.reduce(logs, axis=-1) - np.log(len(STAKES))
    return capital
