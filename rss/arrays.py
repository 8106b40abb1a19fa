"""The kinds of array and pair that the numerical code passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]  # or rows of them
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Interval: TypeAlias = tuple[float, float]  # its low and its high end
