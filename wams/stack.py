"""A list of whole numbers with a fixed capacity, for kernels."""

from typing import NamedTuple

import numpy as np

from wams.arrays import Ints
from wams.compiled import inner
from wams.records import record


@record
class Stack(NamedTuple):
    """Holds `item[:size[0]]`."""

    item: Ints
    size: Ints


def new_stack(capacity: int) -> Stack:
    return Stack(np.zeros(capacity, dtype=np.int64), np.zeros(1, dtype=np.int64))


@inner
def add(stack: Stack, item: int) -> None:
    if stack.size[0] == len(stack.item):
        raise IndexError("a kernel's stack is full")
    stack.item[stack.size[0]] = item
    stack.size[0] += 1
