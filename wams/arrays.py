"""The array types that the packages share."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def whole_zeros(size: int) -> Ints:
    return np.zeros(size, dtype=np.int64)
