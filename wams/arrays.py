"""The array types that the packages share."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Indices = NDArray[np.uint32]  # a kernel need not test these for being negative, which saves time
Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Mask = NDArray[np.bool_]


def int_zeros(size: int) -> Ints:
    return np.zeros(size, dtype=np.int64)


def make_read_only(values: Iterable[object]) -> None:
    """Whatever was derived from an array would not follow a change to it. Kernels need copies of these."""
    for value in values:
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
